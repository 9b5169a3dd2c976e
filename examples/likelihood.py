"""Fit the range of a Gaussian Markov random field by its likelihood.

The field x has the precision Q = L + κ² I, where L is a grid's Laplacian. Up to a constant, its
log-likelihood is (log det Q − x^T Q x)/2.
"""

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI
from scipy import fft, sparse
from scipy.interpolate import CubicSpline

import slq_mpi

SIZE, TRUE_KAPPA = 150, 0.3
chain = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (SIZE, SIZE))
L = sparse.kronsum(chain, chain, "csr")

# The data. On this grid a sine transform draws them; the fit below makes no use of that.
line = 2 - 2 * np.cos(np.pi * np.arange(1, SIZE + 1) / (SIZE + 1))
noise = np.random.default_rng(0).standard_normal((SIZE, SIZE))
x = fft.dstn(noise / np.sqrt(np.add.outer(line, line) + TRUE_KAPPA**2), 1, norm="ortho").ravel()

# One seed serves every κ, so the sampling errors are alike, and cancel from the curve's shape.
kappas, likelihoods = np.linspace(0.2, 0.38, 7), []
for kappa in kappas:
    Q = L + kappa**2 * sparse.identity(SIZE**2)
    likelihoods.append((slq_mpi.logdet(Q, probes=64).trace - x @ (Q @ x)) / 2)

grid = np.linspace(kappas[0], kappas[-1], 601)
curve = CubicSpline(kappas, likelihoods)(grid)
best, likely = grid[curve.argmax()], grid[curve > curve.max() - 1.92]

if MPI.COMM_WORLD.rank == 0:
    print(f"κ = {best:.3f}, and 95% between {likely[0]:.3f} and {likely[-1]:.3f}")
    _, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    left.imshow(x.reshape(SIZE, SIZE), cmap="RdBu")
    left.set(title="the field", xticks=[], yticks=[])
    right.plot(grid, curve - curve.max(), kappas, likelihoods - curve.max(), "C0o")
    right.axvspan(likely[0], likely[-1], alpha=0.2, label="95% interval")
    right.axvline(TRUE_KAPPA, color="k", ls=":", label="true κ")
    right.set(xlabel="κ", ylabel="log-likelihood, from its peak")
    right.legend()
    plt.savefig("likelihood.png")
