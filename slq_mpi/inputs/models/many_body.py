"""The many-body models. Site (x, y) of a rectangle is site x + width y."""

import math
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, check_choice, check_count
from ...operators.many_body.basis import Sector
from ...operators.many_body.hamiltonian import Hamiltonian
from ...runtime.startup import Comm
from .terms import MOST_SITES, checked_sector, hamiltonian_of, read_json

_COUNTS = {"spin": ("up",), "fermion": ("up", "down")}


@dataclass(frozen=True)
class ManyBodyModel:
    terms: Any
    sector: Sector
    shape: tuple[int, ...] = ()
    has_stored_mat: bool = False

    def built(self, comm: Comm, title: str) -> Hamiltonian:
        """Collective."""
        terms = hamiltonian_of(self.terms, self.sector)
        return Hamiltonian(terms, self.sector, comm, title, self.shape, self.has_stored_mat)


class Shape(tuple[int, ...]):
    """The sites of a chain, "16", or of a rectangle, "4x3"."""

    def __new__(cls, text: str) -> "Shape":
        lengths = [int(length) for length in text.lower().split("x")]
        if min(lengths) < 1 or len(lengths) > 2:
            raise ValueError
        return super().__new__(cls, lengths)


def filling(text: str) -> int | None:
    """A number of up spins or of fermions, or None for "any"."""
    return None if text == "any" else int(text)


def heisenberg(sites: int) -> ManyBodyModel:
    """H = Σ S_i · S_{i+1}, periodic, at Sz = 0."""
    if sites % 2 or not 2 <= sites <= 48:
        raise InputError(f"heisenberg: sites must be even (for Sz = 0), from 2 to 48; got {sites}.")
    ring = xxz(Shape(str(sites)))
    return ManyBodyModel(ring.terms, ring.sector, has_stored_mat=True)


def xxz(
    sites: Shape,
    delta: float = 1.0,
    j: float = 1.0,
    field: float = 0.0,
    up: filling = ...,  # type: ignore[valid-type]
    boundary: str = "periodic",
) -> ManyBodyModel:
    """H = j Σ (Sx Sx + Sy Sy + delta Sz Sz) − field Σ Sz. By default half the spins are up."""
    bonds, count = _bonds(sites, boundary), math.prod(sites)
    terms = [
        ["zz", [[j * delta, a, b] for a, b in bonds]],
        ["+-", _both_ways(j / 2, bonds)],
        ["z", [[-field, a] for a in range(count)]],
    ]
    return ManyBodyModel(terms, checked_sector(count, count // 2 if up is ... else up), sites)


def hubbard(
    sites: Shape,
    u: float = 4.0,
    t: float = 1.0,
    mu: float = 0.0,
    up: filling = ...,  # type: ignore[valid-type]
    down: filling = ...,  # type: ignore[valid-type]
    boundary: str = "periodic",
) -> ManyBodyModel:
    """H = −t Σ (c†c + h.c.) + u Σ n↑ n↓ − mu Σ n. By default it is half filled."""
    hops, count = _both_ways(-t, _bonds(sites, boundary)), math.prod(sites)
    levels = [[-mu, a] for a in range(count)]
    terms = [["+-|", hops], ["|+-", hops], ["n|", levels], ["|n", levels]]
    terms.append(["n|n", [[u, a, a] for a in range(count)]])
    up = (count + 1) // 2 if up is ... else up
    if down is ...:
        down = None if up is None else count // 2
    return ManyBodyModel(terms, checked_sector(count, up, down), sites)


def model_in_file(path: str) -> ManyBodyModel:
    contents = read_json(path, ("kind", "sites", "up", "down", "terms"))
    kind = str(contents.get("kind"))
    try:
        check_choice('"kind"', kind, _COUNTS)
        if kind == "spin" and "down" in contents:
            raise InputError('Spins have only "up"; the others are down.')
        sector = checked_sector(contents.get("sites"), *map(contents.get, _COUNTS[kind]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return ManyBodyModel(contents["terms"], sector)


def _bonds(shape: Shape, boundary: str) -> list[tuple[int, int]]:
    """Around a periodic length of 2 there are two bonds, as there are in a ring of two."""
    check_choice("boundary", boundary, ("open", "periodic"))
    check_count("sites", math.prod(shape), most=MOST_SITES)
    bonds = []
    for length, stride in zip(shape, (1, shape[0]), strict=False):
        for site in range(math.prod(shape)):
            x = site // stride % length
            if x + 1 < length or (boundary == "periodic" and x):
                bonds.append((site, site + ((x + 1) % length - x) * stride))
    return bonds


def _both_ways(coefficient: float, bonds: list[tuple[int, int]]) -> list[list[float]]:
    return [[coefficient, *ends] for a, b in bonds for ends in ((a, b), (b, a))]
