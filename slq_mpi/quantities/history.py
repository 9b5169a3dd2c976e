"""A run, step by step."""

from dataclasses import dataclass

import numpy as np

from .approximation import Approximation


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """Arrays [step][shift], from step 1. A shift that has stopped keeps its last value.

    `mu` and `nu` estimate the error of the value in the same row, from `delay` later steps.
    They are infinite where the shift did not run so far.
    """

    values: np.ndarray
    bound: np.ndarray
    rounding: np.ndarray
    mu: np.ndarray
    nu: np.ndarray


def history_of(steps: Approximation, delay: int) -> History:
    """Build a history from results with a row for each step. Their `nu` is not used."""
    values = steps.values
    nu = np.full(values.shape, np.inf)
    ran_on = steps.steps[delay:] == steps.steps[:-delay] + delay
    nu[:-delay][ran_on] = abs(values[:-delay] - values[delay:])[ran_on]
    return History(values=values, bound=steps.bound, rounding=steps.rounding, mu=steps.mu, nu=nu)
