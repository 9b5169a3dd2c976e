"""B^-1 x and B^(1/2) x by Chebyshev series, for a B whose eigenvalues lie in [low, high].

The degree is fixed, so the result is a linear function of x, and it needs no reduction.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.fft import dct

INVERSE_ERROR = 1e-15  # relative, at every eigenvalue
ROOT_ERROR = 1e-7  # far below the sampling error of any trace


def inverse_series(low: float, high: float) -> np.ndarray:
    """1/λ = (1 + 2 Σ (−r)^j T_j)/√(low high), with r = (√κ − 1)/(√κ + 1) and κ = high/low."""
    r, terms = inverse_rate(high / low)
    return np.append(1, 2 * (-r) ** np.arange(1, terms)) / math.sqrt(low * high)


def inverse_rate(condition: float) -> tuple[float, int]:
    """That r, and how many terms meet INVERSE_ERROR."""
    root = math.sqrt(condition)
    r = max((root - 1) / (root + 1), INVERSE_ERROR)
    return r, math.ceil(math.log(INVERSE_ERROR * (1 - r) / (2 * root)) / math.log(r))


def root_series(low: float, high: float) -> np.ndarray:
    nodes = 32 + math.ceil(16 * math.sqrt(high / low))
    angles = np.pi * (np.arange(nodes) + 0.5) / nodes
    series = dct(np.sqrt(low + (high - low) * np.cos(angles / 2) ** 2)) / nodes
    series[0] /= 2
    tails = np.cumsum(abs(series[::-1]))[::-1]
    return series[tails > ROOT_ERROR * math.sqrt(low)]


def apply_series(
    series: np.ndarray,
    multiply: Callable[[np.ndarray], np.ndarray],
    low: float,
    high: float,
    x: np.ndarray,
) -> np.ndarray:
    """Σ series[j] T_j(M) x with M = (2B − high − low)/(high − low), by Clenshaw's recurrence."""
    centre, half = (high + low) / 2, (high - low) / 2
    current, later, work = series[-1] * x, np.zeros_like(x), np.empty_like(x)
    for j in range(series.size - 2, -1, -1):
        np.multiply(current, -centre, out=work)
        work += multiply(current)
        work *= (2 if j else 1) / half
        np.subtract(work, later, out=later)
        later += np.multiply(x, series[j], out=work)
        current, later = later, current
    return current
