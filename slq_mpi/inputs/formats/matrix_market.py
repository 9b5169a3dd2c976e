"""Matrix Market files, which ShiftK and HΦ write too."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, suggest
from ..files.source import Source
from ..files.text import Piece, clean_table, numbered, pieces
from ..numbers import real
from .contents import Contents, Entries, as_complex

VALUES = {
    "real": ["value"],
    "double": ["value"],
    "integer": ["value"],
    "unsigned-integer": ["value"],
    "complex": ["real part", "imaginary part"],
    "pattern": [],
}
SYMMETRIES = ("general", "symmetric", "hermitian", "skew-symmetric")

_BANNER = re.compile(r'^[ \t"]*%+[ \t]*MatrixMarket\b(.*)', re.I | re.M)
_WORD = re.compile(r'[^\s,;()"]+(?:"+[^\s,;()"]+)*')


@dataclass(frozen=True, kw_only=True)
class MatrixMarket(Contents):
    field: str
    is_vector: bool  # the banner's word; its lines have one index
    header_lines: int

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        if self.is_dense:
            for before, piece in numbered(self.source, self.header_lines, share, shares):
                table = self._table(piece)
                yield *self._places(before + np.arange(table.size)), self._values(piece, table)
            return
        for piece in pieces(self.source, self.header_lines, share, shares):
            table = self._table(piece)
            i = self._index(piece, table, "row", self.shape[0])
            j = 0 * i if self.is_vector else self._index(piece, table, "column", self.shape[1])
            yield i, j, self._values(piece, table)

    def count_lines(self) -> int:
        return sum(piece.count() for piece in pieces(self.source, self.header_lines))

    def _table(self, piece: Piece) -> np.ndarray:
        indices = [] if self.is_dense else ["row"] if self.is_vector else ["row", "column"]
        names = indices + VALUES[self.field]
        columns = np.dtype([(name, np.int64 if name in indices else float) for name in names])
        if (table := clean_table(piece.text, columns)) is not None:
            return table
        readers = [_whole if name in indices else real for name in names]
        rows = []
        for index, line in piece.records():
            try:
                rows.append(tuple(f(x) for f, x in zip(readers, _WORD.findall(line), strict=True)))
            except ValueError:
                if index == piece.text.count("\n"):  # the file stops in the middle of this line
                    self.check_count(self.count_lines())
                hint = " Write decimal points." if re.search(r"\d,\d", line) else ""
                raise piece.error(
                    index, f"expected {', '.join(names)}, but found {line[:60]!r}.{hint}"
                ) from None
        return np.array(rows, columns)

    def _index(self, piece: Piece, table: np.ndarray, name: str, size: int) -> np.ndarray:
        index = table[name] - 1
        if index.size and not 0 <= index.min() <= index.max() < size:
            at = int(np.argmax((index < 0) | (index >= size)))
            remedy = "Correct it, or the size line."
            if index[at] == -1:
                remedy = "Matrix Market counts from 1, so add 1 to every index."
            problem = f"{name} {table[name][at]} is outside 1 to {size}. {remedy}"
            raise piece.record_error(at, problem)
        return index.astype(self.index_type)

    def _places(self, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Arrays run down the columns, and hold the lower triangle only unless they are general."""
        n = max(self.shape[0], 1)
        if self.symmetry == "general":
            return order % n, order // n
        ends = np.cumsum(np.arange(n - (self.symmetry == "skew-symmetric"), -1, -1))
        j = np.minimum(np.searchsorted(ends, order, side="right"), ends.size - 1)
        return n - (ends[j] - order), j

    def _values(self, piece: Piece, table: np.ndarray) -> np.ndarray:
        if self.field == "pattern":
            return np.ones(table.size)
        if self.is_complex:
            values = as_complex(table["real part"], table["imaginary part"])
        else:
            values = table["value"].copy()
        if not (finite := np.isfinite(values)).all():
            at = int(np.argmin(finite))
            raise piece.record_error(at, f"the value is {values[at]}, but must be finite.")
        return values


def recognises(text: str) -> bool:
    return bool(_BANNER.search(text))


def read(source: Source) -> MatrixMarket:
    banner = None
    for piece in pieces(source):
        banner = banner or _banner(piece)
        for index, line in piece.records():
            try:
                sizes = [_whole(word) for word in _WORD.findall(line)]
                return _contents(source, banner, sizes, piece.lines_before + index + 1)
            except ValueError:
                expected = "rows" + ", columns" * (banner[0] == "matrix")
                expected += ", entries" * (banner[1] == "coordinate")
                problem = f"expected the numbers of {expected}, but found {line[:60]!r}."
                raise piece.error(index, problem) from None
    raise InputError(f"{source} ends before its size line. It may be cut short.")


def _banner(piece: Piece) -> list[str]:
    found = _BANNER.search(piece.text)
    assert found
    index = piece.text.count("\n", 0, found.start())
    words = _WORD.findall(re.split("[%#]", found[1].lower())[0])
    words += ["general"] * (len(words) == 3)
    choices = (("matrix", "vector"), ("coordinate", "array"), tuple(VALUES), SYMMETRIES)
    for word, known in zip([*words, "", "", "", ""], choices, strict=False):
        if word not in known:
            problem = f"the banner has {word[:60]!r} for one of {', '.join(known)}."
            raise piece.error(index, problem + suggest(word[:60], known))
    if words[1:3] == ["array", "pattern"]:
        raise piece.error(index, "an array cannot be a pattern.")
    return words[:4]


def _contents(source: Source, banner: list[str], sizes: list[int], lines: int) -> MatrixMarket:
    kind, layout, field, symmetry = banner
    if kind == "vector":
        sizes.insert(1, 1)
    if layout == "array":
        n, columns = sizes
        triangle = n * (n - 1 if symmetry == "skew-symmetric" else n + 1) // 2
        sizes.append(n * columns if symmetry == "general" else triangle)
    n, columns, count = sizes
    if min(sizes) < 0:
        raise ValueError
    return MatrixMarket(
        source=source,
        shape=(n, columns),
        count=count,
        is_complex=field == "complex",
        is_dense=layout == "array",
        symmetry=symmetry,
        field=field,
        is_vector=kind == "vector",
        header_lines=lines,
    )


def _whole(word: str) -> int:
    """An index or a size. numpy.savetxt writes 3 as 3.000e+00."""
    value = real(word)
    if not (value.is_integer() and abs(value) < 2**53):
        raise ValueError
    return int(value)
