"""The Gauss rule v^H f(A) v ≈ Σ w_j f(θ_j) for a unit vector, and bounds on its error.

The rule is Cauchy's integral of f(z) L_k(z), so its error is at most the integral of
|f(z)| bound(z) |dz| / 2π, over any contour around the spectrum. Each bound here is one contour.
"""

from functools import cached_property

import numpy as np

from . import shifted_lanczos
from .poles import gauss_rule
from .spectral_bounds import EPSILON, SpectralBounds
from .tridiagonal import Tridiagonal

DENSE_STEPS = 256  # up to here, the dense eigenvalue solver is fast, and the more accurate
RULE_ROUNDING = (6.0, 40.0)  # what it, and the solver for longer runs, add, in units of ε ‖T‖
_CHUNK = 32  # steps, over which c cannot vanish unless it is negligible


class Quadrature:
    """What all functions share after the k ≥ 1 steps of a tridiagonal."""

    def __init__(self, tridiagonal: Tridiagonal, bounds: SpectralBounds) -> None:
        self.tridiagonal, self.bounds, self.k = tridiagonal, bounds, tridiagonal.k
        self.least, self.greatest = tridiagonal.extreme_ritz_values()
        self._size = float(np.hypot(tridiagonal.alpha, tridiagonal.beta).max()) or 1.0
        norm = max(bounds.norm, self._size)
        self.backward_error = float(bounds.backward_error(norm))
        self.slack = 1e-13 * norm + bounds.asymmetry  # how far rounding moves a Ritz value near 0
        self._lines: dict[tuple[complex, float], float] = {}
        self._earlier: dict[int, Quadrature] = {}

    @cached_property
    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        """θ_j, ascending, and w_j."""
        alpha, beta = self._scaled()
        if self.k > DENSE_STEPS:
            return gauss_rule(self.tridiagonal)
        poles, vectors = np.linalg.eigh(np.diag(alpha) + np.diag(beta[:-1], -1))
        return self._size * poles, vectors[0] ** 2

    @property
    def rule_error(self) -> float:
        """An estimate e: the computed rule is that of a matrix within e of A."""
        return self.backward_error + RULE_ROUNDING[self.k > DENSE_STEPS] * EPSILON * self._size

    def earlier(self, k: int) -> "Quadrature":
        if k not in self._earlier:
            self._earlier[k] = Quadrature(self.tridiagonal.until(k), self.bounds)
        return self._earlier[k]

    def inverse(self) -> tuple[float, float]:
        """Σ w/θ and Σ w/θ², in time like k."""
        lift = 1e-50
        state = shifted_lanczos.start(np.array([1j * lift]), np.ones(1))
        shifted_lanczos.advance(state, np.arange(1), *self._scaled())
        L = state["L"][0] / self._size
        return -L.real, abs(L.imag) / lift / self._size

    def cut_bound(self, power: float, low: float, sign: float = 1.0, shift: float = 0.0) -> float:
        """For x^power, or for log x if the power is 0, where x = sign A + shift ≥ low > 0.

        The contour runs along the negative axis and round a circle about 0, of the best radius.
        Left of the spectrum, the Gauss–Radau rule with a node at `low` bounds G − L_k.
        """
        if 2 * self.k < power + 2:
            return np.inf
        a = low / self._size
        s = np.exp(np.arange(np.log(1e-4 * a), np.log(1e4 + a), 0.3))
        radii = s[s < a]
        z = np.concatenate([-s, radii, [a]])
        log_c, t = self._remainders(sign * (z - shift / self._size))
        gaps = a - z[:-1] + np.maximum(sign * (t[:-1] - t[-1]).real, 0)
        on_cut, on_circles = np.split(log_c[:-1] - np.log(gaps), [s.size])

        # The bound falls along the cut, so its value at the near end of each piece serves.
        pieces = np.exp(on_cut + (power + 1) * np.log(s) + 0.3 * max(power + 1, 0)) * 0.3
        jump, turn = (abs(np.sin(np.pi * (power % 1))) / np.pi, 1) if power else (1, np.pi)
        beyond = np.cumsum(pieces[::-1])[::-1][: radii.size] * jump if jump else 0
        circles = turn * np.exp(on_circles + (power + 1) * np.log(radii))
        return float(np.min(circles + beyond) * np.float64(self._size) ** power)

    def line_bound(self, rate: complex, low: float, high: float) -> float:
        """For exp(rate x) on [low, high]. The contour is the best of some lines of equal |f|."""
        turn, speed = rate / abs(rate), abs(rate) * self._size
        low, high = min(low, self.least) / self._size, max(high, self.greatest) / self._size
        top = turn.real * (high if turn.real > 0 else low) if turn.real else 0.0
        # The offsets come from one ladder, so that many rates share their lines.
        rungs = np.arange(*np.ceil(2 * np.log2(np.array([2, 2 * self.k + 4]) / speed)))
        offsets = (2 ** (rungs / 2)).tolist()
        if new := [h for h in offsets if (turn, h) not in self._lines]:
            self._integrate_lines(turn, top, new, low, high)
        best = min(speed * h + self._lines[turn, h] for h in offsets)
        return float(np.exp(speed * top + min(best, np.log(2))))

    def pole_bound(self, mu: float, beta: float) -> float:
        """For the Fermi function: (2/β) Σ bound(μ + iω) over its poles ω = (2n + 1)π/β.

        The bound falls with ω, so beyond the first poles one stands for a block of them.
        """
        first, x = np.pi / (beta * self._size), mu / self._size
        n = (
            np.unique(np.floor(1.1 ** np.arange(np.log(1e4 * (1 + (1 + abs(x)) / first)) / 0.095)))
            - 1
        )
        heights, counts = first * (2 * n[:-1] + 1), np.diff(n)
        log_c, t = self._remainders(x + 1j * heights)
        gaps = np.hypot(heights, self.bounds.gap(np.array(mu)) / self._size)
        gaps = np.where(counts == 1, np.maximum(gaps, heights - t.imag), gaps)
        return float(2 * first / np.pi * np.sum(counts * np.exp(log_c) / gaps))

    def _integrate_lines(
        self, turn: complex, top: float, offsets: list[float], low: float, high: float
    ) -> None:
        """Keep log ∫ bound(z) |dz| / 2π along each line Re(turn z) = top + offset."""
        lines = {h: self._line(turn, top + h) for h in offsets}
        self._lines |= {(turn, h): np.inf for h in offsets}
        lines = {h: line for h, line in lines.items() if line.size}
        if not lines:
            return
        z = np.concatenate([(top + h + 1j * line) / turn for h, line in lines.items()])
        log_c, t = self._remainders(z)
        distance = abs(z - z.real.clip(low, high))
        logs = log_c - np.log(np.maximum(distance, abs(z.imag - t.imag)))
        ends = np.cumsum([line.size for line in lines.values()])
        for (h, line), part in zip(lines.items(), np.split(logs, ends), strict=False):
            upper = np.exp(np.maximum(part[1:], part[:-1]) - part.max()) @ abs(np.diff(line))
            self._lines[turn, h] = part.max() + np.log(upper / (2 * np.pi))

    def _line(self, turn: complex, level: float) -> np.ndarray:
        """Values of Im(turn z) at which to sample a line, or none if it would take too many.

        Abreast of the Ritz values, they are a third of their distance from those apart. Further
        out the bound only falls.
        """
        ends = turn * self.least / self._size, turn * self.greatest / self._size
        far, near = sorted(ends, key=lambda end: end.real)
        closest, along = level - near.real, far.imag - near.imag
        growth = np.log1p((near.real - far.real) / closest) + 1e-9
        count = 3 * abs(along) / closest * growth / np.expm1(growth)
        if not count < 2000 + 20 * self.k:
            return np.empty(0)
        inner = along * np.expm1(growth * np.linspace(0, 1, int(count) + 2)) / np.expm1(growth)
        outer = np.exp(
            np.arange(np.log(closest / 4 / self.k**0.5), np.log(1e3 * (closest + 4)), 0.3)
        )
        outer *= np.copysign(1, along)
        return near.imag + np.concatenate([-outer[::-1], inner, along + outer])

    def _remainders(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log |c_{k+1}| and t_k at each z, all in units of the tridiagonal's size."""
        state, log_c = shifted_lanczos.start(z, np.ones(z.size)), np.zeros(z.size)
        everyone, (alpha, beta) = np.arange(z.size), self._scaled()
        for k in range(0, self.k, _CHUNK):
            shifted_lanczos.advance(state, everyone, alpha[k : k + _CHUNK], beta[k : k + _CHUNK])
            log_c += np.log(np.maximum(abs(state["c"]), 1e-290))
            state["c"] = 1
        return log_c, state["t"]

    def _scaled(self) -> tuple[np.ndarray, np.ndarray]:
        return self.tridiagonal.alpha / self._size, self.tridiagonal.beta / self._size
