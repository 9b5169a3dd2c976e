"""Hofstadter's butterfly: the density of states of a square lattice at each magnetic flux."""

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI

import slq_mpi

SIZE = 60
fluxes = np.arange(SIZE + 1)
results = [
    slq_mpi.density_of_states(
        f"hofstadter:size={SIZE},flux={p}/{SIZE}", range=(-4.2, 4.2), eta=0.04, probes=4
    )
    for p in fluxes
]

if MPI.COMM_WORLD.rank == 0:
    densities = np.array([result.density for result in results])
    plt.pcolormesh(fluxes / SIZE, results[0].energies, densities.T, vmax=0.5, cmap="magma")
    plt.colorbar(label="density of states", extend="max")
    plt.gca().set(xlabel="flux per plaquette", ylabel="energy")
    plt.savefig("butterfly.png")
