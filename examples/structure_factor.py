"""The dynamical structure factor S(q, ω) of a Heisenberg ring, from a matrix-free Hamiltonian."""

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI
from scipy.sparse.linalg import LinearOperator, eigsh

import slq_mpi

L = 14
spins = np.arange(2**L)[:, None] >> np.arange(L) & 1
bonds = [(i, (i + 1) % L) for i in range(L)]
exchanged = [np.arange(2**L) ^ (spins[:, i] ^ spins[:, j]) * (2**i + 2**j) for i, j in bonds]


def hamiltonian(x: np.ndarray) -> np.ndarray:
    """S_i · S_j is half the exchange of the two spins, less a quarter."""
    return sum(x[states] for states in exchanged) / 2 - L / 4 * x


H = LinearOperator((2**L, 2**L), hamiltonian, dtype=float)
(energy,), ground = MPI.COMM_WORLD.bcast(eigsh(H, k=1, which="SA"))

momenta, omega = 2 * np.pi * np.arange(L // 2 + 1) / L, np.linspace(0, 4, 300)
excited = (spins - 0.5) @ np.exp(1j * np.outer(np.arange(L), momenta)) * ground / np.sqrt(L)
result = slq_mpi.quadratic_form(H, excited, energy + omega + 0.05j, tol=1e-6)
structure_factor = -result.values.imag / np.pi  # [q][ω]

if MPI.COMM_WORLD.rank == 0:
    plt.pcolormesh(momenta / np.pi, omega, np.sqrt(abs(structure_factor.T)), cmap="magma")
    plt.colorbar(label="√S(q, ω)")
    q = np.linspace(0, np.pi, 100)
    plt.plot(q / np.pi, np.pi / 2 * np.sin(q), "w:", q / np.pi, np.pi * np.sin(q / 2), "w:")
    plt.gca().set(xlabel="q/π", ylabel="ω/J", title="Dotted: the edges of the two-spinon continuum")
    plt.savefig("structure_factor.png")
