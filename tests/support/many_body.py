"""Many-body operators as Kronecker products, and random lists of terms."""

from functools import cache, reduce

import numpy as np
from scipy import sparse

RAISE = np.array([[0, 0], [1, 0]])  # the second state of a bit is the set one
SPIN = {
    "+": RAISE,
    "-": RAISE.T,
    "x": (RAISE + RAISE.T) / 2,
    "y": (RAISE - RAISE.T) / 2j,
    "z": np.diag([-0.5, 0.5]),
}
FERMION = {"+": RAISE, "-": RAISE.T, "n": np.diag([0, 1])}


@cache
def on_bit(letter, bit, bits, is_fermion):
    """Bit 0 is the last factor. A fermion has the Jordan–Wigner sign of the bits below it."""
    below = np.diag([1, -1]) if is_fermion and letter != "n" else np.eye(2)
    own = (FERMION if is_fermion else SPIN)[letter]
    factors = [np.eye(2)] * (bits - bit - 1) + [own] + [below] * bit
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), factors, sparse.identity(1))


def kronecker(terms, sites, is_fermion):
    """The operator on the whole space, as a sparse matrix."""
    bits = sites * (1 + is_fermion)
    total = sparse.csr_matrix((2**bits, 2**bits), dtype=complex)
    for letters, rows in terms:
        named = [(x, kind * sites) for kind, side in enumerate(letters.split("|")) for x in side]
        for c, *places in rows:
            pairs = zip(named, places, strict=True)
            factors = [on_bit(x, first + i, bits, is_fermion) for (x, first), i in pairs]
            total += c * reduce(sparse.csr_matrix.dot, factors)
    return total


def sector_states(sites, counts):
    def fits(state):
        found = [(state >> kind * sites & 2**sites - 1).bit_count() for kind in range(len(counts))]
        return all(k in (None, n) for k, n in zip(counts, found, strict=True))

    return [state for state in range(2 ** (sites * len(counts))) if fits(state)]


def with_adjoint(letters, c, places):
    """A term and its adjoint. Putting spin up first again passes each ↑ fermion by each ↓ one."""
    sides = letters.split("|")
    turned = "|".join(side[::-1] for side in sides).translate(str.maketrans("+-", "-+"))
    first = len(sides[0])
    odd = [len(side.replace("n", "")) % 2 for side in sides]
    sign = -1 if odd == [1, 1] else 1
    twin = [sign * np.conj(c), *places[:first][::-1], *places[first:][::-1]]
    return [[letters, [[c, *places]]], [turned, [twin]]]


def random_terms(rng, sites, counts, is_complex, count=8):
    """Hermitian terms of one to four operators that keep the sector. Sites may repeat."""
    is_fermion, terms = len(counts) == 2, []
    alphabet = "+-n" if is_fermion else "+-z" + "xy" * (counts[0] is None)
    while len(terms) < 2 * count:
        word = "".join(rng.choice(list(alphabet), rng.integers(1, 5)))
        bar = rng.integers(len(word) + 1)
        sides = [word[:bar], word[bar:]] if is_fermion else [word]
        is_kept = counts[0] is None or all(x.count("+") == x.count("-") for x in sides)
        if is_kept and (is_complex or word.count("y") % 2 == 0):
            c = rng.normal() + 1j * rng.normal() * is_complex
            terms += with_adjoint("|".join(sides), c, rng.integers(sites, size=len(word)).tolist())
    return terms
