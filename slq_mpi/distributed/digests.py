"""Fingerprints of distributed data, which are the same however the rows are split.

Each nonzero is hashed with its place, and the hashes are added modulo 2^64.
"""

import numpy as np

from ..runtime.startup import Comm
from .partition import RowPartition
from .rows import LocalRows

_ROWS_AT_ONCE = 2**12


def vector_digest(partition: RowPartition, part: np.ndarray) -> str:
    """Collective."""
    rows = np.arange(partition.start, partition.stop)
    return _joined(partition.comm, _sum(rows, 0, part.real) + _sum(rows, 1, part.imag))


def matrix_digest(rows: LocalRows) -> str:
    """Collective."""
    total, start = 0, rows.partition.start
    for block in (rows.own, rows.ghost):
        for first in range(0, rows.partition.size, _ROWS_AT_ONCE):
            cuts = block.starts[first : first + _ROWS_AT_ONCE + 1]
            i = np.repeat(np.arange(cuts.size - 1) + start + first, np.diff(cuts))
            j = block.columns[cuts[0] : cuts[-1]].astype(np.int64)
            j = j + start if block is rows.own else rows.ghosts[j]
            for side, values in enumerate((block.real, block.imag)):
                if values is not None:
                    total += _sum(i, 2 * j + side, values[cuts[0] : cuts[-1]])
    return _joined(rows.partition.comm, total)


def _sum(i: np.ndarray, j: np.ndarray | int, values: np.ndarray) -> int:
    hashes = _mixed(_mixed(i.astype(np.uint64)) + np.asarray(j).astype(np.uint64))
    hashes = _mixed(hashes ^ np.ascontiguousarray(values).view(np.uint64))
    return int(hashes[values != 0].sum(dtype=np.uint64))


def _mixed(x: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64."""
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> np.uint64(31)


def _joined(comm: Comm, total: int) -> str:
    return f"{comm.allreduce(total) % 2**64:016x}"
