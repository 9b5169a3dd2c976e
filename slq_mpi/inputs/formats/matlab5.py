"""MATLAB's files of versions 5 to 7: a tree of elements, each with a tag of its type and size.

Only the tags are read here. SciPy's loadmat would put the whole matrix on one rank, and trusts
the file so far that a damaged one can crash it.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

from ..files.source import Source
from ..files.streams import Inflated
from .arrays import Array, Parts, Raw
from .contents import Contents
from .layouts import Compressed, Dense

_NUMBERS = dict(
    zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "i1 u1 i2 u2 i4 u4 f4 f8 i8 u8".split(), strict=True)  # noqa: SIM905
)
_MATRIX, _COMPRESSED = 14, 15  # types of element
_STRUCT, _SPARSE, _NUMERIC = 2, 5, range(6, 16)  # classes of matrix
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200  # flags


@dataclass(frozen=True)
class _Element:
    kind: int
    start: int
    size: int


def recognises(head: bytes) -> bool:
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def variables(source: Source, head: bytes) -> dict[str, Contents]:
    order = "<" if head[126:128] == b"IM" else ">"
    return dict(_variables(source, order, 128))


def _variables(source: Source, order: str, start: int) -> Iterator[tuple[str, Contents]]:
    size = source.size()
    with source.open() as stream:
        reader = _Reader(source, stream, order)
        for element in reader.elements(start, size):
            if element.kind == _MATRIX:
                yield from reader.matrix(element)
            elif element.kind == _COMPRESSED and start:
                yield from _variables(
                    source.inside(partial(Inflated, start=element.start)), order, 0
                )
            else:
                raise source.damaged(f"it has an element of type {element.kind}")


@dataclass(frozen=True)
class _Reader:
    """It moves forwards only, as a compressed element requires."""

    source: Source
    stream: IO[bytes]
    order: str

    def elements(self, start: int, stop: int) -> Iterator[_Element]:
        while start < stop:
            self.stream.seek(start)
            (tag,) = struct.unpack(f"{self.order}I", self.stream.read(4))
            if tag >> 16:  # up to four bytes share their eight with a short tag
                element, start = _Element(tag & 0xFFFF, start + 4, min(tag >> 16, 4)), start + 8
            else:
                (size,) = struct.unpack(f"{self.order}I", self.stream.read(4))
                element = _Element(tag, start + 8, size)
                start += 8 + size + (0 if tag == _COMPRESSED else -size % 8)
            if element.start + element.size > stop:
                raise self.source.damaged("a variable ends early")
            yield element

    def matrix(self, element: _Element, name: str = "") -> Iterator[tuple[str, Contents]]:
        """The matrix itself if it holds numbers, or the fields of a structure, as NAME.FIELD."""
        if not element.size:
            return
        parts = self.elements(element.start, element.start + element.size)
        (flags,) = struct.unpack_from(f"{self.order}I", self._bytes(parts))
        kind = flags & 0xFF
        if kind not in (_STRUCT, _SPARSE, *_NUMERIC):
            return
        sizes, own_name = self._bytes(parts), self._bytes(parts).decode("latin-1")
        name = name or own_name
        if len(sizes) != 8 or not name:
            return
        shape = struct.unpack(f"{self.order}II", sizes)
        if kind == _SPARSE:
            yield name, self._sparse(parts, shape, flags)
        elif kind != _STRUCT:
            count = shape[0] * shape[1]
            common = self._common(parts, shape, count, flags, exact=True)
            yield name, Dense(**common)
        elif shape == (1, 1) and name.count(".") < 8:
            (width,) = struct.unpack(f"{self.order}I", self._bytes(parts))
            fields = self._bytes(parts)
            for at, field in zip(range(0, len(fields), max(width, 1)), parts, strict=False):
                label = fields[at : at + width].split(b"\0")[0].decode("latin-1")
                yield from self.matrix(field, f"{name}.{label}")

    def _sparse(self, parts: Iterator[_Element], shape: tuple[int, ...], flags: int) -> Compressed:
        rows, starts = self._next(parts), self._next(parts)
        pointers = self._array(starts, shape[1] + 1, exact=True, kinds="iu")
        count = int(pointers.read(shape[1], shape[1] + 1)[0])
        indices = self._array(rows, count, exact=False, kinds="iu")
        common = self._common(parts, shape, count, flags, exact=False)
        return Compressed(**common, starts=pointers, indices=indices)

    def _common(
        self, parts: Iterator[_Element], shape: tuple[int, ...], count: int, flags: int, exact: bool
    ) -> dict:
        first = self._next(parts)
        if flags & _IS_LOGICAL and first.size < 8 * count:  # MATLAB tags these bytes as doubles
            first = _Element(2, first.start, first.size) if first.kind == 9 else first
        real = self._array(first, count, exact)
        values: Array = real
        if is_complex := bool(flags & _IS_COMPLEX):
            values = Parts(real, self._array(self._next(parts), count, exact))
        if next(parts, None):
            raise self.source.damaged("a variable has a surplus part")
        sizes = {"shape": shape, "count": count, "is_complex": is_complex}
        return {"source": self.source, "values": values, "by_columns": True, **sizes}

    def _array(self, element: _Element, count: int, exact: bool, kinds: str = "iuf") -> Raw:
        dtype = np.dtype(self.order + _NUMBERS.get(element.kind, "V1"))
        found = element.size // dtype.itemsize
        if dtype.kind not in kinds or not 0 <= count <= found or (exact and found > count):
            raise self.source.damaged(f"an array should have {count:,} numbers but has {found:,}")
        return Raw(self.source, element.start, dtype)

    def _bytes(self, parts: Iterator[_Element]) -> bytes:
        return self.stream.read(min(self._next(parts).size, 2**16))

    def _next(self, parts: Iterator[_Element]) -> _Element:
        if (element := next(parts, None)) is None:
            raise self.source.damaged("a variable lacks a part")
        return element
