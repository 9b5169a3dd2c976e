"""Compressed rows, as csr.c reads them."""

from dataclasses import dataclass

import numpy as np

from . import compiled


@dataclass(frozen=True)
class Block:
    """Sparse rows with sorted columns. `imag` is None in a real matrix."""

    starts: np.ndarray
    columns: np.ndarray
    real: np.ndarray
    imag: np.ndarray | None


class CsrProduct:
    """s = A x for a block A, or s += A x, which visits only the rows that have entries.

    A call returns Re t^H (A x). Vectors are float64 arrays with `width` numbers a row.
    """

    def __init__(self, block: Block, width: int, *, adds: bool = False) -> None:
        rows, starts = None, block.starts
        if adds:
            rows = np.flatnonzero(np.diff(starts)).astype(np.int32)
            starts = np.append(starts[rows], starts[-1])
        columns = block.columns.astype(np.int32, copy=False)
        self._layout = (rows, starts.astype(np.int64), columns, block.real, block.imag, width)

    def __call__(self, x: np.ndarray, t: np.ndarray, s: np.ndarray) -> float:
        return compiled.csr_product(*self._layout, x, t, s)
