"""The eigenvalues in an interval, from a contour integral over block moments (Sakurai and Sugiura).

With ζ = (z − c)/r on the unit circle, the moments M_k = ∮ ζ^k V^H (zI − A)^-1 V dz/2πi see only the
eigenvalues inside. These are the eigenvalues of the pencil of two block Hankel matrices of them.
"""

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import slq_mpi

A = slq_mpi.load_matrix("anderson:size=12,disorder=4")
centre, radius, nodes, depth = -5.4, 0.4, 32, 6
V = [f"random:{seed}" for seed in range(8)]

zeta = np.exp(1j * np.pi * (np.arange(nodes) + 0.5) / nodes)  # the lower half is the conjugate
G = slq_mpi.bilinear_forms(A, V, centre + radius * zeta)
moments = [(G.values @ zeta ** (k + 1)).real * radius / nodes for k in range(2 * depth)]
H0, H1 = (np.block([moments[i + s : i + s + depth] for i in range(depth)]) for s in (0, 1))

sizes, basis = np.linalg.eigh(H0)
is_seen = sizes > 100 * radius * (G.bound + G.rounding).max()  # above the error of the moments
basis = basis[:, is_seen] / np.sqrt(sizes[is_seen])
scaled = np.linalg.eigvalsh(basis.T @ H1 @ basis)
eigenvalues = centre + radius * scaled[abs(scaled) < 1]

if MPI.COMM_WORLD.rank == 0:
    print(f"{eigenvalues.size} eigenvalues, from {G.iterations} steps by {G.pairs_by}:")
    print(eigenvalues)
    figure = Figure(figsize=(5, 4.5), layout="constrained")
    panel = figure.subplots()
    points = centre + radius * np.append(zeta, zeta.conj())
    panel.plot(points.real, points.imag, ".", label="shifts")
    panel.plot(eigenvalues, 0 * eigenvalues, "|", ms=14, label="eigenvalues found")
    panel.set(xlabel="Re z", ylabel="Im z", aspect="equal")
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig("contour.png", dpi=100)
