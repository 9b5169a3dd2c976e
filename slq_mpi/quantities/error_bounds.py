"""The two halves of the promise |G − L_k| ≤ bound + rounding, for a unit vector."""

import numpy as np

from .spectral_bounds import EPSILON, SpectralBounds

VALUE_ROUNDING = 4.0  # calibrated by scripts/calibrate_rounding.py; see docs/bound.md


def error_bound(state: np.ndarray) -> np.ndarray:
    """|c_{k+1}| / max(|Im z − Im t_k|, dist(z, spectrum)): a bound in exact arithmetic."""
    h = abs(state["z"].imag - state["t"].imag)
    return abs(state["c"]) / np.maximum(h, state["distance"])


def rounding_estimate(
    state: np.ndarray, bounds: SpectralBounds, scale: np.ndarray, offset: float, size: float
) -> np.ndarray:
    """e ‖x‖ ‖x̃‖ + ε √k |L_k|, with e ≈ ε ‖A‖: an estimate of what rounding adds to the bound.

    The computed process is taken as exact for a matrix within e of A, whose solution
    x̃ = (zI − Ã)^-1 v has ‖x̃‖² = |Im L_k / Im z| once it has converged. The true x has
    ‖x‖ ≤ ‖x̃‖ (1 + e/dist), which matters only where z is within rounding of the spectrum.
    `offset` and its `size` are those of the Tridiagonal, for a unit vector.
    """
    z, L, e = state["z"], state["L"], bounds.backward_error(scale, state["z"])
    distance = np.where(state["distance"] > 0, state["distance"], np.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        rounding = e / abs(z.imag) * abs(L.imag) + e / distance * error_bound(state)
        rounding *= 1 + e / distance
        if not bounds.is_plain:
            norm = np.hypot(
                np.sqrt(abs(L.imag)) / np.sqrt(abs(z.imag)), np.sqrt(error_bound(state) / distance)
            )
            rounding += bounds.reduction_error(z, (norm, norm), (size, size))
    return rounding + VALUE_ROUNDING * EPSILON * np.sqrt(state["k"]) * (abs(L) + abs(offset))


def residual_bound(
    residual: np.ndarray, L: np.ndarray, z: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    """A bound on |G − L| for L = v^H x̃ with any x̃, from its residual ρ.

    The error e is at most ρ ‖x‖, and the true x has both ‖x‖ ≤ 1/dist and
    ‖x‖² = |Im G / Im z| ≤ (|Im L| + e)/|Im z|.
    """
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        half = residual / abs(z.imag) / 2
        by_value = residual * (half + np.hypot(half, np.sqrt(abs(L.imag)) / np.sqrt(abs(z.imag))))
        return np.where(distance > 0, np.fmin(residual / distance, by_value), np.inf)


def solution_norm(
    L: np.ndarray, bound: np.ndarray, z: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    """A bound on ‖x‖ from a value and its bound. Without a distance, |L| has to stand for it."""
    with np.errstate(divide="ignore", over="ignore"):
        by_value = np.sqrt(abs(L.imag) + bound + EPSILON * abs(L)) / np.sqrt(abs(z.imag))
        return np.where(distance > 0, np.minimum(by_value, 1 / distance), abs(L))


def rounding_between(
    bounds: SpectralBounds,
    scale: np.ndarray | float,
    place: tuple[np.ndarray, np.ndarray],
    k: np.ndarray,
    norms: tuple[np.ndarray, np.ndarray],
    offset: complex,
    sizes: tuple[float, float],
) -> np.ndarray:
    """The rounding estimate for u^H x̃, where the computed solutions for u and v have these norms.

    `place` is z with its distance from the spectrum.
    """
    (z, distance), (left, right) = place, norms
    with np.errstate(over="ignore"):
        of_sums, e = VALUE_ROUNDING * EPSILON * np.sqrt(k), bounds.backward_error(scale, z)
        widening = 1 + e / np.where(distance > 0, distance, np.inf)
        rounding = (e * left * widening + of_sums) * right + of_sums * abs(offset)
        return rounding + bounds.reduction_error(z, norms, sizes)
