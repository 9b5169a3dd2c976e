"""A guess at the memory and the time that sparse factors will need, made before they are begun.

The factors hold at least a dense block for the largest separator of the matrix's graph. A
breadth-first search finds a separator: its widest level. The search runs across the ranks, and
costs one exchange a level.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..distributed import memory
from ..distributed.partition import RowPartition
from ..errors import InputError
from . import factors

# Entries of LU factors for each entry of that block, on 3D grids with nested dissection.
FILL_PER_BLOCK = 20
CALL_COST = 20_000  # of one product from Python, in the units of `FactorCost`
MOST_LEVELS = 2000  # a graph that is deeper still is thin, or has shown its width by then


@dataclass(frozen=True)
class FactorCost:
    """Times are in units of one stored entry of a sparse product, which is about a nanosecond."""

    factorise: float
    solve: float
    fits: bool


def hermitian_cost(partition: RowPartition, rows: Any) -> FactorCost:
    """Collective. `rows` is a SciPy matrix of this rank's rows, with global columns."""
    width, entries = widest_level(partition, rows), partition.comm.allreduce(rows.nnz)
    fill, scalars = _fill(partition, width) / 2 + 3 * entries, 1 + np.iscomplexobj(rows)
    factorise = scalars**2 * (width**3 + 150 * entries + 2e6)
    solve = scalars * (2 * fill + 300 * partition.n + 2e5 * partition.comm.size)
    return FactorCost(factorise, solve, 8 * scalars * fill <= _memory(partition))


def shortage(partition: RowPartition, rows: Any, bytes_per_entry: int) -> str | None:
    """Collective. How the memory falls short of what LU factors need, if it seems to."""
    if bytes_per_entry * partition.n**2 < (have := _memory(partition)):  # dense factors would fit
        return None
    need = bytes_per_entry * _fill(partition, widest_level(partition, rows))
    words = f"factors may need some {need / 1e9:.2g} GB, and there are {have / 1e9:.2g} GB"
    return words if need > have else None


def check_hermitian_factors(partition: RowPartition, rows: Any, remedy: str) -> None:
    """Collective. Refuse a factorisation that is unlikely to fit. It stores one triangle."""
    if words := shortage(partition, rows, 8 if np.iscomplexobj(rows) else 4):
        raise InputError(f"The {words}. Use more nodes, or {remedy}.")


def _fill(partition: RowPartition, width: int) -> int:
    return min(FILL_PER_BLOCK * width**2, partition.n**2)


def _memory(partition: RowPartition) -> int:
    if factors.has_mumps():
        return memory.job_memory(partition.comm)[0]
    return partition.comm.bcast(memory.physical_memory())


def widest_level(partition: RowPartition, rows: Any) -> int:
    """Collective. It starts from the first row that has a neighbour."""
    seen, linked = np.zeros(partition.size, bool), np.flatnonzero(np.diff(rows.indptr) > 1)
    first = min(
        partition.comm.allgather(partition.start + linked[0] if linked.size else partition.n)
    )
    level, widest = linked[:1][linked[:1] + partition.start == first], 0
    for _ in range(MOST_LEVELS):
        width = partition.comm.allreduce(level.size)
        if not width:
            break
        seen[level], widest = True, max(widest, width)
        (reached,) = partition.route(np.unique(rows[level].indices).astype(np.int64))
        level = np.unique(reached) - partition.start
        level = level[~seen[level]]
    return widest
