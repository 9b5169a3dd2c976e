"""A column of real or complex numbers, from a file or a Python object."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from . import matrix_market
from .text import Piece, opened, pieces, real


def as_numbers(value: Any, title: str) -> np.ndarray:
    """A float64 or complex128 array, which may be `value` itself."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{title} must hold numbers; got {value!r:.60}.")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def check_finite(values: np.ndarray, title: str, first: int = 0) -> None:
    if not (finite := np.isfinite(values)).all():
        at = int(np.argmin(finite))
        raise InputError(
            f"{title} must be finite, but element {first + at} (from 0) is {values[at]}."
        )


def literal(word: str) -> complex:
    """A number such as 2, -1+0.1j, 2+0.1i or 1D-3."""
    word = re.sub(r"\s*([+-])\s*", r"\1", word.strip())
    word = re.sub(r"[iI](\)?)$", r"j\1", word)
    return complex(word.replace("D", "e").replace("d", "e").replace("_", "?"))


def read_column(path: Path, start: int, stop: int) -> tuple[np.ndarray, int]:
    """Elements `start` up to `stop` of a file, as complex numbers, and its whole length."""
    with opened(path) as stream:
        beginning = stream.read(256)
    if beginning.startswith(b"\x93NUMPY"):
        whole = _map_npy(path)
        return as_numbers(whole[start:stop], str(path)).astype(complex), whole.size
    if matrix_market.has_banner(beginning):
        return _read_matrix_market(path, start, stop)
    kept, length = [np.empty(0, complex)], 0
    for values in _read_text(path):
        kept.append(values[max(start - length, 0) : max(stop - length, 0)].copy())
        length += values.size
    return np.concatenate(kept), length


def _map_npy(path: Path) -> np.ndarray:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise InputError(f"Cannot read {path} as an array of numbers: {error}.") from None
    _require_one_column(path, array.shape)
    return array.reshape(-1)


def _require_one_column(path: Path, shape: tuple[int, ...]) -> None:
    if sum(length != 1 for length in shape) > 1:
        raise InputError(f"{path} has shape {shape}, but must hold a single column.")


def _read_matrix_market(path: Path, start: int, stop: int) -> tuple[np.ndarray, int]:
    header = matrix_market.read_header(path)
    _require_one_column(path, header.shape)
    length = header.shape[0] * header.shape[1]
    kept, found = np.zeros(max(min(stop, length) - start, 0), complex), 0
    for i, j, values in matrix_market.read_entries(header):
        place = i + j
        mine = (start <= place) & (place < start + kept.size)
        np.add.at(kept, place[mine] - start, values[mine])
        found += values.size
    header.check_count(found)
    return kept, length


def _read_text(path: Path) -> Iterator[np.ndarray]:
    """One number a line, or `re im`. Two columns may follow a line that gives their count."""
    width, declared, found = 0, None, 0
    for piece in pieces(path):
        records = list(piece.records())
        if not width and records:
            if len(records) > 1 and records[0][1].isdecimal() and len(_words(records[1][1])) == 2:
                declared = int(records.pop(0)[1])
            width = len(_words(records[0][1]))
            if any("," in x for _, x in records) and not any(
                re.search(r"[.\s(]", x) for _, x in records
            ):
                raise piece.error(
                    records[0][0],
                    "a comma here may be a decimal sign or may part two columns. "
                    "Use decimal points, or put a space after the comma.",
                )
        yield np.array([_number(piece, *record, width) for record in records], complex)
        found += len(records)
    if declared not in (None, found):
        raise InputError(f"{path} declares {declared:,} numbers but holds {found:,}.")


def _words(line: str) -> list[str]:
    return re.split(r"\s*[,;]\s*|\s+", line.strip("() \t"))


def _number(piece: Piece, index: int, line: str, width: int) -> complex:
    words = _words(line)
    try:
        if len(words) != width or width > 2:
            raise ValueError
        value = literal(words[0]) if width == 1 else complex(*map(real, words))
    except ValueError:
        expected = {1: "one number", 2: "two numbers, re and im"}.get(width, "one or two columns")
        raise piece.error(index, f"expected {expected}, but found {line[:60]!r}.") from None
    if not np.isfinite(value):
        raise piece.error(index, f"the value is {line[:60]}, but must be finite.")
    return value
