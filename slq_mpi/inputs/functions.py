"""The functions f of v^H f(A) v and tr f(A), from their names or as the user's own."""

import cmath
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError, suggest
from ..quantities.functions import Exp, Fermi, Function, Log, Own, Power

FunctionLike: TypeAlias = str | Callable[[np.ndarray], np.ndarray]
FunctionsLike: TypeAlias = FunctionLike | Sequence[FunctionLike]

FORMS = {
    "log": "log",
    "inverse": "inverse",
    "power": "power:P with a real P",
    "exp": "exp:T with a real or complex T, as in exp:-2 or exp:-0.5j",
    "fermi": "fermi:MU,BETA with a real MU and a positive BETA",
}
NAMES = "log, inverse, power:P, exp:T or fermi:MU,BETA"


def is_one_function(f: object) -> bool:
    return isinstance(f, str) or callable(f)


def as_functions(f: Any) -> list[Function]:
    """From one function, or a list of them."""
    items = [f] if is_one_function(f) or not np.iterable(f) else list(f)
    if not items:
        raise InputError("The list of functions is empty.")
    return [_function(item) for item in items]


def names_of(functions: Sequence[Function]) -> list[str] | None:
    """As the command line takes them, if it can."""
    return None if any(isinstance(f, Own) for f in functions) else [f.name for f in functions]


def _function(given: object) -> Function:
    if callable(given):
        return Own(getattr(given, "__name__", type(given).__name__), given)
    if not isinstance(given, str):
        raise InputError(f"A function is {NAMES}, or a function of an array; got {given!r:.60}.")
    name = str(given).strip()
    kind, _, rest = name.partition(":")
    if kind not in FORMS:
        raise InputError(f"There is no function {kind!r:.60}.{suggest(kind, FORMS)} Use {NAMES}.")
    try:
        numbers = [complex(re.sub(r"i\b", "j", word)) for word in rest.split(",") if rest]
    except ValueError:
        numbers = [cmath.nan]
    reals = [number.real for number in numbers if not number.imag]
    match kind, len(numbers) if all(map(cmath.isfinite, numbers)) else None, len(reals):
        case "log", 0, 0:
            return Log(name)
        case "inverse", 0, 0:
            return Power(name, -1.0)
        case "power", 1, 1:
            return Power(name, *reals)
        case "exp", 1, _:
            return Exp(name, *numbers)
        case "fermi", 2, 2 if reals[1] > 0:
            return Fermi(name, *reals)
    raise InputError(f"Write the function as {FORMS[kind]}; got {name:.60}.")
