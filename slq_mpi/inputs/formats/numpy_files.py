"""NumPy's .npy and .npz, and SciPy's sparse .npz. No array is ever unpickled."""

import io
import math
import tokenize
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.lib import format as npy
from scipy import sparse

from ...errors import InputError
from ..files.archives import zip_members
from ..files.source import Source
from ..numbers import widened
from .arrays import Raw
from .contents import Contents, Entries
from .layouts import Compressed, Dense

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
class _BySciPy(Contents):
    """A layout that cannot be read in shares. One rank has SciPy load all of it."""

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        if share == 0:
            whole = _loaded(self.source)
            yield whole.row, whole.col, widened(whole.data)


def read_npy(source: Source) -> Contents:
    return _dense(_header(source))


def variables(source: Source) -> dict[str, Contents] | None:
    """The tables of numbers in an .npz, or None if it holds one sparse matrix."""
    members = _members(source)
    if {"format", "shape", "data"} <= members.keys():
        return None
    arrays = {name: _header(member) for name, member in members.items()}
    return {
        name: _dense(array)
        for name, array in arrays.items()
        if array.data.dtype.kind in "biufc" and len(array.shape) <= 2
    }


def _members(source: Source) -> dict[str, Source]:
    layers = zip_members(source).items()
    return {name.removesuffix(".npy"): source.inside(layer, name) for name, layer in layers}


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


def read_sparse(source: Source) -> Contents:
    arrays = {name: _header(member) for name, member in _members(source).items()}
    word, values = _checked(arrays["format"], "SU", 1), _checked(arrays["data"], "biufc")
    kind = word.source.head(word.offset + 12)[word.offset :].replace(b"\0", b"")
    n, columns = _checked(arrays["shape"], "iu", 2).read(0, 2).tolist()
    if min(n, columns) < 0:
        raise source.damaged(f"its shape is ({n}, {columns})")
    common: dict = {"source": source, "shape": (n, columns), "is_complex": values.dtype.kind == "c"}
    if kind not in (b"csr", b"csc") or not {"indptr", "indices"} <= arrays.keys():
        return _BySciPy(**common, count=_loaded(source).nnz)
    count = arrays["data"].size
    return Compressed(
        **common,
        count=count,
        values=values,
        starts=_checked(arrays["indptr"], "iu", 1 + (columns if kind == b"csc" else n)),
        indices=_checked(arrays["indices"], "iu", count),
        by_columns=kind == b"csc",
    )


def _loaded(source: Source) -> Any:
    with source.open() as stream:
        try:
            whole = sparse.load_npz(stream)
            if whole.format == "bsr":  # SciPy's own loops trust its arrays
                whole.check_format()
            return whole.tocoo()
        except (ValueError, TypeError, LookupError, ArithmeticError, NotImplementedError) as error:
            raise source.damaged(str(error)) from None
