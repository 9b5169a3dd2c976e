"""A result as .json, .csv, .npz or .dat, each at full precision."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..result import Result
from .files import replacing

FORMAT = 1
_FACTS = ("method", "kernel", "n", "ranks", "iterations", "tol", "stop", "delay")
_PER_SHIFT = ("shifts", "values", "bound", "rounding", "mu", "nu", "steps", "converged")


def write_result(path: Path, result: Result) -> None:
    write = writer_for(path)
    with replacing(path) as file:
        write(file, result)


def writer_for(path: Path) -> Callable[[IO[bytes], Result], None]:
    writers = {".json": _json, ".csv": _csv, ".npz": _npz, ".dat": _dat}
    if path.suffix.lower() not in writers:
        raise InputError(f"The output's name must end in one of {', '.join(writers)}; got {path}.")
    return writers[path.suffix.lower()]


def _facts(result: Result) -> dict[str, Any]:
    facts = {name: getattr(result, name) for name in _FACTS}
    return {"format": FORMAT, "status": str(result.status), **facts}


def _json(file: IO[bytes], result: Result) -> None:
    fields = _facts(result) | {"seconds": result.seconds, "warnings": result.warnings}
    file.write(json.dumps(fields, allow_nan=False).removesuffix("}").encode())
    for name in _PER_SHIFT:  # one at a time, as a million shifts make long lists
        array = getattr(result, name)
        if np.iscomplexobj(array):
            array = np.stack([array.real, array.imag], axis=-1)
        strict = np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
        file.write(f',\n "{name}": {json.dumps(strict)}'.encode())
    file.write(b"}\n")


def _npz(file: IO[bytes], result: Result) -> None:
    arrays = {name: getattr(result, name) for name in _PER_SHIFT}
    np.savez(file, **_facts(result), **arrays)


def _csv(file: IO[bytes], result: Result) -> None:
    file.write(f"re_z,im_z,re_g,im_g,{','.join(_PER_SHIFT[2:])}\n".encode())
    others = [getattr(result, name) for name in _PER_SHIFT[2:-1]] + [result.converged.astype(int)]
    file.writelines(f"{','.join(row)}\n".encode() for row in _rows(result, *others))


def _dat(file: IO[bytes], result: Result) -> None:
    """ShiftK's four columns: Re z, Im z, Re G, Im G."""
    for row, converged in zip(_rows(result), result.converged, strict=True):
        mark = "" if converged else "  # not converged"
        file.write(f"{' '.join(word.rjust(24) for word in row)}{mark}\n".encode())


def _rows(result: Result, *others: np.ndarray) -> Iterable[tuple[str, ...]]:
    z, values = result.shifts, result.values
    columns = (z.real, z.imag, values.real, values.imag, *others)
    return zip(*(map(repr, column.tolist()) for column in columns), strict=True)
