"""The ways in which binary formats arrange a table in flat arrays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..numbers import widened
from .arrays import Array
from .contents import Contents, Entries, share_of


@dataclass(frozen=True, kw_only=True)
class Dense(Contents):
    values: Array
    by_columns: bool
    is_dense: bool = True

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        return self._stretch(*share_of(self.count, share, shares))

    def column(self, j: int, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        if not self.by_columns:
            return self.entries(share, shares)
        n = self.shape[0]
        return self._stretch(*(j * n + end for end in share_of(n, share, shares)))

    def _stretch(self, start: int, stop: int) -> Iterator[Entries]:
        for chunk in self.values.chunks(start, stop):
            places = np.arange(start, start + chunk.size)
            if self.by_columns:
                j, i = np.divmod(places, self.shape[0])
            else:
                i, j = np.divmod(places, self.shape[1])
            yield i, j, widened(chunk)
            start += chunk.size


@dataclass(frozen=True, kw_only=True)
class Compressed(Contents):
    """Row r, or column r, has the entries from starts[r] up to starts[r + 1].

    `values` is None for a pattern.
    """

    starts: Array
    indices: Array
    values: Array | None
    by_columns: bool

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        start, stop = share_of(self.count, share, shares)
        outer = self._outer(start, stop)
        inner = _checked(self, self.indices.read(start, stop), 0 if self.by_columns else 1)
        i, j = (inner, outer) if self.by_columns else (outer, inner)
        yield (
            i,
            j,
            np.ones(i.size) if self.values is None else widened(self.values.read(start, stop)),
        )

    def _outer(self, start: int, stop: int) -> np.ndarray:
        """The row, or column, of entries `start` up to `stop`. It checks all of `starts`."""
        lines, stored = self.shape[self.by_columns], self.count
        first, last, cuts = -1, None, [np.array([start])]
        for chunk in self.starts.chunks(0, lines + 1):
            chunk = chunk.astype(np.int64)
            in_order = chunk[0] == 0 if last is None else chunk[0] >= last
            if not in_order or (chunk[1:] < chunk[:-1]).any():
                raise self.source.damaged("the starts of its rows or columns are out of order")
            first += int((chunk <= start).sum())
            cuts.append(chunk[(start < chunk) & (chunk < stop)])
            last = int(chunk[-1])
        if last != stored:
            raise self.source.damaged(f"it declares {stored:,} entries, but lists {last:,}")
        lengths = np.diff(np.concatenate([*cuts, [stop]]))
        return np.repeat(np.arange(first, first + lengths.size, dtype=self.index_type), lengths)


def _checked(contents: Contents, indices: np.ndarray, axis: int) -> np.ndarray:
    size = contents.shape[axis]
    if (outside := (indices < 0) | (indices >= size)).any():
        raise InputError(
            f"{contents.source} has an entry in {('row', 'column')[axis]} "
            f"{int(indices[np.argmax(outside)]) + 1}, counted from 1, which is outside 1 to {size}."
        )
    return indices.astype(contents.index_type)
