"""Long sums whose rounding error does not grow with their length, as that of BLAS does."""

import numpy as np

from ..kernels import compiled

_PIECE = 2**13


def dot(x: np.ndarray, y: np.ndarray) -> float:
    """Σ x_i y_i over this rank's entries of two real 1-D arrays. Not collective.

    Blocks of 8 terms are added with compensation. NaN and infinity pass through with no warning.
    """
    if x.shape != y.shape:
        raise ValueError(f"The shapes {x.shape} and {y.shape} differ.")
    if compiled is not None:
        return compiled.dot(np.ascontiguousarray(x, float), np.ascontiguousarray(y, float))
    with np.errstate(all="ignore"):  # NumPy sums pairwise
        pieces = (slice(first, first + _PIECE) for first in range(0, x.size, _PIECE))
        return float(np.sum([np.sum(x[piece] * y[piece]) for piece in pieces]))
