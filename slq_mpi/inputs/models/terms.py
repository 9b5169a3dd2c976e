"""Terms as QuSpin's users write them: [operators, [[coefficient, site, …], …]], or a JSON file."""

import cmath
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import reduce
from numbers import Complex, Real
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, check_count, suggest
from ...operators.many_body.basis import Sector
from ...operators.many_body.strings import String, Sum, added, product

MOST_SITES = 256
MOST_OPERATORS = 8
ROUNDING = 1e-14  # of the coefficients that went into a sum


def _spin(bit: int) -> dict[str, Sum]:
    up, down = String(plus=bit), String(minus=bit)
    ladder: dict[str, Sum] = {"+": {up: 1}, "-": {down: 1}, "z": {String(z=bit): -0.5}}
    return {"x": {up: 0.5, down: 0.5}, "y": {up: -0.5j, down: 0.5j}, **ladder, "I": {String(): 1}}


def _fermion(bit: int) -> dict[str, Sum]:
    ladder: dict[str, Sum] = {"+": {String(bit, 0, bit - 1): 1}, "-": {String(0, bit, bit - 1): 1}}
    centred: Sum = {String(z=bit): -0.5}
    return {**ladder, "n": {String(): 0.5, **centred}, "z": centred, "I": {String(): 1}}


class Term(NamedTuple):
    quote: str
    strings: Sum


def checked_sector(sites: Any, *counts: Any) -> Sector:
    check_count("sites", sites, most=MOST_SITES)
    if len(counts) == 2 and (counts[0] is None) != (counts[1] is None):
        raise InputError("Give both up and down, or neither for the whole space.")
    for name, count in zip(("up", "down"), counts, strict=False):
        if count is not None:
            check_count(name, count, least=0, most=sites)
    return Sector(int(sites), tuple(count if count is None else int(count) for count in counts))


def operator_of(terms: Any, sector: Sector) -> Sum:
    """The sum of any terms, without what cancels to rounding."""
    return _total(list(_read(terms, sector)))[0]


def hamiltonian_of(terms: Any, sector: Sector) -> Sum:
    """The sum of terms that together are Hermitian and keep the sector."""
    every = list(_read(terms, sector))
    total, sizes = _total(every)

    def culprit(string: String, size: Callable[[complex], float] = abs) -> str:
        return max(every, key=lambda term: size(term.strings.get(string, 0))).quote

    for string in total:
        if sector.after(string) != sector:
            what = "fermions of one kind" if sector.is_fermion else "up spins"
            raise InputError(
                f"The term {culprit(string)} leaves the sector: it changes the number of {what}. "
                f"For the whole space, leave out up{' and down' * sector.is_fermion}."
            )
    for string, c in total.items():
        twin = string.adjoint()
        if abs(c - total.get(twin, 0).conjugate()) > 10 * ROUNDING * (sizes[string] + sizes[twin]):
            if string.flip:
                cause = "another coefficient than the conjugate" if twin in total else "no term"
                fault = f"the adjoint of {culprit(string)} has {cause}"
            else:
                fault = f"{culprit(string, lambda c: abs(c.imag))} has an imaginary diagonal"
            raise InputError(f"The terms are not Hermitian: {fault}.")
    halves = [((s, c / 2), (s.adjoint(), c.conjugate() / 2)) for s, c in total.items()]
    return added(half for pair in halves for half in pair)


def read_json(path: str, keys: tuple[str, ...]) -> dict[str, Any]:
    """A JSON object that has "terms", and nothing but these keys."""
    try:
        with open(path, "rb") as file:
            contents = json.load(file)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    if not (isinstance(contents, dict) and "terms" in contents):
        raise InputError(f'{path} must hold an object with the key "terms".')
    for key in contents:
        if key not in keys:
            known = ", ".join(keys)
            raise InputError(
                f"{path} has the key {key!r}, but may have {known}.{suggest(key, keys)}"
            )
    return contents


def _total(terms: list[Term]) -> tuple[Sum, dict[String, float]]:
    """The sum, and for each string the sum of the moduli of its coefficients."""
    parts = [pair for term in terms for pair in term.strings.items()]
    sizes: dict[String, float] = defaultdict(float)
    for string, c in parts:
        sizes[string] += abs(c)
    if not sum(sizes.values()) < 1e200:
        raise InputError("The coefficients are too large. Scale them to below 1e200.")

    def cleaned(string: String, c: complex) -> complex:
        return complex(*(x * (abs(x) > ROUNDING * sizes[string]) for x in (c.real, c.imag)))

    return added((s, cleaned(s, c)) for s, c in added(parts).items()), sizes


def _read(terms: Any, sector: Sector) -> Iterator[Term]:
    if not is_sequence(terms):
        raise InputError(f"The terms must be a list; got {terms!r:.100}.")
    for item in terms:
        is_pair = is_sequence(item) and len(item) == 2
        if not (is_pair and isinstance(item[0], str) and is_sequence(item[1])):
            raise InputError(
                "A term is a string of operators and a list of rows, as in "
                f'["zz", [[1.0, 0, 1]]]; got {item!r:.100}.'
            )
        letters, rows = item
        for row in rows:
            shown = row.tolist() if isinstance(row, np.ndarray) else row
            if is_sequence(shown):
                shown = [x.item() if isinstance(x, np.generic) else x for x in shown]
            quote = f'"{letters:.20}" {shown!r:.100}'
            try:
                yield Term(quote, _expanded(letters, shown, sector))
            except InputError as error:
                raise InputError(f"The term {quote} {error}.") from None


def _expanded(letters: str, row: Any, sector: Sector) -> Sum:
    sides, on_bit = letters.split("|"), _fermion if sector.is_fermion else _spin
    if len(sides) != len(sector.counts):
        bar = "needs one bar, between spin up and spin down"
        raise InputError(bar if sector.is_fermion else "has a bar, which is for fermions")
    factors = [(letter, kind) for kind, side in enumerate(sides) for letter in side]
    for letter, _ in factors:
        if letter not in on_bit(1):
            raise InputError(f"has the operator {letter!r}, but there are {' '.join(on_bit(1))}")
    if len(factors) > MOST_OPERATORS:
        raise InputError(f"has more than {MOST_OPERATORS} operators")
    if not (is_sequence(row) and len(row) == 1 + len(factors)):
        raise InputError(f"needs a row of a coefficient and {len(factors)} site(s)")
    parts: list[Sum] = [{String(): _coefficient(row[0])}]
    for (letter, kind), site in zip(factors, row[1:], strict=True):
        if (
            isinstance(site, bool)
            or not isinstance(site, Complex)
            or site not in range(sector.sites)
        ):
            raise InputError(f"names site {site!r}, but the sites are 0 to {sector.sites - 1}")
        parts.append(on_bit(1 << int(complex(site).real) + kind * sector.sites)[letter])
    return reduce(product, parts)


def _coefficient(given: Any) -> complex:
    is_pair = is_sequence(given) and len(given) == 2 and all(isinstance(x, Real) for x in given)
    try:
        value = complex(*given) if is_pair else complex(given + 0)
    except (TypeError, OverflowError):
        value = cmath.nan
    if not cmath.isfinite(value):
        raise InputError("needs a finite number, or [re, im], as its coefficient")
    return value


def is_sequence(thing: object) -> bool:
    return isinstance(thing, list | tuple) or (isinstance(thing, np.ndarray) and thing.ndim > 0)
