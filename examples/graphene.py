"""A disordered graphene flake: its density of states, and a map of the local one at E = 0."""

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI
from scipy import sparse
from scipy.spatial import KDTree

import slq_mpi

# A hexagon with zigzag edges, in units of the bond, from which a few atoms are missing.
RINGS, rng = 14, np.random.default_rng(1)
i, j = np.mgrid[-2 * RINGS : 2 * RINGS, -2 * RINGS : 2 * RINGS].reshape(2, -1)
centres = np.sqrt(3) * (i + j * np.exp(1j * np.pi / 3))
atoms = np.concatenate([centres + 1j, centres - 1j])
sides = np.outer(atoms, np.exp(1j * np.pi * np.arange(3) / 3)).imag
atoms = atoms[(abs(sides).max(axis=1) < 1.5 * RINGS) & (rng.random(atoms.size) > 0.004)]

tree = KDTree(np.column_stack([atoms.real, atoms.imag]))
pairs = tree.query_pairs(1.1, output_type="ndarray")
bonds = sparse.coo_matrix((-np.ones(len(pairs)), pairs.T), (atoms.size,) * 2)
H = bonds + bonds.T + sparse.diags(rng.uniform(-0.25, 0.25, atoms.size))

totals = [
    slq_mpi.density_of_states(H, range=(-3.5, 3.5), eta=eta, broadening=shape, probes=128)
    for shape, eta in [("lorentzian", 0.1), ("gaussian", 0.085)]  # of the same full width
]
local = slq_mpi.density_of_states(
    H, sites="all", energies=[0], eta=0.085, broadening="gaussian", tol=1e-3
)

if MPI.COMM_WORLD.rank == 0:
    _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for total in totals:
        left.plot(total.energies, total.density, label=total.broadening.title())
    left.set(xlabel="energy", ylabel="density of states", ylim=(0, None))
    left.legend()
    dots = right.scatter(atoms.real, atoms.imag, 14, local.density[:, 0], cmap="magma_r")
    right.set(aspect="equal", xticks=[], yticks=[])
    plt.colorbar(dots, label="local density at E = 0")
    plt.savefig("graphene.png")
