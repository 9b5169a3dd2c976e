"""Finding the rows of a stored matrix that dwarf the others. Every function is collective.

Finite-element codes fix an unknown by adding a huge number to its diagonal entry. Left in, that
number would set the rounding error of every step.
"""

import numpy as np

from ..distributed.rows import row_reduce
from ..distributed.vectors import entries_at
from ..runtime.startup import Comm, mpi
from .matrix import Matrix
from .scaling import diagonal_of

# Leaving a row out errs by 1/RATIO, and leaving it in by ε RATIO, so this is where they meet.
PENALTY_RATIO = 1e8
SURE_RATIO = 1e15  # where the user has not said which part of the spectrum matters
HEAVY_RATIO = 1e3  # rows that are this much heavier than all others are named in a warning
MOST_SHARE = 0.9  # of the rows; more than this are no exceptions


def find_penalties(
    matrix: Matrix, scale: np.ndarray | None, reach: float | None
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Whether each of this rank's rows of S A S is a penalty row, all penalties, and a filler.

    They must dwarf `reach`, the largest |z|, too; it is None if the whole spectrum is asked for.
    The filler is about the size of the other diagonal entries, and unlikely to be an eigenvalue.
    """
    assert matrix.rows
    comm, partition = matrix.comm, matrix.partition
    ratio = SURE_RATIO if reach is None else PENALTY_RATIO
    if scale is None and _largest(comm, _some_couplings(matrix)) * ratio > matrix.norm:
        return None
    scale = np.ones(partition.size) if scale is None else scale
    rows, diagonal = matrix.rows.joined().tocoo(), diagonal_of(matrix) * scale**2
    sizes = abs(rows.data) * entries_at(partition, scale, rows.col)
    sizes[rows.col == rows.row + partition.start] = 0
    coupling = _largest(comm, scale * np.bincount(rows.row, sizes, partition.size))

    rest = _below_the_gap(comm, abs(diagonal), max(coupling, reach or 0), ratio)
    is_penalty = abs(diagonal) > rest
    if not 0 < comm.allreduce(int(is_penalty.sum())) <= MOST_SHARE * matrix.n:
        return None
    centre = comm.allreduce(diagonal[~is_penalty].max(initial=-np.inf), op=mpi().MAX)
    removed = np.concatenate(comm.allgather(diagonal[is_penalty]))
    return is_penalty, removed, float(centre - 0.0618 * coupling)


def heavy_rows(matrix: Matrix) -> str | None:
    """In words, the rows that are far heavier than all others, if there are such."""
    if matrix.rows is None:
        return None
    comm, (own, ghost) = matrix.comm, matrix.rows.as_scipy()
    sums = row_reduce(np.add, own.indptr, own.data) + row_reduce(np.add, ghost.indptr, ghost.data)
    # The lightest tenth of the rows stands for the ordinary ones.
    samples = np.concatenate(comm.allgather(sums[:: 1 + matrix.n // 10_000]))
    tenth = float(np.quantile(samples, 1 - MOST_SHARE))
    rest = _below_the_gap(comm, sums, tenth, HEAVY_RATIO)
    heavy = np.flatnonzero(sums > rest) + matrix.partition.start
    if not (count := comm.allreduce(heavy.size)):
        return None
    first = ", ".join(map(str, comm.allreduce(heavy[:4].tolist())[:4])) + ", …" * (count > 4)
    return (
        f"{count:,} penalty row(s), up to {matrix.norm / rest:.0e} times the size of the others "
        f"(rows {first}, from 0)"
    )


def _below_the_gap(comm: Comm, sizes: np.ndarray, least: float, ratio: float) -> float:
    """The least size from `least` up, above which no other lies within this ratio."""
    rest = least or 1 / (_largest(comm, 1 / sizes[sizes > 0]) or 1)
    while (higher := _largest(comm, sizes[sizes < ratio * rest])) > rest:
        rest = higher
    return rest


def _some_couplings(matrix: Matrix) -> np.ndarray:
    """The off-diagonal entries of a few rows, which rule out most matrices at no cost."""
    assert matrix.rows
    own = matrix.rows.own
    lengths = np.diff(own.starts[:65])
    entries = slice(lengths.sum())
    return own.real[entries][own.columns[entries] != np.repeat(np.arange(lengths.size), lengths)]


def _largest(comm: Comm, values: np.ndarray) -> float:
    return comm.allreduce(float(abs(values).max(initial=0)), op=mpi().MAX)
