"""The seed system of shifted COCG and COCR, M x = v with M = z_seed I − A, in one reduction a step.

    ρ_k = r^T W r       β_{k−1} = ρ_k/ρ_{k−1}       q ← M r + β_{k−1} q
    α_k = ρ_k/(p^T W M p)                           r ← r − α_k q

q is M p for the direction p, which is itself never needed. W is I for COCG. For COCR it is M as it
was at the first seed, since only so do all shifts keep parallel residuals after a switch.

Each step divides r and q by ‖r‖, and M is divided by a power of two near its size, so nothing
leaves the range of doubles. The shifts see only the three-term relation between the unit
residuals, which is the same whatever the seed:

    A r_k = r_{k+1}/α_k + (z_seed − 1/α_k − β_{k−1}/α_{k−1}) r_k + (β_{k−1}/α_{k−1}) r_{k−1}
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import zaxpy

from ..distributed.sums import dot
from ..distributed.vectors import local_inner
from ..errors import InputError
from ..operators.operator import Operator
from ..quantities.residual import ProjectedTridiagonal, ResidualEvaluator
from ..quantities.spectral_bounds import EPSILON, MATRIX_ROUNDING
from ..quantities.tridiagonal import GrowingTable
from .controller import Controller, Decision
from .lanczos import first_vector_of

SEED_BATCH = 8  # steps between two chances to switch the seed
# A denominator this small against its vectors would cost that many digits.
BREAKDOWN = 1e-6


class SeedProcess:
    """`seed` is an index into `shifts`, or −1 while the seed is none of them."""

    def __init__(
        self, operator: Operator, v: np.ndarray, shifts: np.ndarray, seed: complex, is_cocr: bool
    ) -> None:
        q, self._start = first_vector_of(operator, v)
        self.operator, self.shifts, self.is_cocr = operator, shifts, is_cocr
        self._kernel, self._comm = operator.kernel(complex), operator.comm
        self._sigma = 2.0 ** math.frexp(operator.bounds.norm)[1]
        # With a real A, G(v) = G(Re v) + G(Im v). Side by side, the two cannot make r^T r vanish.
        splits = np.iscomplexobj(q) and operator.dtype is float
        self._v = np.array([q.real, q.imag] if splits else [q], complex)
        self._r, self._q, self._s = self._v.copy(), np.zeros_like(self._v), np.zeros_like(self._v)
        self._table = GrowingTable(np.empty((5, 0), complex))
        self._row: list[complex] | None = None  # of the step whose next residual is still to come
        self._alpha = self._rho = 0j  # of the last step; ρ is 0 at a fresh start
        self._seen = 0.0
        self._z = self._z_weight = seed
        self.seed = int(np.append(np.flatnonzero(shifts == seed), -1)[0])
        self.seeds = [seed]
        self.ended = self._start.exhausted
        self.advance(1)

    @property
    def coefficients(self) -> list[ProjectedTridiagonal]:
        alpha, beta, gamma, projections, sizes = self._table.columns
        fields = vars(self._start) | {"alpha": alpha, "beta": beta, "sizes": sizes.real}
        return [ProjectedTridiagonal(**fields, gamma=gamma, projections=projections[:, None])]

    def steps_to(self, limit: int) -> int:
        return 0 if self.ended else max(limit - self._table.rows, 0)

    def advance(self, steps: int) -> None:
        """Collective. At a breakdown the next shift becomes the seed, or else a far point."""
        for _ in range(steps):
            if self.ended or self._step():
                continue
            others = ((self.seed + 1) % self.shifts.size, -1)
            if not any(self.switch(seed) and self._step() for seed in others):
                self.ended = True

    def _step(self) -> bool:
        """False, with the vectors as they were, at a breakdown."""
        r, q, s, sigma = self._r.ravel(), self._q.ravel(), self._s.ravel(), self._sigma
        for part, product in zip(self._r, self._s, strict=True):
            np.multiply(self._kernel.multiply(part), -1 / sigma, out=product)
        _add(self._z / sigma, r, s)
        # The relation between residuals is exact for any α and β, so only ‖r‖ and v^H r need care.
        length_squared, projection = (
            dot(r.view(float), r.view(float)),
            local_inner(self._v.ravel(), r),
        )
        mine = [length_squared, np.vdot(s, s), projection, r @ r, r @ s, r @ q]
        if self.is_cocr:
            mine += [s @ s, s @ q, q @ q]
        dots = np.empty(len(mine), complex)
        self._comm.Allreduce(np.array(mine), dots)
        if not np.isfinite(dots).all():
            raise InputError(f"The operator gave NaN or infinity in step {self._table.rows + 1}.")
        length, reach = np.sqrt(dots[:2].real).tolist()  # ‖r‖ and ‖M r‖
        vr, rr, rs, rq, *others = dots[2:].tolist()
        if self._row is not None:
            self._row[1] = sigma * length / self._alpha  # not final: a switch would turn r
            self._seen = max(self._seen, abs(self._row[0]), abs(self._row[1]))
            if abs(self._row[1]) <= 4 * EPSILON * max(self._seen, abs(self._z)):
                self._table.add([self._row[0], 0, *self._row[2:]])
                self.ended = True
                return True

        offset = (self._z_weight - self._z) / sigma  # W − M
        rho = rs + offset * rr if self.is_cocr else rr
        weighted = reach + abs(offset) * length if self.is_cocr else length
        if abs(rho) <= BREAKDOWN * length * weighted:
            self._rho = 0j  # only another W mends this, and that means a fresh start
            return False
        beta = rho / self._rho if self._rho else 0j
        if self.is_cocr:
            ss, sq, qq = others
            last = self._rho / self._alpha if offset and beta else qq
            curvature = ss + offset * rs + beta * (2 * (sq + offset * rq) + beta * last)
        else:
            curvature = rs + beta * rq
        if abs(curvature) * length <= BREAKDOWN * reach * abs(rho):
            return False

        if self._row is not None:
            self._table.add(self._row)
        alpha, link = rho / curvature, beta / self._alpha if beta else 0j
        diagonal, size = self._z - sigma * (1 / alpha + link), abs(self._z) + sigma * abs(link)
        size += self.operator.bounds.asymmetry / (MATRIX_ROUNDING * EPSILON)  # that of a product
        self._row = [diagonal, 0, sigma * link / length, vr / length, size]
        q *= beta / length
        _add(1 / length, s, q)
        r *= 1 / length
        _add(-alpha, q, r)
        self._alpha, self._rho = alpha, rho / length**2
        return True

    def switch(self, seed: int) -> bool:
        """Collective. Make that shift the seed, or for −1 a point far from the spectrum.

        Its residual is r α'/α, where 1/α' is its own last pivot in the three-term relation.
        Returns False, and changes nothing, if that pivot is itself a breakdown.
        """
        z = complex(self.shifts[seed]) if seed >= 0 else self._z.real + 1j * self._sigma
        if self._rho:
            pivot, beta, gamma = 1 + 0j, 0j, 0j
            for row in self._table.columns.T.tolist() + ([self._row] if self._row else []):
                gamma = row[2]
                pivot, beta = z - row[0] - gamma * (beta / (pivot or EPSILON * beta)), row[1]
            if abs(pivot) <= BREAKDOWN * max(abs(beta), abs(gamma)):
                return False
            alpha = self._sigma / pivot
            self._q *= self._alpha / alpha
            _add(1 / alpha - 1 / self._alpha, self._r.ravel(), self._q.ravel())
            self._r *= alpha / self._alpha
            self._alpha = alpha
        else:
            self._z_weight = z
        self.seed, self._z = seed, z
        self.seeds.append(z)
        return True


class SeedController(Controller):
    """Moves the seed from a finished shift to the slowest one. Its action is that shift, from 1.

    A switch changes the rounding, so it is considered at fixed steps, and not by the clock.
    """

    process: SeedProcess
    evaluators: Sequence[ResidualEvaluator]  # type: ignore[assignment]

    def decide(self) -> Decision:
        decision, (evaluator,), seed = super().decide(), self.evaluators, self.process.seed
        if not decision.steps:
            return decision
        is_spent = seed >= 0 and evaluator.is_finished(seed)
        return Decision(SEED_BATCH, action=1 + evaluator.slowest() if is_spent else 0)

    def act(self, action: int) -> None:
        self.process.switch(action - 1)


def _add(a: complex, x: np.ndarray, y: np.ndarray) -> None:
    """y += a x, with no temporary."""
    if y.size:
        zaxpy(x, y, a=a)
