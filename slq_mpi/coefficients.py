"""The Lanczos coefficients, which give G at any shift without the matrix."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .inputs.shifts import as_shifts
from .recurrences.evaluation import Evaluation
from .recurrences.spectrum import Spectrum
from .recurrences.stopping import Rule
from .recurrences.tracker import Tracker


@dataclass(frozen=True, eq=False)
class Coefficients:
    """α_1 … α_k and β_1 … β_k of a run, and `weight` = v^H v. β_k = 0 if the space is exhausted."""

    alpha: np.ndarray
    beta: np.ndarray
    weight: float
    _spectrum: Spectrum = field(repr=False)
    _rule: Rule = field(repr=False)

    def evaluate(self, shifts: Any, *, tol: float | None = None) -> Evaluation:
        """G at other shifts, as a fresh run would give it. Not collective, and needs no MPI.

        `tol` defaults to the run's. `converged` is False where the run was too short for it.
        """
        rule = self._rule if tol is None else replace(self._rule, tol=tol)
        tracker = Tracker(as_shifts(shifts), rule, self._spectrum)
        tracker.advance(self.alpha, self.beta)
        return tracker.evaluation(self.weight)
