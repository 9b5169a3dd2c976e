"""MATLAB's files of version 7.3, which are HDF5. They need h5py."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ..files.source import Source
from .arrays import CHUNK, Array
from .contents import Contents, as_complex
from .layouts import Compressed, Dense

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NUMERIC = (b"double", b"single", b"logical", b"int", b"uint")


@dataclass(frozen=True)
class _Dataset(Array):
    source: Source
    name: str

    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        if start == stop:  # an empty matrix lacks the datasets of its entries
            return
        with _opened(self.source) as file:
            dataset = file[self.name]
            width = dataset.shape[1] if dataset.ndim == 2 else 1
            for first in range(start, stop, CHUNK):
                end = min(first + CHUNK, stop)
                if first // width == (end - 1) // width and dataset.ndim == 2:
                    values = dataset[first // width, first % width : (end - 1) % width + 1]
                else:
                    rows = dataset[first // width : -(-end // width)]
                    values = rows.ravel()[first % width :][: end - first]
                yield as_complex(values["real"], values["imag"]) if values.dtype.names else values


def recognises(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[512:520] == _SIGNATURE


def variables(source: Source) -> dict[str, Contents]:
    with _opened(source) as file:
        nodes = {name: _child(file, name) for name in file}
        if hasattr(nodes.get("Problem"), "keys"):
            nodes["Problem.A"] = _child(nodes["Problem"], "A")
        return {name: _contents(source, node) for name, node in nodes.items() if _is_numeric(node)}


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{source} is a MATLAB 7.3 file, which needs h5py. "
            "Run `pip install h5py`, or save the matrix in MATLAB with -v7."
        ) from None
    with source.open() as stream:
        try:
            with h5py.File(stream, "r") as file:
                yield file
        except InputError:
            raise
        except Exception as error:  # h5py maps the library's errors to many classes
            raise source.damaged(str(error)) from None


def _child(group: Any, name: str) -> Any:
    """A member that lies in this very file. Links could lead to any other."""
    import h5py

    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def _is_numeric(node: Any) -> bool:
    if node is None or "MATLAB_empty" in node.attrs:
        return False
    kind = np.bytes_(node.attrs.get("MATLAB_class", ""))
    return kind.startswith(_NUMERIC) and ("MATLAB_sparse" in node.attrs or node.ndim == 2)


def _contents(source: Source, node: Any) -> Contents:
    def array(dataset: Any, count: int, kinds: str) -> _Dataset:
        if not count:
            return _Dataset(source, "")
        if dataset is None or dataset.size < count or dataset.external or dataset.is_virtual:
            raise source.damaged(f"{node.name!r} lacks some of its numbers")
        part = dataset.dtype["real"] if dataset.dtype.names and "f" in kinds else dataset.dtype
        if part.kind not in kinds or dataset.ndim not in (1, 2):
            raise source.damaged(f"{dataset.name!r} does not hold numbers")
        if dataset.size * dataset.dtype.itemsize > source.limit():
            raise source.too_long()
        return _Dataset(source, dataset.name)

    def common(shape: tuple[int, int], count: int, data: Any) -> dict:
        values = array(data, count, "biufc")
        is_complex = bool(count and (data.dtype.names or data.dtype.kind == "c"))
        sizes = {"shape": shape, "count": count, "is_complex": is_complex}
        return {"source": source, "values": values, "by_columns": True, **sizes}

    if "MATLAB_sparse" not in node.attrs:
        return Dense(**common(node.shape[::-1], int(node.size), node))
    pointers = _child(node, "jc")
    starts = array(pointers, 1, "iu")
    shape, count = (int(node.attrs["MATLAB_sparse"]), int(pointers.size) - 1), int(pointers[-1])
    indices = array(_child(node, "ir"), count, "iu")
    return Compressed(**common(shape, count, _child(node, "data")), starts=starts, indices=indices)
