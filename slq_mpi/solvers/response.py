"""⟨0|O_p† (z − H)^-1 O_q|0⟩ within one sector, for operators O that lead to it from |0⟩'s.

If H is real, so is |0⟩, and (z − H)^-1 is symmetric. Then O|0⟩ = a + ib gives G = G_aa + G_bb, and
two real runs take the place of a complex one, in half the memory. Every method is collective.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..distributed.sums import dot
from ..operators.many_body.hamiltonian import Hamiltonian
from ..operators.many_body.operator import ManyBodyOperator
from ..operators.many_body.product import Product
from ..operators.many_body.strings import Sum, added, combined, is_real
from ..quantities.approximation import Approximation
from ..quantities.error_bounds import EPSILON
from ..quantities.polarisation import Start, all_pairs
from ..quantities.resolvent import Resolvent
from .ground import Eigenpair
from .problem import Problem
from .scheduler import Request


class Excitations:
    """`problem` is that of the sector which the operators lead to, and `ground` belongs to H."""

    def __init__(self, problem: Problem, H: Hamiltonian, ground: Eigenpair) -> None:
        self._problem, self._H, self._ground = problem, H, ground

    def solve(
        self, operators: Sequence[Sum], resolvent: Resolvent, is_pairs: bool
    ) -> tuple[Approximation, np.ndarray]:
        """G as [p][shift] or [p][q][shift], and an estimate of what the error of |0⟩ adds."""
        if not is_pairs:
            found = Approximation.stack([self._form(each, resolvent) for each in operators])
            return found, self._ground_error(operators, found, resolvent.shifts, is_pairs)

        weights = [
            sum(self._weight(self._excited(x)) for x in self._parts(each)) for each in operators
        ]

        def of(start: Start) -> Sum:
            if start.q is None:
                return operators[start.p]
            ends = (1, start.p), (start.phase, start.q)
            return combined(*((c / math.sqrt(weights[p]), operators[p]) for c, p in ends))

        def forms(wanted: dict[Start, Resolvent]) -> list[Approximation]:
            return [self._form(of(start), quantity) for start, quantity in wanted.items()]

        are_real = [not self._H.is_complex and is_real(each) for each in operators]
        found, diagonal = all_pairs(forms, resolvent, weights, are_real), np.arange(len(weights))
        own = found[diagonal, diagonal]  # type: ignore[index]
        return found, self._ground_error(operators, own, resolvent.shifts, is_pairs)

    def _form(self, operator: Sum, resolvent: Resolvent) -> Approximation:
        parts = self._parts(operator)
        share = replace(resolvent, atol=resolvent.atol / max(len(parts), 1))
        total = Approximation.zero(resolvent.shifts.size)
        for part in parts:
            request = Request(self._key(part), partial(self._excited, part), share)
            total += self._problem.solve([request])[0].result
        return total

    def _parts(self, operator: Sum) -> list[Sum]:
        parts = [operator]
        if not self._H.is_complex:
            parts = [added((s, (c / i).real) for s, c in operator.items()) for i in (1, 1j)]
        return [part for part in parts if part]

    def _key(self, operator: Sum) -> str:
        """The same for O and −O, and for q and −q. The steps of |0⟩ say how accurate it is."""
        strings = sorted(operator)
        sign = math.copysign(1, operator[strings[0]].real)
        rounded = [
            f"{sign * x + 0.0:.14e}" for s in strings for x in (operator[s].real, operator[s].imag)
        ]
        return fingerprint(strings, rounded, self._ground.tridiagonal.k)

    def _excited(self, operator: Sum) -> np.ndarray:
        """O|0⟩, for an O that is real if H is. It lasts until the kernel's next step."""
        own, target, ground = self._problem.operator, self._problem.matrix, self._ground.part
        assert isinstance(target, Hamiltonian)
        assert ground is not None
        rows = target.partition.size
        v = own.spare() if isinstance(own, ManyBodyOperator) else np.empty(rows, own.dtype)
        product = Product(operator, target.basis, self._H.basis, v.itemsize // 8)
        product.apply(ground.view(float), v.view(float))
        if math.sqrt(self._weight(v)) < 4 * EPSILON * _norm(operator):  # only rounding is left
            v[:] = 0
        return v

    def _weight(self, v: np.ndarray) -> float:
        return math.fsum(self._problem.comm.allgather(dot(v.view(float), v.view(float))))

    def _ground_error(
        self, operators: Sequence[Sum], own: Approximation, z: np.ndarray, is_pairs: bool
    ) -> np.ndarray:
        """With |0⟩ off by δ ≈ residual/gap, E₀ off by e, and x_p = (z − H)^-1 O_p|0⟩, G_pq moves by

        δ (‖O_p‖ ‖x_q‖ + ‖O_q‖ ‖x_p‖) + δ² ‖O_p‖ ‖O_q‖/dist(z, spectrum) + e ‖x_p‖ ‖x_q‖
        """
        ground, distance = self._ground, self._problem.operator.bounds.place(z)[1]
        delta = ground.residual / max(ground.gap, ground.residual) if ground.residual else 0.0
        e = delta * ground.residual + EPSILON * abs(ground.energy)
        moved = delta * np.array([[_norm(each)] for each in operators])

        def times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.nan_to_num((a[:, None] if is_pairs else a) * b, posinf=np.inf)  # 0 × ∞ is 0

        with np.errstate(all="ignore"):
            size = abs(np.where(z.imag == 0, own.values, own.values.imag)) + own.bound
            x = np.sqrt(size / np.where(z.imag == 0, distance, abs(z.imag)))
            return times(moved, x + moved / distance) + times(x, moved + e * x)


def fingerprint(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:16]


def _norm(operator: Sum) -> float:
    """A bound on ‖O‖."""
    return sum(map(abs, operator.values()))
