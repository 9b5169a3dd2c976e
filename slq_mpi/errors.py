"""What the package raises and warns with."""

import functools
import inspect
import math
import os
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from importlib.metadata import version
from numbers import Integral
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
# What other programs, and our own command line, call some keywords.
_SYNONYMS = {
    "mass": "B",
    "overlap": "B",
    "M": "B",
    "sigma": "shift_invert",
    "N": "sites",
    "Nup": "up",
}


class InputError(ValueError):
    """Bad input or usage. The message names the cause, and the remedy where there is one."""


class AccuracyWarning(UserWarning):
    """Some values may be less accurate than was asked for, or have no bound."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to `word`, or nothing."""
    spellings = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), spellings, n=3)
    return f" Did you mean {' or '.join(spellings[name] for name in near)}?" if near else ""


def how_to_install(package: str) -> str:
    """A newer NumPy, which pip might bring along, would break petsc4py."""
    return f"`pip install {package} numpy=={version('numpy')}`"


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a public function, so that an unknown keyword's error names the nearest known one."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> T:
        for name in keywords.keys() - known.keys():
            near = suggest(_SYNONYMS.get(name, name), known)
            raise TypeError(f"{function.__name__}() has no keyword {name!r}.{near}")
        return function(*arguments, **keywords)

    return checked


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}; got {value!r}.")


def check_path(name: str, value: object) -> None:
    if not (value is None or isinstance(value, str | os.PathLike)):
        raise InputError(f"{name} must be the name of a file; got {value!r}.")


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        span = f"at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number, {span}; got {value!r}.")
