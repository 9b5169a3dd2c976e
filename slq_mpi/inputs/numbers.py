"""Numbers, from Python objects and from words."""

import re
from typing import Any

import numpy as np

from ..errors import InputError

_BARE_EXPONENT = re.compile(r"([+-]?\d?\.\d{3,})([+-]\d{3})")


def as_numbers(value: Any, title: str) -> np.ndarray:
    """A float64 or complex128 array, which may be `value` itself."""
    return widened(as_array(value, title))


def as_array(value: Any, title: str) -> np.ndarray:
    """An array of any type of number, which may be `value` itself."""
    if np.ma.is_masked(value):
        raise InputError(f"{title} has masked elements. Give them values with filled().")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{title} must hold numbers; got {value!r:.60}.")
    return array


def widened(array: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # what is not finite is refused later, with its place
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def check_finite(values: np.ndarray, title: str, first: int = 0) -> None:
    if not (finite := np.isfinite(values)).all():
        at = int(np.argmin(finite))
        raise InputError(
            f"{title} must be finite, but element {first + at} (from 0) is {values[at]}."
        )


def real(word: str) -> float:
    """A real number. Fortran writes 1D-3, and leaves the letter out of 0.1234-100."""
    word = word.strip()
    if bare := _BARE_EXPONENT.fullmatch(word):
        word = "e".join(bare.groups())
    return float(_plain(word))


def literal(word: str) -> complex:
    """A number such as 2, -1+0.1j, 2 + 0.1i, 1.5+2im, 1+2*I or 1D-3."""
    word = re.sub(r"\s*([+-])\s*", r"\1", word.strip().replace("\u2212", "-"))
    word = re.sub(r"\*?(?:im|[iIjJ])(\)?)$", r"j\1", word).replace("+-", "-")
    return complex(_plain(word))


def _plain(word: str) -> str:
    return word.replace("D", "e").replace("d", "e").replace("_", "?")  # Python would allow 1_0
