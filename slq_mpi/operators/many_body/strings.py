"""An operator on bits as a sum of strings, which is unique, so that like terms cancel.

A string has one of 1, Z = (−1)^bit, σ+ and σ− on each bit. A fermion's sign is a run of Z.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class String(NamedTuple):
    """Three masks with no bit in common."""

    plus: int = 0
    minus: int = 0
    z: int = 0

    @property
    def flip(self) -> int:
        return self.plus | self.minus

    def adjoint(self) -> "String":
        return String(self.minus, self.plus, self.z)

    def change(self, mask: int) -> int:
        """How many more of these bits it leaves set."""
        return (self.plus & mask).bit_count() - (self.minus & mask).bit_count()

    def split(self, cut: int) -> tuple["String", "String"]:
        """Its factors on the bits from `cut` up, and on those below."""
        return String(*(x >> cut for x in self)), String(*(x % (1 << cut) for x in self))

    def elements(self, states: np.ndarray) -> np.ndarray:
        """⟨s|string|s ^ flip⟩ for each state s: 1, −1 or 0."""
        signs = 1.0 - 2 * (bit_counts(states & self.z) & 1) if self.z else 1.0
        return signs * (states & self.flip == self.plus)


Sum = dict[String, complex]


def added(terms: Iterable[tuple[String, complex]]) -> Sum:
    total: Sum = defaultdict(complex)
    for string, coefficient in terms:
        total[string] += coefficient
    return {string: coefficient for string, coefficient in total.items() if coefficient}


def combined(*parts: tuple[complex, Sum]) -> Sum:
    return added((s, factor * c) for factor, part in parts for s, c in part.items())


def adjoint(operator: Sum) -> Sum:
    return {string.adjoint(): c.conjugate() for string, c in operator.items()}


def product(left: Sum, right: Sum) -> Sum:
    pairs = ((_product(a, b), c * d) for a, c in left.items() for b, d in right.items())
    return added((string, c * d) for strings, c in pairs for string, d in strings)


def _product(a: String, b: String) -> list[tuple[String, float]]:
    """From Z σ± = ∓σ±, σ± Z = ±σ±, σ± σ± = 0 and σ± σ∓ = (1 ∓ Z)/2."""
    if a.plus & b.plus or a.minus & b.minus:
        return []
    both, sign = a.flip & b.flip, (-1) ** (a.z & b.plus | a.minus & b.z).bit_count()
    z = (a.z ^ b.z) & ~(a.flip | b.flip)
    terms = [(String((a.plus | b.plus) & ~both, (a.minus | b.minus) & ~both, z), float(sign))]
    while bit := both & -both:
        both ^= bit
        half = -0.5 if a.plus & bit else 0.5
        terms = [x for s, c in terms for x in ((s, c / 2), (s._replace(z=s.z | bit), half * c))]
    return terms


def is_real(operator: Sum) -> bool:
    return not any(c.imag for c in operator.values())


def bit_counts(states: np.ndarray) -> np.ndarray:
    """States of more than 63 bits are Python's integers."""
    if states.dtype == object:
        return np.array([state.bit_count() for state in states], np.int64)
    x = states - (states >> 1 & 0x5555555555555555)
    x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333)
    return ((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56
