"""The statistics of a trace estimate: a mean and a spread for each group of probes."""

from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from ..quantities.sums import Sample
from ..quantities.verdict import INTERRUPTED, MORE_STEPS, Status, Verdict

NO_BOUND = (
    "The solver error is only estimated. A bound needs a named function, and an interval that "
    "holds the spectrum and none of the function's singular points (--spectrum LO,HI)."
)


class Samples:
    """The estimate is the sum of the groups' means, and the groups are independent.

    Plain probes are one group, and coloured ones a group for each colour. Until every group has
    had its turn, those that have stand for the others.
    """

    def __init__(self, groups: int = 1) -> None:
        self._counts = np.zeros((groups, 1), int)
        self._means: Any = 0.0  # like the next three, [group][sum] from the first sample on
        self._roots: Any = 0.0  # of the summed squares of the deviations, which could overflow
        self._errors: Any = 0.0
        self._excess: Any = 0.0
        self.iterations = self.unfinished = 0
        self.is_bounded = True

    def add(self, sample: Sample, steps: int | None, group: int = 0) -> None:
        """Welford's update, which keeps no earlier probe. `steps` is None if it never started."""
        if not np.ndim(self._means):
            shape = len(self._counts), sample.values.size
            self._means = np.zeros(shape, sample.values.dtype)
            self._roots, self._errors, self._excess = np.zeros((3, *shape))
        if np.iscomplexobj(sample.values):  # a zero vector gives real zeros, whatever f is
            self._means = self._means.astype(complex, copy=False)
        if steps is None:
            return
        self._counts[group] += 1
        count, change = self._counts[group], sample.values - self._means[group]
        self._means[group] += change / count
        self._roots[group] = np.hypot(self._roots[group], abs(change) * np.sqrt(1 - 1 / count))
        self._errors[group] += sample.error
        self._excess[group] += sample.excess
        self.iterations = max(self.iterations, steps)
        self.unfinished += not sample.converged
        self.is_bounded &= sample.is_bounded

    def add_exact(self, other: "Samples") -> None:
        """Add a part of the trace that was solved for, and has no sampling error."""
        self._means = self._means + other.mean / len(self._counts)
        self._errors += (
            self._counts * np.where(self._counts, other.solver_error, 0) / len(self._counts)
        )
        self._excess += self._counts * other._total(other._excess) / len(self._counts)
        self.iterations = max(self.iterations, other.iterations)
        self.unfinished += other.unfinished
        self.is_bounded &= other.is_bounded

    @property
    def count(self) -> int:
        return int(self._counts.sum())

    @property
    def mean(self) -> np.ndarray:
        return self._means.sum(axis=0) * len(self._counts) / max(np.count_nonzero(self._counts), 1)

    @property
    def solver_error(self) -> np.ndarray:
        return self._total(self._errors) if self._counts.all() else self._unknown

    @property
    def mean_error(self) -> np.ndarray:
        """Of one solve, or 0 where that is not known."""
        return np.nan_to_num(self._errors.sum(axis=0) / max(self.count, 1), posinf=0)

    @property
    def deviation(self) -> np.ndarray:
        """The standard error, times the root of the number of probes. Infinite if none shows it."""
        known = self._counts[:, 0] > 1
        if not known.any():
            return self._unknown
        spreads = self._roots[known] / np.sqrt(self._counts[known] - 1)
        return np.hypot.reduce(spreads) * known.size / np.sqrt(known.sum())

    def standard_error(self) -> np.ndarray:
        return np.hypot.reduce(self._group_errors())

    def student_error(self) -> np.ndarray:
        """The standard error, widened by Student's t so that two of them cover 95%.

        The degrees of freedom are Welch's: the probes less one, if they are one group.
        """
        error = self.standard_error()
        if not np.isfinite(error).all():
            return error
        shares = (self._group_errors() / np.where(error > 0, error, 1)) ** 2
        freedom = 1 / np.maximum((shares**2 / (self._counts + 1)).sum(axis=0), 1e-9) - 2
        return error * stdtrit(np.clip(freedom, 1, (self._counts - 1).sum()), ndtr(2)) / 2

    def is_rounding_limited(self, harmless: np.ndarray | float = 0.0) -> bool:
        """Whether rounding may pass what the solves were allowed, by more than `harmless`."""
        return bool((self._total(self._excess) > harmless).any())

    def fields(
        self, interrupted: bool, unmet: str | None = None, harmless: np.ndarray | float = 0.0
    ) -> dict[str, Any]:
        """The verdict, as fields of an `Estimate`. `unmet` says why more probes were wanted."""
        verdict = Verdict()
        if self.is_rounding_limited(harmless):
            warning = "Rounding may exceed the tolerance; it is part of the solver error."
            verdict.add(Status.ROUNDING_LIMITED, warning)
        if not self.is_bounded:
            verdict.add(Status.ESTIMATED, NO_BOUND)
        if interrupted:
            verdict.add(Status.INTERRUPTED, f"{self.count:,} solve(s) had begun. {INTERRUPTED}")
        elif unmet:
            verdict.add(Status.NOT_CONVERGED, unmet)
        if self.unfinished:
            verdict.add(
                Status.NOT_CONVERGED,
                f"{self.unfinished:,} of {self.count:,} solves had not converged, which the solver "
                f"error includes.{'' if interrupted else f' {MORE_STEPS}'}",
            )
        return {"probes": self.count, "iterations": self.iterations, **verdict.fields()}

    def by_group(self) -> tuple[np.ndarray, np.ndarray]:
        """Each group's mean and solver error, as [group][sum]."""
        errors = self._errors / np.maximum(self._counts, 1)
        return self._means, np.where(self._counts > 0, errors, np.inf)

    @property
    def _unknown(self) -> np.ndarray:
        return np.full(self._means.shape[1], np.inf)

    def _total(self, sums: np.ndarray) -> np.ndarray:
        return (sums / np.maximum(self._counts, 1)).sum(axis=0)

    def _group_errors(self) -> np.ndarray:
        pairs = self._counts * (self._counts - 1)
        return np.where(pairs > 0, self._roots / np.sqrt(np.maximum(pairs, 1)), np.inf)
