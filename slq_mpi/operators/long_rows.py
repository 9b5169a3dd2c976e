"""What PETSc's plain sums over long rows add to the error of a product.

The roundings of m equal terms all go one way, and come to about m ε/4 of the row's sum. Those of
unequal terms cancel in part, and grow as √m. The fused kernel compensates its sums instead.
"""

import numpy as np

from ..quantities.spectral_bounds import EPSILON
from ..runtime.startup import mpi
from .matrix import Matrix

SHORT_ROW = 12  # terms, which the usual rounding estimate covers
SAMPLE = 200  # of the heaviest rows on a rank, which are searched for equal entries


def long_row_error(matrix: Matrix) -> float:
    """Collective. An estimate of the norm of that error, for a stored matrix."""
    assert matrix.rows
    comm, worst, squares = matrix.comm, 0.0, 0.0
    lengths = matrix.rows.lengths
    if np.any(lengths > SHORT_ROW):
        rows = abs(matrix.rows.joined()) / matrix.norm
        sums, powers = (np.asarray(x.sum(axis=1)).ravel() for x in (rows, rows.multiply(rows)))
        heaviest = np.argsort(lengths * sums)[-SAMPLE:]
        entries = (rows.data[rows.indptr[i] : rows.indptr[i + 1]] for i in heaviest)
        repeated = max(1 - np.unique(x.astype(np.float32)).size / x.size for x in entries if x.size)
        terms = np.maximum(np.maximum(repeated * lengths, np.sqrt(lengths)) - SHORT_ROW, 0)
        worst, squares = float(np.max(terms * sums)), float(terms**2 @ powers)
    # Both the largest row sum and the Frobenius norm bound it. The second is less for a few hubs.
    size = min(comm.allreduce(worst, op=mpi().MAX), np.sqrt(comm.allreduce(squares)))
    return EPSILON / 4 * size * matrix.norm
