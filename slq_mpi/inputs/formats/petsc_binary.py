"""PETSc's binary files, from a build with any scalar and index type.

Objects follow one another, big-endian. A Mat is its class, rows, columns, entries, the length of
each row, the columns and the values; a dense one has −1 entries and only values. A Vec and an
index set are their class, their length and their elements. Where a Mat has more entries than an
index can hold, PETSc writes the largest index in place of their number.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..files.source import Source
from ..numbers import widened
from .arrays import Array, Raw
from .contents import Contents, Entries, share_of
from .layouts import Compressed, Dense
from .petsc_scalars import likely_type, possible_types, scalars

VEC, MAT, INDEX_SET = 1211214, 1211216, 1211218
_CLASSES = range(1211211, 1211300)


@dataclass(frozen=True)
class _Object:
    kind: int
    shape: tuple[int, int]
    count: int
    is_sparse: bool
    body: int  # the bytes at which its arrays, and its values, begin
    values: int


@dataclass(frozen=True, kw_only=True)
class Vecs(Contents):
    vectors: tuple[Array, ...]
    is_dense: bool = True

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        for j in range(self.shape[1]):
            yield from self.column(j, share, shares)

    def column(self, j: int, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        start, stop = share_of(self.shape[0], share, shares)
        values = widened(self.vectors[j].read(start, stop))
        yield np.arange(start, stop), np.full(stop - start, j), values


@dataclass(frozen=True)
class _Starts(Array):
    """Where each row starts, from the lengths of the rows."""

    lengths: Raw

    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        assert start == 0
        sums = np.zeros(1, np.int64)
        yield sums
        for lengths in self.lengths.chunks(0, stop - 1):
            sums = sums[-1] + np.cumsum(lengths, dtype=np.int64)
            yield sums


def index_width(head: bytes) -> int:
    """4 or 8 for a PETSc file, and otherwise 0."""
    return next((w for w in (4, 8) if int.from_bytes(head[:w], "big") in _CLASSES), 0)


def read(source: Source, head: bytes, wants_matrix: bool, length: int | None) -> Contents:
    """The first Mat; or the Vecs, and only those of this `length` if there are any."""
    index = np.dtype(f">i{index_width(head)}")
    width, objects, broken = _objects(source, index)
    mats, vecs = ([x for x in objects if x.kind == kind] for kind in (MAT, VEC))
    vecs = [x for x in vecs if x.count == length] or vecs
    if not (chosen := (mats[:1] or vecs[:1]) if wants_matrix else (vecs or mats[:1])):
        raise InputError(f"{source} is a PETSc file, but begins with no Mat or Vec.")
    first = chosen[0]
    if broken and broken in chosen:
        raise source.damaged(
            f"it declares {broken.count:,} entries, and has room for "
            f"{max(source.size() - broken.values, 0) // 8:,} doubles, which fits no scalar type"
        )
    scalar = likely_type(source, first.values, first.count, width)
    values = tuple(scalars(source, x.values, scalar) for x in chosen)
    common: dict = {"source": source, "is_complex": scalar.startswith("complex")}
    n = first.shape[0]
    if first.kind == VEC:
        if len(lengths := sorted({x.count for x in chosen})) > 1:
            raise InputError(f"{source} holds Vecs of lengths {lengths!s:.80}. Save them apart.")
        return Vecs(**common, shape=(n, len(chosen)), count=n * len(chosen), vectors=values)
    common |= {"shape": first.shape, "count": first.count, "values": values[0], "by_columns": False}
    if not first.is_sparse:
        return Dense(**common)
    starts = _Starts(Raw(source, first.body, index))
    columns = Raw(source, first.body + n * index.itemsize, index)
    return Compressed(**common, starts=starts, indices=columns)


def _objects(source: Source, index: np.dtype) -> tuple[int, list[_Object], _Object | None]:
    """The width of a scalar, the objects, and the last of them if it does not end as it should.

    The width is the one at which objects end where others begin. Files that PETSc ships have
    objects from other builds appended, so not all need fit.
    """
    size = source.size()
    walks = {width: _walk(source, index, width, size) for width in possible_types()}
    width = max(walks, key=lambda width: (walks[width][1] == size, len(walks[width][0])))
    objects, end = walks[width]
    if end != size and not objects:
        raise source.damaged("its header is not whole")
    return width, objects, None if end == size else objects[-1]


def _walk(source: Source, index: np.dtype, width: int, size: int) -> tuple[list[_Object], int]:
    """The objects if a scalar has `width` bytes, and the byte at which they stop making sense."""
    objects: list[_Object] = []
    at, step = 0, index.itemsize
    with source.open() as stream:

        def integers(count: int) -> list[int]:
            data = stream.read(count * step)
            return (
                np.frombuffer(data, index).tolist() if len(data) == count * step else [-2] * count
            )

        while at < size:
            stream.seek(at)
            (kind,) = integers(1)
            if kind not in (MAT, VEC, INDEX_SET):  # what follows an unknown class is not needed
                return objects, size if kind in _CLASSES else -1
            n, columns, count = integers(3) if kind == MAT else (*integers(1), 1, -1)
            if min(n, columns, count + 1) < 0:
                return objects, -1
            body, is_sparse = stream.tell(), count >= 0
            if count == np.iinfo(index).max and body + n * step <= size:
                lengths = Raw(source, body, index).chunks(0, n)
                count = max(sum(int(chunk.sum(dtype=np.int64)) for chunk in lengths), 0)
            values = body + is_sparse * (n + count) * step
            count = count if is_sparse else n * columns
            objects.append(_Object(kind, (n, columns), count, is_sparse, body, values))
            at = values + count * (step if kind == INDEX_SET else width)
    return objects, at
