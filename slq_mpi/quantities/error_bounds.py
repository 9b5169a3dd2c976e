"""The two halves of the promise |G − L_k| ≤ bound + rounding, for a unit vector."""

import numpy as np

EPSILON = float(np.finfo(float).eps)

# Calibrated by scripts/calibrate_rounding.py; docs/bound.md gives the margins.
MATRIX_ROUNDING = 4.0
VALUE_ROUNDING = 4.0


def error_bound(state: np.ndarray) -> np.ndarray:
    """|c_{k+1}| / max(|Im z − Im t_k|, dist(z, spectrum)): a bound in exact arithmetic."""
    h = abs(state["z"].imag - state["t"].imag)
    return abs(state["c"]) / np.maximum(h, state["distance"])


def rounding_estimate(state: np.ndarray, norm: np.ndarray, asymmetry: float) -> np.ndarray:
    """e ‖x‖ ‖x̃‖ + ε √k |L_k|, with e ≈ ε ‖A‖: an estimate of what rounding adds to the bound.

    The computed process is taken as exact for a matrix within e of A, whose solution
    x̃ = (zI − Ã)^-1 v has ‖x̃‖² = |Im L_k / Im z| once it has converged. The true x has
    ‖x‖ ≤ ‖x̃‖ (1 + e/dist), which matters only where z is within rounding of the spectrum.
    """
    e = MATRIX_ROUNDING * EPSILON * norm + asymmetry
    L, distance = state["L"], np.where(state["distance"] > 0, state["distance"], np.inf)
    e_per_height = e / abs(state["z"].imag)
    with np.errstate(over="ignore"):
        from_matrix = e_per_height * abs(L.imag) + e / distance * error_bound(state)
        from_matrix *= 1 + e / distance
    return from_matrix + VALUE_ROUNDING * EPSILON * np.sqrt(state["k"]) * abs(L)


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
    left: np.ndarray, right: np.ndarray, norm: np.ndarray | float, asymmetry: float, k: np.ndarray
) -> np.ndarray:
    """The rounding estimate for u^H x̃, where the solutions for u and v have these norms."""
    e = MATRIX_ROUNDING * EPSILON * norm + asymmetry
    with np.errstate(over="ignore"):
        return (e * left + VALUE_ROUNDING * EPSILON * np.sqrt(k)) * right
