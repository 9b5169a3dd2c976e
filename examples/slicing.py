"""Cut part of a spectrum into slices of equal counts, and size a contour eigensolver for each."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import cumulative_trapezoid

import slq_mpi

A = slq_mpi.load_matrix("laplace:size=16,dim=3")
dos = slq_mpi.density_of_states(A, range=(1, 5), eta=0.1)
below = cumulative_trapezoid(dos.density, dos.energies, initial=0)
cuts = np.interp(np.linspace(0, below[-1], 7), below, dos.energies)

counts = slq_mpi.count_eigenvalues(A, list(pairwise(cuts)), standard_error=3)
subspaces = np.ceil(1.5 * (counts.count + 2 * counts.standard_error + counts.solver_error))

if A.comm.rank == 0:
    for (low, high), count, size in zip(counts.intervals, counts.count, subspaces, strict=True):
        print(f"({low:.3f}, {high:.3f}): about {count:.0f} eigenvalues, so {size:.0f} vectors")
        plt.axvline(high, color="0.7")
        plt.text((low + high) / 2, 15, f"{count:.0f}", ha="center")
    plt.plot(dos.energies, A.n * dos.density)
    plt.gca().set(xlabel="eigenvalue", ylabel="eigenvalues per unit", xlim=(1, 5), ylim=(0, None))
    plt.savefig("slicing.png")
A.destroy()
