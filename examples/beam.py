"""The modes and the damped frequency response of a steel cantilever, assembled by scikit-fem.

With Rayleigh damping C = a M + b K, the motion under a force f at the angular frequency ω solves
(K + iωC − ω²M) u = f. So the receptance f^T u is −G(z)/(1 + iωb), at z = (ω² − iωa)/(1 + iωb).
"""

import numpy as np
import skfem
from matplotlib.figure import Figure
from mpi4py import MPI
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import slq_mpi

length, width, height, density = 1.0, 0.05, 0.02, 7850.0  # m, and kg/m³
axes = np.linspace(0, length, 21), np.linspace(0, width, 3), np.linspace(0, height, 2)
basis = skfem.Basis(skfem.MeshTet.init_tensor(*axes), skfem.ElementVector(skfem.ElementTetP2()))
K = linear_elasticity(*lame_parameters(210e9, 0.3)).assemble(basis)
M = skfem.BilinearForm(lambda u, v, _: density * dot(u, v)).assemble(basis)
force = basis.zeros()
force[basis.nodal_dofs[2, np.argmax(basis.mesh.p.sum(axis=0))]] = 1  # 1 N, at a corner of the tip
free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))  # it is clamped at x = 0
K, M, force = K[free][:, free], M[free][:, free], force[free]

hertz, a, b = np.linspace(2, 1000, 500), 4.0, 4e-6
omega = 2 * np.pi * hertz
modes = slq_mpi.count_eigenvalues(K, (0, omega[-1] ** 2), B=M, exact=True)
z = (omega**2 - 1j * omega * a) / (1 + 1j * omega * b)
result = slq_mpi.quadratic_form(
    K, force, z, B=M, shift_invert="auto", symmetrize="average", tol=1e-6
)
receptance = -result.values / (1 + 1j * omega * b)

if MPI.COMM_WORLD.rank == 0:
    print(f"{modes.count:.0f} modes below 1,000 Hz; {result.iterations} steps for the response")
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    panel = figure.subplots()
    panel.semilogy(hertz, 1e3 * abs(receptance), lw=1)
    panel.set(xlabel="frequency, Hz", ylabel="tip displacement, mm/N")
    panel.set_title(f"A steel cantilever, with {modes.count:.0f} modes below 1,000 Hz")
    figure.savefig("beam.png", dpi=110)
