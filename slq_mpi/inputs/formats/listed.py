"""Matrices as lists of entries in a plain table: triplets, edges, and Abaqus's nodes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..files.text import Piece
from .contents import Contents, Entries, as_complex
from .table import Table

ABAQUS = 5  # columns: node, degree of freedom, node, degree of freedom, value
_DEGREES = 1024  # more than a node has


@dataclass(frozen=True, kw_only=True)
class Listed(Contents):
    """Rows count from `first`. If there are `labels`, row r is called labels[r] instead."""

    table: Table
    first: int = 1
    labels: np.ndarray | None = None

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        for piece, block in self.table.blocks(share, shares):
            keys = _keys(piece, block)
            keys = keys - self.first if self.labels is None else np.searchsorted(self.labels, keys)
            if (outside := ((keys < 0) | (keys >= self.shape)).any(axis=1)).any():
                problem = f"this entry lies outside the matrix, whose shape is {self.shape}."
                raise piece.record_error(int(np.argmax(outside)), problem)
            if block.shape[1] == 2:
                values = np.ones(len(block))
            elif block.shape[1] == 4:
                values = as_complex(block[:, 2].real, block[:, 3].real)
            else:
                values = block[:, -1].copy()
            yield keys[:, 0], keys[:, 1], values


def holds_complex(table: Table) -> bool:
    return len(table.used) == 4 or (table.dialect.has_literals and len(table.used) > 2)


def distinct_indices(table: Table) -> np.ndarray:
    """All that occur as a row or as a column, ascending."""
    found = [np.unique(_keys(piece, block)) for piece, block in table.blocks()]
    return np.unique(np.concatenate(found))


def are_indices(block: np.ndarray) -> np.ndarray:
    """For each line, whether it begins as an entry of a matrix does."""
    index = _index_columns(block)
    is_whole = ((index == index.real.round()) & (abs(index) < 2**50)).all(axis=1)
    if block.shape[1] != ABAQUS:
        return is_whole & (index.real >= 0).all(axis=1)
    degrees = index[:, 1::2].real  # Abaqus gives its internal nodes negative numbers
    return is_whole & ((degrees > 0) & (degrees < _DEGREES) & (index[:, ::2] != 0)).all(axis=1)


def _index_columns(block: np.ndarray) -> np.ndarray:
    return block[:, : 4 if block.shape[1] == ABAQUS else 2]


def _keys(piece: Piece, block: np.ndarray) -> np.ndarray:
    """The row and the column of each line, as the file numbers them."""
    if not (good := are_indices(block)).all():
        raise piece.record_error(
            int(np.argmin(good)),
            "a table that is not square must list entries, but this line does not begin with the "
            "numbers of a row and a column. If the matrix is dense, some of it is missing.",
        )
    index = _index_columns(block).real.astype(np.int64)
    return index[:, ::2] * _DEGREES + index[:, 1::2] if block.shape[1] == ABAQUS else index
