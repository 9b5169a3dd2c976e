"""Checking that a distributed matrix is finite and Hermitian, and finding its size."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..runtime.startup import mpi
from .collectives import collective_errors
from .mirror import is_exactly_hermitian
from .partition import RowPartition
from .rows import LocalRows, row_reduce

# a_ij and conj(a_ji) may differ by this much of the largest entry in rows i and j.
DOUBLE_LEVEL = 1e-12
SINGLE_LEVEL = 1e-5  # where the entries were computed in single precision

Namer = Callable[[int, int], str]


def python_entry(i: int, j: int) -> str:
    return f"A[{i}, {j}]"


def file_entry(i: int, j: int) -> str:
    return f"entry ({i + 1}, {j + 1})"


def gershgorin(rows: LocalRows) -> tuple[float, float, float]:
    """Collective. ‖A‖_∞, and the two ends of an interval that holds the spectrum."""
    own, ghost = rows.as_scipy()
    with np.errstate(over="ignore", invalid="ignore"):
        sums = sum(row_reduce(np.add, block.indptr, block.data) for block in (own, ghost))
        centres = own.diagonal().real
        radii = sums - abs(centres)
        mine = [np.max(x, initial=-np.inf) for x in (sums, radii - centres, radii + centres)]
    largest = np.empty(3)
    rows.partition.comm.Allreduce(np.array(mine), largest, op=mpi().MAX)
    return float(largest[0]), -float(largest[1]), float(largest[2])


def check_hermitian(rows: LocalRows, title: str, name: Namer) -> float:
    """Collective. Refuse A unless it is Hermitian to rounding, and return a bound on ‖A − A^H‖."""
    partition = rows.partition
    check_finite(rows, title, name)
    if is_exactly_hermitian(rows):
        return 0.0
    own, ghost = rows.as_scipy()
    i, j, gaps = _differences(partition, own, ghost)
    asymmetry = partition.comm.allreduce(
        np.bincount(i - partition.start, gaps, 1).max(), op=mpi().MAX
    )
    if asymmetry == 0:
        return 0.0

    largest = np.maximum(*(row_reduce(np.maximum, b.indptr, b.data) for b in (own, ghost)))
    level = SINGLE_LEVEL if is_single(rows) else DOUBLE_LEVEL
    gap, row, column = _worst_gap(partition, i, j, gaps, level * largest)
    if gap == 0:
        return float(asymmetry)

    value, mirror = (_entry(partition, own, ghost, *at) for at in ((row, column), (column, row)))
    found = f"{name(row, column)} is {value}"
    remedy = "If its Hermitian part (A + A^H)/2 is what you mean, give --symmetrize average"
    if row == column:
        found += ", but the diagonal must be real"
    else:
        found += f", but {name(column, row)} is {mirror}, and they should be conjugates"
        if len(filled := filled_triangles(rows)) == 1:
            empty = "upper" if filled == ["lower"] else "lower"
            remedy = f"Its {empty} triangle is empty. To fill it, give --symmetrize mirror"
    keyword = f'symmetrize="{remedy.rpartition(" ")[2]}" in Python'
    raise InputError(f"{title} is not Hermitian. At worst, {found}. {remedy} ({keyword}).")


def filled_triangles(rows: LocalRows) -> list[str]:
    """Collective. Which of "lower" and "upper" hold a nonzero off the diagonal."""
    entries, comm = rows.joined().tocoo(), rows.partition.comm
    sides = (entries.col.astype(np.int64) - entries.row - rows.partition.start)[entries.data != 0]
    mine = {"lower": (sides < 0).any(), "upper": (sides > 0).any()}
    return [side for side, is_filled in mine.items() if comm.allreduce(bool(is_filled))]


def fits_single(values: np.ndarray) -> bool:
    """Whether single precision holds these numbers exactly, which betrays where they were made."""
    with np.errstate(all="ignore"):
        return np.array_equal(values.astype("F" if np.iscomplexobj(values) else "f"), values)


def check_finite(rows: LocalRows, title: str, name: Namer) -> None:
    """Collective."""
    (own, ghost), start = rows.as_scipy(), rows.partition.start
    with collective_errors(rows.partition.comm):
        check_finite_entries(own, start, start, title, name)
        check_finite_entries(ghost, start, 0, title, name)


def check_finite_entries(
    block: Any, first_row: int, first_column: int, title: str, name: Namer
) -> None:
    finite = np.isfinite(block.data)
    if not finite.all():
        at = int(np.argmin(finite))
        i = first_row + int(np.searchsorted(block.indptr, at, side="right")) - 1
        place = name(i, first_column + int(block.indices[at]))
        raise InputError(f"{title} is not finite: {place} is {block.data[at]}.")


def is_single(rows: LocalRows) -> bool:
    """Collective. Whether the entries were rounded to single precision. Whole numbers were not."""
    parts = [x for b in (rows.own, rows.ghost) for x in (b.real, b.imag) if x is not None]
    comm = rows.partition.comm
    has_fractions = comm.allreduce(any((x % 1).any() for x in parts))
    return bool(has_fractions) and not comm.allreduce(not all(map(fits_single, parts)))


def _worst_gap(
    partition: RowPartition, i: np.ndarray, j: np.ndarray, gaps: np.ndarray, allowed: np.ndarray
) -> tuple[float, int, int]:
    """Collective. The largest gap that neither its row nor its column allows, and its place."""
    large = gaps > allowed[i - partition.start]
    i, j, gaps = partition.route(j[large], i[large], gaps[large])
    gaps = np.where(gaps > allowed[i - partition.start], gaps, 0)
    worst = (0.0, 0, 0)
    if gaps.size:
        at = np.lexsort((j, i, gaps))[-1]
        worst = (float(gaps[at]), int(i[at]), int(j[at]))
    return max(partition.comm.allgather(worst))


def _differences(partition: RowPartition, own: Any, ghost: Any) -> list[np.ndarray]:
    """Global i, j and |a_ij − conj(a_ji)| wherever that is not zero, in this rank's rows."""
    inside = (own - own.T.tocsr().conj(copy=False)).tocoo()
    sent = ghost.tocoo()
    i, j, values = partition.route(
        sent.col.astype(np.int64), sent.row.astype(np.int64) + partition.start, sent.data.conj()
    )
    outside = (ghost - sparse.csr_matrix((values, (i - partition.start, j)), ghost.shape)).tocoo()
    return [
        np.append(inside.row, outside.row).astype(np.int64) + partition.start,
        np.append(inside.col.astype(np.int64) + partition.start, outside.col),
        abs(np.append(inside.data, outside.data)),
    ]


def _entry(partition: RowPartition, own: Any, ghost: Any, i: int, j: int) -> str:
    value = 0j
    if partition.start <= i < partition.stop:
        inside = partition.start <= j < partition.stop
        value += (
            own[i - partition.start, j - partition.start]
            if inside
            else ghost[i - partition.start, j]
        )
    value = complex(partition.comm.allreduce(value))
    return str(value if value.imag else value.real)
