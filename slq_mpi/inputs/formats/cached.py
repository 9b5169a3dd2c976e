"""The cache's own format: compressed rows, of which a rank reads only its own.

docs/collection.md describes it. A change to it needs a new VERSION.
"""

import shutil
import struct
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from ...errors import InputError
from ..files.source import Source
from .contents import Contents, Entries, share_of

MAGIC = b"SLQMPI\r\n"
VERSION = 1
PAGE = 2**16  # bytes under one checksum

# The magic, the version, the flags, the rows and the entries.
_HEADER = struct.Struct("<8sIIQQ")
_IS_COMPLEX, _IS_HERMITIAN = 1, 2
_START = np.dtype("<i8")


@dataclass(frozen=True, kw_only=True)
class Cached(Contents):
    is_hermitian: bool  # finite, and equal to its conjugate transpose to the last bit

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        start, stop = share_of(self.shape[0], share, shares)
        for first in range(start, stop, PAGE):
            rows = self.rows(first, min(first + PAGE, stop)).tocoo()
            yield rows.row.astype(self.index_type) + first, rows.col, rows.data

    def entries_before(self, rows: np.ndarray) -> np.ndarray:
        """For each of these ascending rows, the number of entries in the rows before it."""
        found = []
        with self.source.open() as stream:
            for near in np.split(rows, np.flatnonzero(np.diff(rows // PAGE)) + 1):
                starts = self._read(stream, 0, int(near[0]), int(near[-1]) + 1)
                found.append(starts[near - near[0]])
        return np.concatenate(found)

    def rows(self, start: int, stop: int) -> Any:
        """These rows as a SciPy matrix."""
        n = self.shape[0]
        with self.source.open() as stream:
            starts = self._read(stream, 0, start, stop + 1)
            first, end = int(starts[0]), int(starts[-1])
            if not 0 <= first <= end <= self.count or (starts[1:] < starts[:-1]).any():
                raise self._damaged("its rows are out of order")
            columns, values = (self._read(stream, array, first, end) for array in (1, 2))
        if columns.size and not 0 <= columns.min() <= columns.max() < n:
            raise self._damaged("a column is out of range")
        return sparse.csr_matrix((values, columns, starts - first), (stop - start, n))

    @property
    def dtypes(self) -> list[np.dtype]:
        """Those of the three arrays: the starts of the rows, the columns and the values."""
        return [np.dtype(x).newbyteorder("<") for x in (_START, self.index_type, self.value_type)]

    @property
    def offsets(self) -> list[int]:
        """The bytes at which the three arrays and the checksums begin."""
        offsets = [_HEADER.size]
        for dtype, size in zip(self.dtypes, (self.shape[0] + 1, *[self.count] * 2), strict=True):
            end = offsets[-1] + dtype.itemsize * size
            offsets.append(end + -end % 16)
        return offsets

    def _read(self, stream: IO[bytes], array: int, start: int, stop: int) -> np.ndarray:
        """A stretch of an array. The whole pages around it are read, to test their checksums."""
        dtype, end_of_data = self.dtypes[array], self.offsets[-1]
        low, high = (self.offsets[array] + dtype.itemsize * at for at in (start, stop))
        pages = range(low // PAGE, -(-high // PAGE))
        first = pages.start * PAGE
        data = np.empty((min(pages.stop * PAGE, end_of_data) - first) // dtype.itemsize, dtype)
        raw = data.view(np.uint8).data
        stream.seek(first)
        stream.readinto(raw)  # type: ignore[attr-defined]
        stream.seek(end_of_data + 4 * pages.start)
        if stream.read(4 * len(pages)) != _checksums(raw):
            raise self._damaged("a checksum is wrong")
        return data[(low - first) // dtype.itemsize :][: stop - start]

    def _damaged(self, how: str) -> InputError:
        return _unusable(self.source, f"is damaged: {how}")


def read(source: Source) -> Cached:
    head = source.head(_HEADER.size)
    if len(head) < _HEADER.size or not head.startswith(MAGIC):
        raise _unusable(source, "is damaged: it lacks its header")
    _, version, flags, n, count = _HEADER.unpack(head)
    if version != VERSION:
        raise _unusable(source, f"has format {version}, but this release reads format {VERSION}")
    cached = _contents(source, flags, n, count)
    end = cached.offsets[-1]
    if (size := source.size()) != (expected := end + 4 * -(-end // PAGE)):
        raise _unusable(source, f"is damaged: it has {size:,} bytes instead of {expected:,}")
    cached.entries_before(np.array([0]))  # the header lies in the same page
    return cached


def is_damaged(path: Path) -> bool:
    """Whether any part fails its checksum. A whole file of another version is not damaged."""
    source = Source(path, str(path))
    head = source.head(_HEADER.size)
    if len(head) == _HEADER.size and head.startswith(MAGIC) and _HEADER.unpack(head)[1] != VERSION:
        return False
    try:
        return sum(values.size for *_, values in read(source).entries()) != read(source).count
    except InputError:
        return True


def write(path: Path, n: int, is_complex: bool, bands: Iterable[tuple[Any, bool]]) -> None:
    """`bands` are consecutive rows as SciPy matrices, each with whether they are Hermitian."""
    source, flags, count = Source(path, str(path)), _IS_COMPLEX * is_complex, 0
    _, index_type, value_type = _contents(source, flags, n, 0).dtypes
    flags |= _IS_HERMITIAN
    with (
        open(path, "w+b") as file,
        tempfile.TemporaryFile(dir=path.parent) as columns,
        tempfile.TemporaryFile(dir=path.parent) as values,
    ):
        file.write(bytes(_HEADER.size + _START.itemsize))
        for rows, is_hermitian in bands:
            file.write((rows.indptr[1:].astype(np.int64) + count).astype(_START).data)
            columns.write(rows.indices.astype(index_type, copy=False).data)
            values.write(rows.data.astype(value_type, copy=False).data)
            count += int(rows.nnz)
            flags &= ~0 if is_hermitian else ~_IS_HERMITIAN
        for array in (columns, values):
            file.write(bytes(-file.tell() % 16))
            array.seek(0)
            shutil.copyfileobj(array, file)
        file.write(bytes(-file.tell() % 16))
        file.seek(0)
        file.write(_HEADER.pack(MAGIC, VERSION, flags, n, count))
        file.seek(0)
        file.write(b"".join(map(_checksums, iter(lambda: file.read(PAGE), b""))))


def _contents(source: Source, flags: int, n: int, count: int) -> Cached:
    return Cached(
        source=source,
        shape=(n, n),
        count=count,
        is_complex=bool(flags & _IS_COMPLEX),
        is_hermitian=bool(flags & _IS_HERMITIAN),
    )


def _checksums(data: bytes | memoryview) -> bytes:
    sums = [zlib.crc32(data[at : at + PAGE]) for at in range(0, len(data), PAGE)]
    return np.array(sums, "<u4").tobytes()


def _unusable(source: Source, why: str) -> InputError:
    return InputError(f"{source} {why}. Delete it, and fetch the matrix again.")
