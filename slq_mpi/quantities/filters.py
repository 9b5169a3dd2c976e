"""Rational functions Re Σ_j w_j/(z_j − λ) that count eigenvalues λ, or broaden them.

An edge of width w at the end E lets an eigenvalue count about 1/(1 + exp(|λ − E|/w)) on the
wrong side of it. Its nearest shift is πw above the axis, so the steps grow as 1/w.
"""

import numpy as np
from scipy import sparse

from .sums import Rule

SPACING = 0.4  # of the nodes, in the logarithm of their height
RIPPLE = 4 * np.exp(-(np.pi**2) / SPACING)  # the most that an eigenvalue far from both ends is off
WIDEST = 1 / 16  # edge, over the length of the interval

_HEIGHTS = np.pi * np.arange(1, 17, 2)
_RESIDUES = np.array(
    [y / 2 * np.prod([s * s / (s * s - y * y) for s in _HEIGHTS if s != y]) for y in _HEIGHTS]
)
_VARIANCE = -(_RESIDUES @ _HEIGHTS**2) / _RESIDUES.sum()  # of the bump that they make

GAUSSIAN_HEIGHT = 4.0  # of the shifts, in standard deviations: the fewest steps to four digits
GAUSSIAN_GAIN = np.exp(GAUSSIAN_HEIGHT**2 / 2)  # how much its terms cancel


def even_circle(low: float, high: float, nodes: int) -> Rule:
    """1/(1 + ((λ − c)/r)^(2 nodes)) for the interval (c − r, c + r). Its edges are r/(2 nodes)."""
    arms = (high - low) / 2 * np.exp(-1j * np.pi * (np.arange(nodes) + 0.5) / nodes)
    return Rule((low + high) / 2 + arms, arms[None] / nodes)


def graded_circle(ends: np.ndarray, widths: np.ndarray) -> Rule:
    """Zolotarev's filter: 1 between the ends and 0 outside, with an edge of its own at each.

    It is the midpoint rule in t for Cauchy's integral over z = (low + iy high)/(1 + iy), where
    y(t) is Jacobi's elliptic function sc. The nodes crowd towards the ends, and their number
    grows only as the logarithm of the length over the widths.
    """
    (low, high), length = ends, ends[1] - ends[0]
    scales = np.pi * widths / (SPACING * length)
    period = -np.log(scales).sum()
    nodes = int(np.ceil(period / SPACING))
    t = (np.arange(nodes) + 0.5) * period / nodes

    # sc as a product over its zeros and poles, which stays accurate where its modulus is near 1.
    images, signs = period * np.arange(16)[:, None], (-1.0) ** np.arange(16)
    zeros, poles = -2 * (images + t), -2 * (images + period - t)
    y = scales[0] * np.exp(t + signs @ np.log(np.expm1(zeros) / np.expm1(poles)))
    slope = y * (1 - 2 * signs @ sum(np.exp(x) / np.expm1(x) for x in (zeros, poles)))

    to_high = length / (1 + 1j * y)
    shifts = np.where(y < 1, low + 1j * y * to_high, high - to_high)
    return Rule(shifts, -(to_high / (1 + 1j * y) * slope * period / (np.pi * nodes))[None])


def edge_moments(end: float, width: float) -> Rule:
    """g, x g and (1 − x²/σ²) g, for x = (λ − end)/width.

    The bump g = ½ Π 1/(1 + x²/y²), over y = π, 3π … 15π, lies above what an edge of this width
    miscounts, and σ² is its variance. So a flat density of eigenvalues shows only in the first.
    """
    factors = np.array([np.ones(_HEIGHTS.size), 1j * _HEIGHTS, 1 + _HEIGHTS**2 / _VARIANCE])
    return Rule(end + 1j * width * _HEIGHTS, 1j * width * _RESIDUES * factors)


def edge_error(moments: np.ndarray, width_over_length: np.ndarray) -> np.ndarray:
    """An estimate of how far an edge moves a count, from the `edge_moments` along the last axis.

    The first moment is a bound. But where eigenvalues lie densely, the errors on the two sides
    cancel, and there remain: a peak at the end, the density's slope, the slight skew of the edge,
    and one standard deviation of the chance with which eigenvalues fall on either side.
    """
    near, slope, peak = np.moveaxis(abs(moments), -1, 0)
    return np.minimum(near, peak + slope / 10 + near * width_over_length + np.sqrt(near) / 3)


def lorentzians(energies: np.ndarray, eta: float) -> Rule:
    """η/π / ((E − λ)² + η²) for each energy E."""
    return Rule(energies + 1j * eta, sparse.identity(energies.size, format="csr") * (1j / np.pi))


def gaussians(energies: np.ndarray, sigma: float) -> Rule:
    """exp(−(E − λ)²/(2σ²)) / √(2πσ²) for each energy E, to rounding.

    It is the trapezoidal rule for Cauchy's integral along a line above the real axis. All the
    energies share one grid of shifts.
    """
    spacing, reach = 0.42, np.arange(-23, 24)
    places = np.rint(energies / (spacing * sigma))[:, None] + reach
    grid, columns = np.unique(places.ravel(), return_inverse=True)
    shifts = sigma * (spacing * grid + 1j * GAUSSIAN_HEIGHT)
    x = (shifts[columns] - energies.repeat(reach.size)) / sigma
    weights = 1j * spacing / np.pi * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    starts = reach.size * np.arange(energies.size + 1)
    return Rule(shifts, sparse.csr_matrix((weights, columns, starts)))
