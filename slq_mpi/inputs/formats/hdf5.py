"""HDF5 files, which MATLAB's of version 7.3 are too. They need h5py."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, how_to_install
from ..files.source import Source
from .arrays import CHUNK, Array
from .contents import Contents, as_complex
from .layouts import Compressed, Dense

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")
_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"))
_LAYOUT = ("format", "encoding-type", "h5sparse_format")


@dataclass(frozen=True)
class _Dataset(Array):
    source: Source
    name: str
    in_pairs: bool = False  # the last axis holds real and imaginary parts, as PETSc writes them

    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        if start == stop:  # an empty matrix lacks the datasets of its entries
            return
        with _opened(self.source) as file:
            dataset = file[self.name]
            is_table = dataset.ndim - self.in_pairs == 2
            width = dataset.shape[1] if is_table else 1
            for first in range(start, stop, CHUNK):
                end = min(first + CHUNK, stop)
                if is_table and first // width == (end - 1) // width:
                    yield self._flat(dataset[first // width, first % width : (end - 1) % width + 1])
                else:
                    rows = self._flat(dataset[first // width : -(-end // width)])
                    yield rows[first % width :][: end - first]

    def _flat(self, values: np.ndarray) -> np.ndarray:
        if self.in_pairs:
            values = as_complex(values[..., 0], values[..., 1])
        elif values.dtype.names:
            values = as_complex(*(values[name] for name in values.dtype.names))
        return values.ravel()


def recognises(head: bytes) -> bool:
    return any(head.startswith(_SIGNATURE, at) for at in (0, 512, 1024, 2048))


def variables(source: Source) -> dict[str, Contents]:
    """Dense tables, and groups that hold a sparse matrix. Only hard links are followed."""
    with _opened(source) as file:
        nodes = {"/": file}
        file.visititems(nodes.__setitem__)
        found: dict[str, Contents] = {}
        for name, node in nodes.items():
            parent = name.rpartition("/")[0]
            is_inside = (
                "/" in found
                or parent in found
                or parent.replace("/", ".") in found
                or name.startswith("#")
            )
            if not is_inside and (contents := _contents(source, node)):
                found[name.replace("/", ".") if "MATLAB_class" in node.attrs else name] = contents
        return found


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{source} is an HDF5 or MATLAB 7.3 file, which needs h5py. "
            f"Run {how_to_install('h5py')}, or save the matrix in another format."
        ) from None
    with source.open() as stream:
        try:
            with h5py.File(stream, "r") as file:
                yield file
        except InputError:
            raise
        except Exception as error:  # h5py maps the library's errors to many classes
            raise source.damaged(str(error)) from None


def _contents(source: Source, node: Any) -> Contents | None:
    matlab_class = _text(node.attrs.get("MATLAB_class", ""))
    if matlab_class and (
        "MATLAB_empty" in node.attrs or not matlab_class.startswith(_MATLAB_NUMBERS)
    ):
        return None
    if "MATLAB_sparse" in node.attrs:
        starts, indices, data = (_child(node, name) for name in ("jc", "ir", "data"))
        sizes = int(node.attrs["MATLAB_sparse"]), int(starts.size) - 1
        return _compressed(source, sizes, starts, indices, data, by_columns=True)
    if hasattr(node, "keys"):
        return _scipy_group(source, node)
    in_pairs = bool(np.any(node.attrs.get("complex", 0))) and (node.shape or ())[1:][-1:] == (2,)
    shape = (node.shape or ())[: -1 if in_pairs else None] if hasattr(node, "shape") else ()
    if len(shape) not in (1, 2) or _kind(node) not in "biufc":
        return None
    values, count = _array(source, node, math.prod(shape), "biufc", in_pairs), math.prod(shape)
    return Dense(
        source=source,
        shape=(*shape[:: -1 if matlab_class else 1], 1)[:2],  # type: ignore[arg-type]
        count=count,
        is_complex=in_pairs or _kind(node) == "c",
        values=values,
        by_columns=bool(matlab_class) or len(shape) == 1,
    )


def _scipy_group(source: Source, group: Any) -> Contents | None:
    """The datasets data, indices and indptr, as h5sparse, AnnData and many scripts write them."""
    starts, indices, data = (_child(group, name) for name in ("indptr", "indices", "data"))
    if starts is None or indices is None or data is None:
        return None
    layout = "".join(_text(group.attrs.get(key, "")) for key in _LAYOUT)
    if _kind(data) == "c" and "csr" not in layout and "csc" not in layout:
        raise InputError(
            f"{source} does not say whether {group.name!r} is stored by rows or by columns. "
            "Give that group the attribute format, with the value csr or csc."
        )
    shape = group.attrs.get("shape", group.attrs.get("h5sparse_shape", _child(group, "shape")))
    n, columns = [starts.size - 1] * 2 if shape is None else map(int, shape[:2])
    if starts.size != 1 + (columns if "csc" in layout else n):
        raise source.damaged(f"the shape of {group.name!r} does not fit its indptr")
    return _compressed(source, (n, columns), starts, indices, data, by_columns="csc" in layout)


def _compressed(
    source: Source, shape: tuple[int, int], starts: Any, indices: Any, data: Any, by_columns: bool
) -> Compressed:
    pointers, count = _array(source, starts, 1, "iu"), int(starts[-1])
    if min(*shape, count) < 0:
        raise source.damaged(f"{starts.parent.name!r} has a negative size")
    return Compressed(
        source=source,
        shape=shape,
        count=count,
        values=_array(source, data, count, "biufc"),
        is_complex=bool(count) and _kind(data) == "c",
        starts=pointers,
        indices=_array(source, indices, count, "iu"),
        by_columns=by_columns,
    )


def _array(source: Source, dataset: Any, count: int, kinds: str, in_pairs: bool = False) -> Array:
    if not count:
        return _Dataset(source, "")
    if dataset is None or dataset.size < count or dataset.external or dataset.is_virtual:
        raise source.damaged("a variable lacks some of its numbers")
    if _kind(dataset) not in kinds or dataset.ndim - in_pairs not in (1, 2):
        raise source.damaged(f"{dataset.name!r} does not hold numbers")
    if dataset.size * dataset.dtype.itemsize > source.limit():
        raise source.too_long()
    return _Dataset(source, dataset.name, in_pairs)


def _kind(dataset: Any) -> str:
    """NumPy's letter for its type. A pair of fields such as real and imag counts as complex."""
    names = tuple(name.lower() for name in dataset.dtype.names or ())
    is_pair = names in _PARTS and all(dataset.dtype[k].kind in "iuf" for k in (0, 1))
    return "c" if is_pair else dataset.dtype.kind


def _child(group: Any, name: str) -> Any:
    """A member that lies in this very file. Links could lead to any other."""
    import h5py

    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def _text(attribute: Any) -> str:
    return attribute.decode("latin-1") if isinstance(attribute, bytes) else str(attribute)
