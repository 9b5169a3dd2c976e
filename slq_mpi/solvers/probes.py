"""Probes that leave less variance than plain ones: coloured, or deflated. Both are unbiased."""

from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import Chebyshev

from ..distributed import random
from ..distributed.collectives import broadcast, checksum
from ..distributed.colouring import colour_rows
from ..operators.kernel import StepKernel
from ..operators.operator import Operator
from ..operators.polynomials import apply_series
from ..runtime.startup import Comm
from .traces import Probe

FRESH = 2**40  # the first deflated probe, which must owe nothing to those that found Q


class ColouredProbes:
    """Each has random signs on the rows of one colour, and zeros on the others.

    The variance is then that of the entries of f(A) between rows of the same colour, which are
    far apart. The first probes come in pairs of one colour, so that a batch shows their spread.
    """

    def __init__(self, operator: Operator, seed: int, colours: int) -> None:
        """Collective."""
        assert operator.matrix.rows
        self.groups, self._operator = colours, operator
        self._colours = colour_rows(operator.matrix.rows, colours)
        signs = partial(random.probe, operator.matrix.partition, seed, dtype=operator.dtype)
        self._signs = lru_cache(2)(signs)

    def __getitem__(self, index: int) -> Probe:
        turn, colour = divmod(index, self.groups)
        if turn < 2:
            colour, turn = divmod(index, 2)

        def vector() -> np.ndarray:
            return self._operator.as_probe(self._signs(turn) * (self._colours == colour))

        return Probe(f"colour{colour}of{self.groups}-{turn}", vector, colour)


@dataclass(frozen=True)
class DeflatedProbes:
    """Plain probes, less their parts in the span of an orthonormal Q. As in Hutch++,

    tr f(A) = Σ q^H f(A) q + the mean of v^H f(A) v over v = (I − Q Q^H) ξ.
    """

    operator: Operator
    seed: int
    basis: np.ndarray  # this rank's rows of each q, as [q][row]
    name: str  # tells one basis from another, in a saved run
    groups: int = 1

    @classmethod
    def of(
        cls, operator: Operator, seed: int, p: Chebyshev, sketch: list[Probe]
    ) -> "DeflatedProbes":
        """Collective. Q spans p(A)² Ω, for the vectors Ω of the sketch and a p that is like |f|."""
        basis = np.array([probe.vector() for probe in sketch])
        width = operator.batch_width(operator.dtype)
        # The operator's own kernel holds vectors that a save may need.
        with closing(operator.new_kernel(operator.dtype, width)) as kernel:
            for _ in range(2):
                for first in range(0, len(basis), width):
                    _apply(operator, kernel, p, basis[first : first + width])
                basis = _orthonormal(operator.comm, basis)
        facts = [f"{x:.5e}" for x in (*p.domain, *p.coef[:4])] + [probe.key for probe in sketch]
        return cls(operator, seed, basis, f"{checksum(facts):x}")

    def __getitem__(self, index: int) -> Probe:
        def vector() -> np.ndarray:
            v = self.operator.probe(self.seed, FRESH + index)
            return v - self.operator.comm.allreduce(self.basis.conj() @ v) @ self.basis

        return Probe(f"deflated{self.name}-{index}", vector)

    def basis_vectors(self) -> list[tuple[str, partial]]:
        return [(f"basis{self.name}-{j}", partial(np.copy, q)) for j, q in enumerate(self.basis)]


def _apply(operator: Operator, kernel: StepKernel, p: Chebyshev, vectors: np.ndarray) -> None:
    """Collective. Replace each vector v by p(A) v."""
    v: np.ndarray = np.zeros((vectors.shape[1], kernel.width), operator.dtype)
    for j, vector in enumerate(vectors):
        v[:, j] = operator.from_user(vector)
    v = v[:, 0] if kernel.width == 1 else v
    b = apply_series(p.coef, kernel.multiply, p.domain[0], p.domain[1], v)
    for j, vector in enumerate(vectors):
        vector[:] = operator.to_user(b if kernel.width == 1 else b[:, j].copy())


def _orthonormal(comm: Comm, vectors: np.ndarray) -> np.ndarray:
    """Collective. A basis of their span, without the directions that rounding has swamped."""
    for is_polish in (False, True):
        squares, turn = np.linalg.eigh(comm.allreduce(vectors @ vectors.conj().T))
        kept = squares > 1e-10 * squares[-1]
        mixing = (turn[:, kept] / np.sqrt(squares[kept])).conj().T
        # The second pass turns nothing, so that a resumed run finds the same vectors.
        vectors = broadcast(comm, turn[:, kept] @ mixing if is_polish else mixing) @ vectors
    return vectors
