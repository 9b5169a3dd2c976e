"""The spectral function A(k, ω) of a half-filled Hubbard ring, from a list of terms."""

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI

import slq_mpi

L, U, omega = 10, 4.0, np.linspace(-7, 7, 281)
hops = [[-1.0, i, (i + way) % L] for i in range(L) for way in (1, -1)]
terms = [["+-|", hops], ["|+-", hops], ["n|n", [[U, i, i] for i in range(L)]]]
H = slq_mpi.fermion_hamiltonian(terms, sites=L, up=L // 2, down=L // 2)
result = slq_mpi.response(H, "c:k=all", U / 2 + omega + 0.15j, one_particle=True, tol=1e-4)

if MPI.COMM_WORLD.rank == 0:
    plt.pcolormesh(2 * np.arange(L) / L, omega, result.spectral_function.T**0.5, cmap="magma")
    plt.colorbar(label="√A(k, ω)")
    k = np.linspace(0, 2 * np.pi * (L - 1) / L, 200)
    plt.plot(k / np.pi, -2 * np.cos(k), "w:")
    plt.gca().set(xlabel="k/π", ylabel="(ω − U/2)/t", title="Dotted: the band at U = 0")
    plt.savefig("hubbard.png")
