"""The operators O of a response: lists of terms, files of them, and specs such as "sz:q=0.5"."""

import math
import os
import re
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from ...distributed.collectives import on_root, same_on_all_ranks
from ...errors import InputError, check_choice, suggest
from ...operators.many_body.hamiltonian import Hamiltonian
from ...operators.many_body.strings import Sum
from .terms import is_sequence, operator_of, read_json

# Each name's operators on one site, with their coefficients.
_OF_SPINS = {f"s{letter}": {letter: 1.0} for letter in "xyz+-"}
_OF_FERMIONS = {
    "cdag": {"+|": 1.0},
    "c": {"-|": 1.0},
    "n": {"n|": 1.0, "|n": 1.0},
    "sz": {"n|": 0.5, "|n": -0.5},
    "s+": {"+|-": 1.0},
    "s-": {"-|+": -1.0},
}
_KEYS = ("q", "qx", "qy", "site", "spin")


class Observable(NamedTuple):
    name: str
    strings: Sum


def observable_items(given: Any) -> list[Any]:
    """One operator, or each of a list. A list that begins with a term is one operator."""
    if not is_sequence(given):
        return [given]
    first: Any = given[0] if len(given) else None
    is_term = is_sequence(first) and len(first) > 0 and isinstance(first[0], str)
    return [given] if is_term else list(given)


def read_observables(given: Any, H: Hamiltonian) -> tuple[list[Observable], bool]:
    """Collective. The operators, and whether they are several, as a list of one also is."""
    items = observable_items(given)
    with same_on_all_ranks(H.comm) as shared:
        if not items:
            raise InputError("The list of operators is empty.")
        shared.update(O=[os.fspath(x) if isinstance(x, os.PathLike) else repr(x) for x in items])
    found = on_root(H.comm, lambda: [each for item in items for each in _read(item, H)])
    return found, len(found) > 1 or items[0] is not given


def _read(item: Any, H: Hamiltonian) -> list[Observable]:
    if not isinstance(item, str | os.PathLike):
        return [Observable("from terms", operator_of(item, H.sector))]
    text = os.fspath(item)
    if os.path.isfile(path := os.path.expanduser(text)) or text.lower().endswith(".json"):
        return [Observable(text, operator_of(read_json(path, ("terms",))["terms"], H.sector))]

    name, _, rest = text.replace(" ", "").lower().partition(":")
    known = _OF_FERMIONS if H.sector.is_fermion else _OF_SPINS
    if name not in known:
        raise InputError(
            f"The operator {text!r:.100} is no file, and this model's are {', '.join(known)}, "
            f"as in sz:q=0.5.{suggest(name, known)}"
        )
    settings, on_site = _settings(text, rest), known[name]
    if (spin := settings.pop("spin", None)) is not None:
        if name not in ("c", "cdag", "n"):
            raise InputError(f"{text}: only c, cdag and n take a spin.")
        check_choice("spin", spin, ("up", "down"))
        letter = next(iter(on_site))[0]
        on_site, name = {f"{letter}|" if spin == "up" else f"|{letter}": 1.0}, f"{name} {spin}"

    def summed(weights: dict[int, complex]) -> Sum:
        terms = [
            [
                letters,
                [[c * w, *[site] * len(letters.replace("|", ""))] for site, w in weights.items()],
            ]
            for letters, c in on_site.items()
        ]
        return operator_of(terms, H.sector)

    if set(settings) == {"site"}:
        sites = _sites(settings["site"], H.sector.sites)
        return [Observable(f"{name} on site {site}", summed({site: 1})) for site in sites]
    sign = -1 if name.split()[0] == "c" else 1  # so that it is the adjoint of cdag
    return [
        Observable(f"{name} at q/2π = {', '.join(map(_shown, q))}", summed(_wave(q, H.shape, sign)))
        for q in _momenta(text, settings, H.shape)
    ]


def _settings(text: str, rest: str) -> dict[str, str]:
    settings: dict[str, str] = {}
    for setting in filter(None, rest.split(",")):
        key, _, value = setting.partition("=")
        key = re.sub("^k", "q", key)
        if key not in _KEYS:
            raise InputError(f"{text}: there is no option {key!r}; there are {', '.join(_KEYS)}.")
        if key in settings:
            raise InputError(f"{text} gives {key} twice.")
        settings[key] = value
    return settings


def _sites(value: str, count: int) -> range | list[int]:
    if value == "all":
        return range(count)
    if not (value.isdecimal() and len(value) < 10 and int(value) < count):
        raise InputError(f"site must be all, or from 0 to {count - 1}; got {value!r}.")
    return [int(value)]


def _momenta(
    text: str, settings: dict[str, str], shape: tuple[int, ...]
) -> list[tuple[Fraction, ...]]:
    """In turns, with qx running fastest."""
    keys = ["q"] * len(shape) if "q" in settings else ["qx", "qy"][: len(shape)]
    if set(keys) != set(settings):
        places = "q, or qx and qy" if shape[1:] else "q"
        raise InputError(f"{text} needs either a site, or a momentum {places}, as in sz:q=0.5.")
    axes = [_turns(settings[key], length) for key, length in zip(keys, shape, strict=True)]
    return [q[::-1] for q in product(*axes[::-1])]


def _turns(value: str, length: int) -> list[Fraction]:
    if value == "all":
        return [Fraction(m, length) for m in range(length)]
    try:
        if radians := re.fullmatch(r"(-?)([\d.]*)\*?(?:pi|π)(?:/(\d+))?", value):
            sign, factor, divisor = radians.groups()
            return [Fraction(sign + (factor or "1")) / (2 * int(divisor or 1))]
        return [Fraction(value if "/" in value else repr(float(value)))]
    except (ValueError, ZeroDivisionError):
        raise InputError(
            "A momentum is a share of 2π such as 0.5 or 1/3, a multiple of pi such as 2pi/3, "
            f"or all; got {value!r}."
        ) from None


def _wave(q: tuple[Fraction, ...], shape: tuple[int, ...], sign: int) -> dict[int, complex]:
    """exp(2πi q·r)/√N on each site. Opposite q get exact conjugates, and so share their runs."""
    count, weights = math.prod(shape), {}
    for site in range(count):
        place = site % shape[0], site // shape[0]
        turn = (
            sign * sum(k * x for k, x in zip(q, place, strict=False)) + Fraction(1, 2)
        ) % 1 - Fraction(1, 2)
        angle = 2 * math.pi * float(turn)
        weights[site] = complex(math.cos(angle), math.sin(angle)) / math.sqrt(count)
    return weights


def _shown(turns: Fraction) -> str:
    return str(turns) if turns.denominator < 1000 else f"{float(turns):.6g}"
