"""The vector work of a block Lanczos step, for any operator."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

_ROWS_AT_ONCE = 2**11  # so that they stay in the cache
_TERMS = 16  # in a plain sum


class BlockKernel(Protocol):
    """Holds T, U and S = A T, each with p columns. Every method is collective."""

    def columns(self) -> list[list[np.ndarray]]:
        """This rank's rows of each column of T, and of each of U, to read or to set."""

    def swap(self) -> None:
        """Exchange T and U. S is then of no use, so the next factor of it must be zero."""

    def advance(self, factors: np.ndarray) -> np.ndarray:
        """With p × p factors (a, b, c), set (T, U) = (S a + T b + U c, T) and S = A T.

        Returns this rank's shares of T^H T, T^H S and T^H U, in the operator's inner product.
        """

    def close(self) -> None: ...


class ArrayBlockKernel:
    """`products(T, S)` sets S = A T, and returns M T for the inner product's matrix M."""

    def __init__(
        self,
        products: Callable[[np.ndarray, np.ndarray], np.ndarray],
        rows: int,
        dtype: type,
        p: int,
    ) -> None:
        self._products = products
        self._t, self._u, self._s = np.zeros((3, rows, p), dtype)

    def columns(self) -> list[list[np.ndarray]]:
        return [list(self._t.T), list(self._u.T)]

    def swap(self) -> None:
        self._t, self._u = self._u, self._t

    def advance(self, factors: np.ndarray) -> np.ndarray:
        pieces = [slice(j, j + _ROWS_AT_ONCE) for j in range(0, len(self._t), _ROWS_AT_ONCE)]
        with np.errstate(all="ignore"):  # the process reports NaN, with its step
            for j in pieces:
                self._u[j] = (
                    self._s[j] @ factors[0] + self._t[j] @ factors[1] + self._u[j] @ factors[2]
                )
            self.swap()
            weighted = self._products(self._t, self._s)
            sums = np.zeros(factors.shape, np.result_type(factors, np.longdouble))
            for j in pieces:
                sums += [_gram(weighted[j].conj(), x[j]) for x in (self._t, self._s, self._u)]
            return sums.astype(factors.dtype)

    def close(self) -> None:
        del self._t, self._u, self._s


def _gram(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """x^T y, from short sums that are then added in extended precision."""
    end, p = len(x) - len(x) % _TERMS, x.shape[1]
    parts = x[:end].reshape(-1, _TERMS, p).swapaxes(1, 2) @ y[:end].reshape(-1, _TERMS, p)
    return parts.sum(axis=0, dtype=np.result_type(x, np.longdouble)) + x[end:].T @ y[end:]
