"""Sums S_i = Re Σ_j W_ij G(z_j) of resolvent values, whose errors are Σ_j |W_ij| error_j."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .approximation import Approximation
from .resolvent import Resolvent
from .spectral_bounds import SpectralBounds
from .stopping import StoppingCriterion


class Sample(NamedTuple):
    """What one vector gives for each of several sums."""

    values: np.ndarray
    error: np.ndarray  # of the solve, with rounding
    excess: np.ndarray  # of rounding, over the error that was allowed
    converged: bool
    is_bounded: bool = True  # else `error` is an estimate


class Rule(NamedTuple):
    """The shifts z_j, and a row of weights W_ij for each sum."""

    shifts: np.ndarray
    weights: Any  # an array, or a sparse matrix

    @classmethod
    def join(cls, rules: Sequence["Rule"]) -> "Rule":
        """All the sums of these rules, in order."""
        weights = sparse.block_diag([sparse.coo_matrix(rule.weights) for rule in rules], "csr")
        weights.eliminate_zeros()
        return cls(np.concatenate([rule.shifts for rule in rules]), weights)


@dataclass(frozen=True)
class ResolventSums:
    """A rule with sparse weights, and the relative accuracy beyond which no shift need go."""

    rule: Rule
    criterion: StoppingCriterion
    bounds: SpectralBounds
    rough_tol: float = 0.05  # for each shift of the first probes, until their spread is known

    def rough(self) -> Resolvent:
        tol = max(self.criterion.tol, self.rough_tol)
        return Resolvent(self.rule.shifts, replace(self.criterion, tol=tol), has_estimates=False)

    def within(self, errors: np.ndarray, steps: int = 0) -> Resolvent:
        """The resolvent that leaves each sum at most this error.

        Half of it is shared evenly between the shifts. The other half goes mostly to those
        near the spectrum, which cost the steps.
        """
        terms = abs(self.rule.weights).tocoo()
        i, j, distance = terms.row, terms.col, self.bounds.place(self.rule.shifts)[1]
        costs = terms.data / distance[j] * (distance.min() / distance[j]) + np.finfo(float).tiny
        shares = (1 / np.bincount(i)[i] + costs / np.bincount(i, costs)[i]) / 2
        atol = np.full(distance.size, np.inf)
        np.minimum.at(atol, j, errors[i] * shares / terms.data)
        return Resolvent(self.rule.shifts, self.criterion, atol, has_estimates=False)

    def sample(self, found: Approximation) -> Sample:
        sizes = abs(self.rule.weights)
        return Sample(
            (self.rule.weights @ found.values).real,
            sizes @ (found.bound + found.rounding),
            sizes @ (found.rounding - found.allowed),
            bool(found.converged.all()),
        )
