"""What the reader of every format gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..files.source import Source

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # rows, columns (both from 0) and values


@dataclass(frozen=True, kw_only=True)
class Contents(ABC):
    """A table of numbers in a file: a matrix, or vectors as its columns.

    One rank reads the header and hands this to the others. Each then reads a share of the entries.
    """

    source: Source
    shape: tuple[int, int]
    count: int  # the entries that the file stores
    is_complex: bool = False
    is_dense: bool = False
    names: tuple[str, ...] = ()  # of its columns, if the file gives them
    symmetry: str = "general"  # if it is another, the file may leave out a triangle
    how: str = ""  # which columns of text were taken, for the user to check

    @abstractmethod
    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        """One share of the entries, in pieces. The shares together hold each entry once."""

    def column(self, j: int, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        """Like `entries`, but free to leave out those that are not in column j."""
        return self.entries(share, shares)

    def check_count(self, found: int) -> None:
        """Refuse the file unless all shares together gave as many entries as it declares."""
        if found != self.count:
            cause = "It may be cut short." if found < self.count else "Correct the count."
            raise InputError(
                f"{self.source} declares {self.count:,} entries but holds {found:,}. {cause}"
            )

    @property
    def index_type(self) -> type:
        return np.int32 if max(self.shape) < 2**31 else np.int64

    @property
    def value_type(self) -> type:
        return complex if self.is_complex else float


def share_of(count: int, share: int, shares: int) -> tuple[int, int]:
    return count * share // shares, count * (share + 1) // shares


def as_complex(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """real + 1j * imag, without the NaN that 1j * inf would make."""
    values = np.empty(real.shape, complex)
    values.real, values.imag = real, imag
    return values
