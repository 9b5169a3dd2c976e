"""Matrix Market files: the header, and the entries as they are stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from .text import Piece, pieces

VALUES = {
    "real": ["value"],
    "double": ["value"],
    "integer": ["value"],
    "complex": ["real part", "imaginary part"],
    "pattern": [],
}
SYMMETRIES = ("general", "symmetric", "hermitian", "skew-symmetric")

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # rows, columns (both from 0) and values


@dataclass(frozen=True)
class Header:
    path: Path
    is_vector: bool
    is_array: bool
    field: str
    symmetry: str
    shape: tuple[int, int]
    count: int
    body: int  # the byte at which the entries begin

    @property
    def dtypes(self) -> tuple[type, type, type]:
        index = np.int32 if max(self.shape) < 2**31 else np.int64
        return index, index, complex if self.field == "complex" else float

    def check_count(self, found: int) -> None:
        if found != self.count:
            cause = "It may be cut short." if found < self.count else "Correct its size line."
            raise InputError(
                f"{self.path} declares {self.count:,} entries but holds {found:,}. {cause}"
            )


def has_banner(start: bytes) -> bool:
    start = start.lstrip()
    return start.startswith(b"%") and start.lstrip(b"% ").lower().startswith(b"matrixmarket")


def read_header(path: Path) -> Header:
    banner = None
    for piece in pieces(path):
        banner = banner or _banner(piece)
        for index, line in piece.records():
            body = piece.position + sum(len(x) + 1 for x in piece.text.split(b"\n")[: index + 1])
            try:
                return _header(path, banner, [int(word) for word in line.split()], body)
            except ValueError:
                raise piece.error(index, f"expected the sizes, but found {line[:60]!r}.") from None
    raise InputError(f"{path} ends before its size line." if banner else f"{path} is empty.")


def _banner(piece: Piece) -> list[str]:
    if not has_banner(piece.text):
        raise piece.error(0, "not a Matrix Market file, which begins with %%MatrixMarket.")
    words = piece.text.lstrip().lstrip(b"% ").split(b"\n")[0].decode("latin-1").lower().split()[1:]
    words += ["general"] * (len(words) == 3)
    choices = (("matrix", "vector"), ("coordinate", "array"), tuple(VALUES), SYMMETRIES)
    for word, known in zip([*words, "", "", "", ""], choices, strict=False):
        if word not in known:
            raise piece.error(0, f"the banner has {word[:60]!r} for one of {', '.join(known)}.")
    if words[1:3] == ["array", "pattern"]:
        raise piece.error(0, "an array cannot be a pattern.")
    return words[:4]


def _header(path: Path, banner: list[str], sizes: list[int], body: int) -> Header:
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
    is_vector, is_array = kind == "vector", layout == "array"
    return Header(path, is_vector, is_array, field, symmetry, (n, columns), count, body)


def read_entries(header: Header, share: int = 0, shares: int = 1) -> Iterator[Entries]:
    """One share of the entries, piece by piece. The caller checks their total."""
    indices = [] if header.is_array else ["row"] if header.is_vector else ["row", "column"]
    names = indices + VALUES[header.field]
    columns = np.dtype([(name, np.int64 if name in indices else float) for name in names])
    # An array's entries are placed by counting them, so every share reads them all.
    dealt = (0, 1) if header.is_array else (share, shares)
    seen = 0
    for turn, piece in enumerate(pieces(header.path, header.body, *dealt)):
        table = piece.table(columns, f"a line with {', '.join(names)}")
        if not header.is_array:
            i, j = (
                _index(piece, table, *at)
                for at in zip(("row", "column"), header.shape, strict=True)
            )
        elif turn % shares == share:
            i, j = _array_places(header, np.arange(seen, seen + table.size))
        seen += table.size
        if not header.is_array or turn % shares == share:
            index = header.dtypes[0]
            yield i.astype(index), j.astype(index), _values(header, piece, table)


def _index(piece: Piece, table: np.ndarray, name: str, size: int) -> np.ndarray:
    if name not in (table.dtype.names or ()):
        return np.zeros(table.size, int)
    index = table[name] - 1
    if (outside := (index < 0) | (index >= size)).any():
        at = int(np.argmax(outside))
        hint = " Matrix Market counts from 1." if index[at] == -1 else ""
        raise piece.record_error(at, f"{name} {table[name][at]} is outside 1 to {size}.{hint}")
    return index


def _array_places(header: Header, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Arrays run down the columns, and hold the lower triangle only unless they are general."""
    n = max(header.shape[0], 1)
    if header.symmetry == "general":
        return order % n, order // n
    lengths = np.arange(n - (header.symmetry == "skew-symmetric"), -1, -1)
    ends = np.cumsum(lengths)
    j = np.minimum(np.searchsorted(ends, order, side="right"), ends.size - 1)
    return n - (ends[j] - order), j


def _values(header: Header, piece: Piece, table: np.ndarray) -> np.ndarray:
    values: np.ndarray = np.ones(table.size, header.dtypes[2])
    if header.field == "complex":
        values.real, values.imag = table["real part"], table["imaginary part"]
    elif header.field != "pattern":
        values[:] = table["value"]
    if not (finite := np.isfinite(values)).all():
        at = int(np.argmin(finite))
        raise piece.record_error(at, f"the value is {values[at]}, but must be finite.")
    return values
