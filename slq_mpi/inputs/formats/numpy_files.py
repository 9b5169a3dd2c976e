"""NumPy's .npy and .npz, and SciPy's sparse .npz. No array is ever unpickled."""

import io
import math
import tokenize
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib import format as npy

from ...errors import InputError
from ..files.archives import zip_members
from ..files.source import Source
from .arrays import Array, Raw
from .choice import the_only
from .contents import Contents, Entries
from .layouts import Compressed, Coordinates, Dense

MAGIC = b"\x93NUMPY"


@dataclass(frozen=True)
class _Npy:
    data: Raw
    shape: tuple[int, ...]
    by_columns: bool

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True, kw_only=True)
class Diagonals(Contents):
    """Element (k, j) of `table` is entry (j − offsets[k], j), or lies outside the matrix."""

    table: Contents
    offsets: Array

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        offsets = self.offsets.read(0, self.table.shape[0]).astype(np.int64)
        for k, j, values in self.table.entries(share, shares):
            i = j - offsets[k]
            inside = (i >= 0) & (i < self.shape[0]) & (j < self.shape[1])
            yield i * inside, j * inside, np.where(inside, values, 0)


def read_npy(source: Source) -> Contents:
    return _dense(_header(source))


def read_npz(source: Source, wants_matrix: bool) -> Contents:
    members = {
        name.removesuffix(".npy"): source.inside(layer, name)
        for name, layer in zip_members(source).items()
    }
    if {"format", "shape", "data"} <= members.keys():
        return _sparse(source, members)
    arrays = {name: _header(member) for name, member in members.items()}
    tables = {
        name: _dense(array)
        for name, array in arrays.items()
        if array.data.dtype.kind in "biufc" and len(array.shape) <= 2
    }
    return the_only(source, tables, wants_matrix)


def _header(source: Source) -> _Npy:
    head = io.BytesIO(source.head(2**14))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about headers from Python 2
            is_first = npy.read_magic(head) == (1, 0)
            parse = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, by_columns, dtype = parse(head)
    except (ValueError, TypeError, SyntaxError, IndexError, tokenize.TokenError):
        raise source.damaged("its NumPy header cannot be read") from None
    array = _Npy(Raw(source, head.tell(), dtype), shape, by_columns)
    if dtype.itemsize and not dtype.hasobject:
        found = (source.size() - head.tell()) / dtype.itemsize
        if found != array.size or min(shape, default=0) < 0:
            raise source.damaged(f"it declares {array.size:,} numbers but holds {int(found):,}")
    return array


def _checked(array: _Npy, kinds: str, size: int | None = None) -> Raw:
    data = array.data
    if data.dtype.kind not in kinds:
        raise InputError(
            f"{data.source} holds elements of type {data.dtype!s:.60}. Save an array of numbers "
            "with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    if size not in (None, array.size):
        raise data.source.damaged(f"it should have {size:,} elements but has {array.size:,}")
    return data


def _dense(array: _Npy) -> Dense:
    values, shape = _checked(array, "biufc"), array.shape
    if len(shape) > 2:
        shape = tuple(length for length in shape if length != 1)
    if len(shape) > 2:
        raise InputError(f"{values.source} has shape {array.shape}, but may have two axes at most.")
    return Dense(
        source=values.source,
        shape=(*shape, 1, 1)[:2],  # type: ignore[arg-type]
        count=array.size,
        is_complex=values.dtype.kind == "c",
        values=values,
        by_columns=array.by_columns,
    )


def _sparse(source: Source, members: dict[str, Source]) -> Contents:
    def array(name: str) -> _Npy:
        if name not in members:
            raise source.damaged(f"it has no array {name}")
        return _header(members[name])

    def indices(name: str, size: int) -> Raw:
        return _checked(array(name), "iu", size)

    word = _checked(array("format"), "SU", 1)
    kind = word.source.head(word.offset + 12)[word.offset :].replace(b"\0", b"").decode("latin-1")
    n, columns = indices("shape", 2).read(0, 2).tolist()
    data = array("data")
    values = _checked(data, "biufc")
    is_complex, count = values.dtype.kind == "c", data.size
    common: dict = {"source": source, "shape": (n, columns), "is_complex": is_complex}
    if min(n, columns) < 0:
        raise source.damaged(f"its shape is ({n}, {columns})")

    if kind == "dia":
        table = _dense(data)
        offsets = indices("offsets", table.shape[0])
        return Diagonals(**common, count=count, is_dense=True, table=table, offsets=offsets)
    common |= {"count": count, "values": values}
    if kind == "coo" and "coords" in members:
        rows = indices("coords", 2 * count)
        after = replace(rows, offset=rows.offset + count * rows.dtype.itemsize)
        return Coordinates(**common, rows=rows, columns=after)
    if kind == "coo":
        return Coordinates(**common, rows=indices("row", count), columns=indices("col", count))

    height, width = data.shape[1:] if kind == "bsr" and len(data.shape) == 3 else (1, 1)
    if kind not in ("csr", "csc", "bsr") or not height * width or data.by_columns:
        raise InputError(f"{source} has a layout ({kind!r}) that cannot be read. Save it as CSR.")
    return Compressed(
        **common,
        starts=indices("indptr", 1 + (columns if kind == "csc" else n // height)),
        indices=indices("indices", count // (height * width)),
        by_columns=kind == "csc",
        block=(height, width),
    )
