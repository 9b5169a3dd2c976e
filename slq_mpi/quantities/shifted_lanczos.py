"""The shifted Lanczos recurrence, for a unit vector. From c_1 = 1, t_0 = 0 and L_0 = 0:

    π_k = 1/(z − α_k − t_{k−1})      L_k = L_{k−1} + c_k π_k
    t_k = β_k² π_k                   c_{k+1} = c_k π_k t_k

Where z is close to a Ritz value, L_k is a spike that the next term cancels, digits and all.
The step after a spike therefore adds both terms at once, in a form with no cancellation:

    L_k = L_{k−2} + c_{k−1} π_{k−1} (z − α_k) π_k
"""

import numpy as np

from ..kernels import compiled
from .error_bounds import error_bound

UNFINISHED = np.iinfo(np.int64).max

# One record a shift; `Shift` in kernels/kernels.h is the same.
STATE = np.dtype(
    [
        ("z", complex),
        ("c", complex),  # c_{k+1}
        ("t", complex),  # t_k
        ("term", complex),  # c_k π_k
        ("L", complex),  # L_k
        ("before", complex),  # L_{k−1}
        ("distance", float),  # from z to the spectrum, at least
        ("atol", float),  # an error that is small enough, whatever the value
        ("k", np.int64),
        ("last", np.int64),  # the shift is finished when k is this
    ]
)


def start(z: np.ndarray, distance: np.ndarray, atol: np.ndarray | float = 0.0) -> np.ndarray:
    """The state at k = 0. No z may be real."""
    state = np.zeros(z.size, STATE)
    state["atol"] = atol
    state["z"], state["distance"], state["c"], state["last"] = z, distance, 1, UNFINISHED
    return state


def allowed(state: np.ndarray, tol: float) -> np.ndarray:
    return np.maximum(tol * abs(state["L"]), state["atol"])


def advance(
    state: np.ndarray, which: np.ndarray, alpha: np.ndarray, beta: np.ndarray, tol: float = 0.0
) -> np.ndarray:
    """Take the unfinished shifts `which` through these steps, and return those still unfinished.

    A shift finishes at its step `last`, or as soon as its bound is below tol |L| or its atol.
    """
    if compiled is None:
        return advance_in_numpy(state, which, alpha, beta, tol)
    which = which.copy()
    return which[: compiled.advance_shifts(state, which, alpha, beta, tol)]


def advance_in_numpy(
    state: np.ndarray, which: np.ndarray, alpha: np.ndarray, beta: np.ndarray, tol: float
) -> np.ndarray:
    """The twin of kernels/shifts.h, for where that is not built."""
    s = state[which]
    for alpha_k, beta_k in zip(alpha, beta, strict=True):
        pi = 1 / (s["z"] - alpha_k - s["t"])
        term = s["c"] * pi
        spike = abs(s["L"]) > 8 * abs(s["before"])
        L = np.where(spike, s["before"] + s["term"] * ((s["z"] - alpha_k) * pi), s["L"] + term)
        s["before"] = s["L"]
        s["L"], s["term"] = L, term
        s["t"] = beta_k * (beta_k * pi)
        s["c"] = term * s["t"]
        s["k"] += 1

        finished = (s["k"] == s["last"]) | (error_bound(s) < allowed(s, tol))
        if finished.any():
            s["last"][finished] = s["k"][finished]
            state[which[finished]] = s[finished]
            s, which = s[~finished], which[~finished]
    state[which] = s
    return which
