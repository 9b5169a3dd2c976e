"""The dynamical structure factor S(q, ω) of a Heisenberg ring."""

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI

import slq_mpi

L, omega = 20, np.linspace(0, 4, 300)
result = slq_mpi.response(f"xxz:sites={L}", "sz:q=all", omega + 0.05j, tol=1e-4)

if MPI.COMM_WORLD.rank == 0:
    plt.pcolormesh(
        2 * np.arange(L) / L, omega, abs(result.spectral_function.T) ** 0.5, cmap="magma"
    )
    plt.colorbar(label="√S(q, ω)")
    q = np.linspace(0, 2 * np.pi * (L - 1) / L, 200)
    plt.plot(q / np.pi, np.pi / 2 * abs(np.sin(q)), "w:", q / np.pi, np.pi * np.sin(q / 2), "w:")
    plt.gca().set(xlabel="q/π", ylabel="ω/J", title="Dotted: the edges of the two-spinon continuum")
    plt.savefig("structure_factor.png")
