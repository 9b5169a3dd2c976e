"""Sums Re Σ_j w_j tr (z_j I − A)^-1, estimated from random probes.

For probes v with entries ±1, or with unit phases for a complex A, the mean of v^H (zI − A)^-1 v
is the trace. Each solve stops at a tenth of the standard error that the probes will leave.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..distributed.collectives import broadcast
from ..quantities.evaluation import INTERRUPTED, MORE_STEPS, Status
from ..quantities.quantity import Outcome
from ..quantities.resolvent import Resolvent
from .problem import Problem
from .scheduler import Request

AT_ONCE = 8
SOLVER_SHARE = 0.1  # of the standard error
FIRST_TOL = 0.05  # for the first probes, until their spread is known


class Samples:
    """The sums that each probe gave. `weights` has a row of w_j for each sum."""

    def __init__(self, weights: np.ndarray) -> None:
        self.weights, self.count = weights, 0
        self.mean, self._squares, self._errors, self._excess = np.zeros((4, len(weights)))
        self.iterations = self.unfinished = 0

    def add(self, outcome: Outcome) -> None:
        """Welford's update, which needs no memory of the earlier probes."""
        found = outcome.result
        if not outcome.tridiagonal.k and not outcome.tridiagonal.exhausted:
            return
        sample = (self.weights * found.values.reshape(self.weights.shape)).real.sum(axis=1)
        self.count += 1
        change = sample - self.mean
        self.mean += change / self.count
        self._squares += change * (sample - self.mean)
        self._errors += self._weighed(found.bound + found.rounding)
        self._excess += self._weighed(found.rounding - found.allowed)
        self.iterations = max(self.iterations, outcome.tridiagonal.k)
        self.unfinished += not found.converged.all()

    def _weighed(self, errors: np.ndarray) -> np.ndarray:
        return (abs(self.weights) * errors.reshape(self.weights.shape)).sum(axis=1)

    @property
    def deviation(self) -> np.ndarray:
        """Of one probe; infinite until there are two."""
        if self.count < 2:
            return np.full(self.mean.size, np.inf)
        return np.sqrt(self._squares / (self.count - 1))

    def fields(self, problem: Problem, unmet: str | None = None) -> dict[str, Any]:
        """The fields of a trace estimate. `unmet` says why more probes were wanted."""
        status, warnings, count = Status.CONVERGED, [], max(self.count, 1)
        if (self._excess > 0).any():
            status = Status.ROUNDING_LIMITED
            warnings.append("Rounding may exceed the tolerance; it is part of the solver error.")
        if problem.interrupted:
            status = Status.INTERRUPTED
            warnings.append(f"{self.count:,} solve(s) had begun. {INTERRUPTED}")
        elif self.unfinished or unmet:
            status = Status.NOT_CONVERGED
            warnings += [unmet] if unmet else []
        if self.unfinished:
            warnings.append(
                f"{self.unfinished:,} of {self.count:,} solves had not converged, which the solver "
                f"error includes.{'' if problem.interrupted else f' {MORE_STEPS}'}"
            )
        return {
            "standard_error": self.deviation / np.sqrt(count),
            "solver_error": self._errors / count if self.count else self.deviation,
            "probes": self.count,
            "iterations": self.iterations,
            "status": status,
            "warnings": tuple(warnings),
        }


def sample_traces(
    problem: Problem,
    resolvent: Resolvent,
    weights: np.ndarray,
    seed: int,
    least: int,
    most: int,
    target: float,
) -> Samples:
    """Collective. Use `least` probes, then more, up to `most`, until the standard error is met."""

    def solve(samples: Samples, count: int, each: Resolvent) -> Samples:
        indices = range(samples.count, samples.count + count)
        probe = partial(problem.operator.probe, seed)
        requests = [Request(f"probe{i}", partial(probe, i), each) for i in indices]
        for outcome in problem.solve(requests):
            samples.add(outcome)
        return broadcast(problem.comm, samples)

    def wanted(samples: Samples) -> int:
        with np.errstate(over="ignore"):
            needed = np.max(samples.deviation / target) ** 2 if target < np.inf else 0
        return int(np.clip(np.ceil(needed), least, most))

    def warranted(samples: Samples) -> Resolvent:
        error = SOLVER_SHARE * samples.deviation / np.sqrt(wanted(samples))
        atol = np.where(np.isfinite(error), error, 0)[:, None] / (weights.shape[1] * abs(weights))
        return replace(resolvent, atol=atol.ravel())

    first, rough = min(least, AT_ONCE), max(resolvent.criterion.tol, FIRST_TOL)
    each = replace(resolvent, criterion=replace(resolvent.criterion, tol=rough))
    samples = solve(Samples(weights), first, each)
    for _ in range(3):  # the same probes go on, and may then show a smaller spread
        each = warranted(samples)
        samples = solve(Samples(weights), first, each)
        if broadcast(problem.comm, np.all(each.atol <= 2 * warranted(samples).atol)):
            break
    while samples.count < wanted(samples) and not problem.interrupted:
        end = least if samples.count < least else most
        samples = solve(samples, min(AT_ONCE, end - samples.count), warranted(samples))
        if not (problem.options.save or problem.options.resume):  # so that memory stays flat
            problem.checkpoint.cache.coefficients.clear()
    return samples
