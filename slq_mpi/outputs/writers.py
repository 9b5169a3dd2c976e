"""A sheet as .json, .csv, .npz or .dat, each at full precision."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ..errors import InputError
from .files import replacing
from .sheets import Column, Sheet

_ROWS_AT_ONCE = 2**14


def write_sheet(path: Path, sheet: Sheet) -> None:
    write = writer_for(path)
    with replacing(path) as file:
        write(file, sheet)


def writer_for(path: Path) -> Callable[[IO[bytes], Sheet], None]:
    writers = {".json": _json, ".csv": _csv, ".npz": _npz, ".dat": _dat}
    if path.suffix.lower() not in writers:
        raise InputError(f"The output's name must end in one of {', '.join(writers)}; got {path}.")
    return writers[path.suffix.lower()]


def _json(file: IO[bytes], sheet: Sheet) -> None:
    file.write(json.dumps(sheet.facts, allow_nan=False).removesuffix("}").encode())
    for name, given in sheet.arrays.items():  # one at a time, as a million shifts make long lists
        array = np.asarray(given)
        if np.iscomplexobj(array):
            array = np.stack([array.real, array.imag], axis=-1)
        strict = np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
        file.write(f',\n "{name}": {json.dumps(strict)}'.encode())
    file.write(b"}\n")


def _npz(file: IO[bytes], sheet: Sheet) -> None:
    facts = dict(sheet.facts)
    facts |= {f"seconds_{name}": seconds for name, seconds in facts.pop("seconds", {}).items()}
    np.savez(file, **facts, **sheet.arrays)


def _csv(file: IO[bytes], sheet: Sheet) -> None:
    columns = sheet.labels + sheet.columns
    file.write(f"{','.join(column.name for column in columns)}\n".encode())
    file.writelines(f"{','.join(row)}\n".encode() for row in _rows(columns))


def _dat(file: IO[bytes], sheet: Sheet) -> None:
    """For values, ShiftK's four columns. Each vector or pair has a block under a comment."""
    count = len(sheet.labels)
    block: tuple[str, ...] = ()
    for j, row in enumerate(_rows(sheet.labels + sheet.columns[: sheet.plain])):
        if row[:count] != block:
            block = row[:count]
            names = (f"{c.name} = {word}" for c, word in zip(sheet.labels, block, strict=True))
            file.write(b"\n\n" * bool(j) + f"# {', '.join(names)}\n".encode())
        mark = "  # not converged" if sheet.unconverged is not None and sheet.unconverged[j] else ""
        file.write(f"{' '.join(word.rjust(24) for word in row[count:])}{mark}\n".encode())


def _rows(columns: list[Column]) -> Iterator[tuple[str, ...]]:
    for first in range(0, columns[0].values.size, _ROWS_AT_ONCE):
        parts = (column.values[first : first + _ROWS_AT_ONCE].tolist() for column in columns)
        yield from zip(*(map(repr, part) for part in parts), strict=True)
