"""Shifts, from a spec, a file or a Python sequence; and the interval given for the spectrum."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from .formats import open_columns
from .lookup import without_variable
from .numbers import as_numbers, check_finite, literal, real

MOST_SHIFTS = 10**8


def circle(m: int) -> np.ndarray:
    """The paper's: exp(−(2j + 1)πi/(2m)) for j = 0 … m − 1, on the unit circle's lower half."""
    return np.exp(-1j * np.pi * (2 * np.arange(m) + 1) / (2 * m))


def line(a: float, b: float, m: int, eta: float) -> np.ndarray:
    return np.linspace(a, b, m) + 1j * eta


def matsubara(beta: float, m: int) -> np.ndarray:
    """The first m positive fermionic frequencies, (2j + 1)πi/β."""
    if not beta > 0:
        raise ValueError
    return 1j * np.pi * (2 * np.arange(m) + 1) / beta


SPECS: dict[str, tuple[Callable[..., np.ndarray], str]] = {
    "circle": (circle, "N"),
    "line": (line, "A,B,N,ETA"),
    "matsubara": (matsubara, "BETA,N"),
}


def as_shifts(shifts: Any) -> np.ndarray:
    """A new one-dimensional complex array of finite shifts."""
    if isinstance(shifts, str | os.PathLike):
        shifts = _parse(os.fspath(shifts))
    z = np.array(as_numbers(shifts, "The shifts"), complex, ndmin=1)
    if z.ndim != 1:
        raise InputError(f"The shifts have shape {z.shape}, but must be a flat list.")
    _check_count(z.size)
    check_finite(z, "The shifts")
    return z


def notes_on_shifts(given: object, z: np.ndarray) -> list[str]:
    """How a file of shifts was read, or nothing if `given` is no file."""
    file = without_variable(os.fspath(given))[0] if isinstance(given, str | os.PathLike) else ""
    if not os.path.isfile(os.path.expanduser(file)):
        return []
    kind = "complex" if z.imag.any() else "real"
    return [f"{given}: {z.size:,} {kind} shift{'s' * (z.size != 1)}"]


def as_interval(spectrum: Any) -> tuple[float, float]:
    if spectrum is None:
        return -np.inf, np.inf
    ends = as_numbers(spectrum, "The spectrum")
    if ends.shape != (2,) or ends.dtype != float or not ends[0] <= ends[1]:
        raise InputError(f"The spectrum must be two real numbers, the lower first; got {spectrum}.")
    return float(ends[0]), float(ends[1])


def _parse(spec: str) -> np.ndarray:
    kind, colon, arguments = spec.partition(":")
    if colon and kind in SPECS:
        return _from_spec(kind, arguments)
    with suppress(ValueError):
        return np.array([_listed(word) for word in re.split(r"[,;](?![^(]*\))", spec)])
    file, variable = without_variable(spec)
    if os.path.exists(path := os.path.expanduser(file)):
        return _from_file(Path(path), variable)
    forms = ", ".join(f"{name}:{form}" for name, (_, form) in SPECS.items())
    raise InputError(
        f"The shifts {spec!r:.200} are not a file, a list such as -1+0.1j,2+0.1j, "
        f"or one of {forms}.{suggest(kind, SPECS)}"
    )


def _listed(word: str) -> complex:
    if pair := re.fullmatch(r"\s*\((.*),(.*)\)\s*", word):
        return complex(*map(real, pair.groups()))
    if re.search(r"[\d.]\s+[+-]\S", word):  # two shifts parted by a space, or one sum?
        raise ValueError
    return literal(word)


def _from_file(path: Path, variable: str) -> np.ndarray:
    """A row or a column of shifts. Two real columns are their real and imaginary parts."""
    contents = open_columns(path, None, variable)
    rows, columns = contents.shape
    is_pairs = rows > 1 and columns == 2 and not contents.is_complex
    if min(rows, columns) > 1 and not is_pairs:
        raise InputError(
            f"{contents.source} has {columns} columns, but shifts need one, or two for their real "
            "and imaginary parts. Leave out the others."
        )
    if not 1 <= (count := rows if is_pairs else rows * columns) <= MOST_SHIFTS:
        raise _wrong_count(count, f"{contents.source} holds")
    pieces = list(contents.entries())
    contents.check_count(sum(values.size for *_, values in pieces))
    if contents.count < count:
        raise InputError(f"{contents.source} leaves some of its {count:,} shifts out. Store all.")
    table: np.ndarray = np.zeros(contents.shape, contents.value_type)
    with np.errstate(all="ignore"):
        for i, j, values in pieces:
            np.add.at(table, (i, j), values)
    z = (table.view(complex) if is_pairs else table).ravel()
    check_finite(z, f"The shifts in {contents.source}")
    return z


def _from_spec(kind: str, arguments: str) -> np.ndarray:
    make, form = SPECS[kind]
    try:
        given = dict(zip(form.split(","), map(float, arguments.split(",")), strict=True))
        if not (np.isfinite(list(given.values())).all() and given["N"].is_integer()):
            raise ValueError
        given["N"] = count = int(given["N"])
        if 1 <= count <= MOST_SHIFTS:
            with np.errstate(all="ignore"):  # an overflow is refused by the caller
                return make(*given.values())
    except ValueError:
        needs = "a whole number N" + (" and BETA > 0" if kind == "matsubara" else "")
        raise InputError(f"Write {kind}:{form}, with {needs}; got {kind}:{arguments}.") from None
    raise _wrong_count(count)


def _check_count(count: int) -> None:
    if not 1 <= count <= MOST_SHIFTS:
        raise _wrong_count(count)


def _wrong_count(count: int, subject: str = "There are") -> InputError:
    return InputError(f"{subject} {count:,} shifts, but there must be from 1 to {MOST_SHIFTS:,}.")
