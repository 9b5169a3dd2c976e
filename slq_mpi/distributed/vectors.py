"""Products and look-ups on vectors whose rows are spread over the ranks. All are collective."""

import math
from collections.abc import Sequence

import numpy as np

from ..runtime.startup import Comm
from .partition import RowPartition
from .sums import dot


def local_inner(x: np.ndarray, y: np.ndarray) -> complex:
    """This rank's share of x^H y, summed accurately. Not collective."""
    if not (np.iscomplexobj(x) or np.iscomplexobj(y)):
        return dot(x, y)
    x, y = (np.ascontiguousarray(vector, complex) for vector in (x, y))
    return complex(dot(x.view(float), y.view(float)), dot((1j * x).view(float), y.view(float)))


def inner(comm: Comm, lefts: Sequence[np.ndarray], y: np.ndarray) -> np.ndarray:
    """x^H y for each x of `lefts`."""
    return np.sum(comm.allgather([local_inner(x, y) for x in lefts]), axis=0)


def norm(comm: Comm, x: np.ndarray) -> float:
    """‖x‖, with no overflow on the way."""
    largest = float(abs(x).max(initial=0))
    mine = largest * np.linalg.norm(x / largest) if 0 < largest < math.inf else largest
    return float(np.hypot.reduce(comm.allgather(mine)))


def entries_at(partition: RowPartition, part: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A vector's entries in these rows. Only a rank that owns rows may ask for any."""
    found = np.empty(rows.size, part.dtype)
    is_own = (rows >= partition.start) & (rows < partition.stop)
    found[is_own] = part[rows[is_own] - partition.start]
    distinct, places = np.unique(rows[~is_own].astype(np.int64), return_inverse=True)
    wanted, askers = partition.route(distinct, np.full(distinct.size, partition.start))
    found[~is_own] = partition.route(askers, part[wanted - partition.start])[1][places]
    return found
