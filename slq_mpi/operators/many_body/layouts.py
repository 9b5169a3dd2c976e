"""A small matrix on the low bits, as the Runs or the Steps of kernels/many_body/product.h."""

from typing import Any

import numpy as np
from scipy import sparse

from ...kernels.many_body import ENTRY, LISTED, RUN, SLICE, STEP
from ..shells import real_form_of

SHORTEST_RUN = 8


def on_doubles(matrix: Any, doubles: int) -> Any:
    """The real COO matrix that acts on real vectors, or on the (re, im) of complex ones."""
    real = real_form_of(matrix) if doubles == 2 else sparse.csr_matrix(matrix.real, copy=True)
    real.eliminate_zeros()
    return real.tocoo()


def in_runs(matrix: Any, first_entry: int) -> tuple[np.ndarray, np.ndarray]:
    """The entries that are listed, from place `first_entry` on, and the runs."""
    order = np.lexsort((matrix.row, matrix.col - matrix.row))
    i, j, a = matrix.row[order], matrix.col[order], matrix.data[order]
    firsts, lengths = _stretches(i - np.arange(i.size), j - i, a)
    along = lengths // 4 * 4 * (lengths >= SHORTEST_RUN)
    heads = firsts[along > 0]
    diagonals = _records(RUN, i[heads], j[heads], along[along > 0], a[heads])

    is_left = np.arange(i.size) >= np.repeat(firsts + along, lengths)
    i, j, a = i[is_left], j[is_left], a[is_left]
    repeats = _repeats(i, j, a)
    order = np.lexsort((i, repeats, a))
    firsts, lengths = _stretches(a[order], repeats[order])
    lists = _records(
        RUN, np.full(firsts.size, LISTED), first_entry + firsts, lengths, a[order][firsts]
    )
    return _records(ENTRY, i[order], j[order]), np.append(diagonals, lists)


def in_steps(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """The steps, and how many each slice has."""
    repeats, slices = _repeats(matrix.row, matrix.col, matrix.data), -(-matrix.shape[0] // SLICE)
    order = np.lexsort((repeats, matrix.data, matrix.row // SLICE))
    i, j, a = matrix.row[order], matrix.col[order], matrix.data[order]
    firsts, lengths = _stretches(i // SLICE, a, repeats[order])
    columns = np.full((firsts.size, SLICE), slices * SLICE)
    columns[np.repeat(np.arange(firsts.size), lengths), i % SLICE] = j
    return _records(STEP, columns, a[firsts]), np.bincount(i[firsts] // SLICE, minlength=slices)


def _repeats(i: np.ndarray, j: np.ndarray, a: np.ndarray) -> np.ndarray:
    """For each entry, how many before it in its row have its value."""
    order, repeats = np.lexsort((j, a, i)), np.empty(i.size, np.int64)
    repeats[order] = np.arange(i.size) - np.repeat(*_stretches(i[order], a[order]))
    return repeats


def _stretches(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first place and the length of each stretch in which no key changes."""
    is_first = np.ones(keys[0].size, bool)
    is_first[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    firsts = np.flatnonzero(is_first)
    return firsts, np.diff(firsts, append=is_first.size)


def _records(dtype: np.dtype, *fields: np.ndarray) -> np.ndarray:
    records = np.zeros(len(fields[0]), dtype)
    for name, field in zip(dtype.names or (), fields, strict=True):
        records[name] = field
    return records
