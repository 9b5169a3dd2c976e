"""Random problems that are hard in different ways, for the tests of the promise."""

import numpy as np

from .problems import gaussian, with_eigenvalues

SPECTRA = {
    "even": lambda rng, n: rng.uniform(0, 1, n),
    "indefinite": lambda rng, n: rng.standard_normal(n),
    "clustered": lambda rng, n: rng.choice([-1, 0.2, 1], n) + 1e-7 * rng.standard_normal(n),
    "graded": lambda rng, n: rng.choice([-1, 1], n) * 10 ** rng.uniform(-6, 0, n),
    "isolated": lambda rng, n: np.append(rng.uniform(0, 1e-2, n - 1), 1),
    "repeated": lambda rng, n: rng.choice([-1, 0, 0.5], n),
}


def hard_problem(seed, kind, scale=1.0, n=None):
    """A, v and shifts: near eigenvalues, in both half-planes, far away, and real outside."""
    rng = np.random.default_rng(seed)
    n = n or int(rng.integers(2, 50))
    eigenvalues = SPECTRA[kind](rng, n)
    a = with_eigenvalues(rng, eigenvalues, rng.random() < 0.5)
    v = gaussian(rng, n, rng.random() < 0.5) * 10 ** rng.uniform(-3, 3)
    heights = rng.choice([-1, 1], 6) * 10 ** rng.uniform(-6, 0, 6)
    centres = np.append(rng.choice(eigenvalues, 3), rng.uniform(-1, 1, 3))
    outside = 1.1 * abs(a).sum(axis=1).max() + 0.1
    return scale * a, v, scale * np.append(centres + 1j * heights, [100j, outside, -outside])
