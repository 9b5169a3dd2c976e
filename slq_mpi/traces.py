"""Sums Re Σ_j w_j tr (z_j I − A)^-1, estimated from random probes.

For probes v with entries ±1, or with unit phases for a complex A, the mean of v^H (zI − A)^-1 v
is the trace. Each solve stops at a tenth of the standard error that the probes will leave.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .krylov.batches import Job
from .krylov.engine import Outcome
from .parallel import random
from .recurrences.evaluation import INTERRUPTED, MORE_STEPS, Status
from .recurrences.stopping import Goal
from .result import Run
from .solver import Solver

AT_ONCE = 8
SOLVER_SHARE = 0.1  # of the standard error
FIRST_TOL = 0.05  # for the first probes, until their spread is known


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(Run):
    """What a density and a count share. It is the same on every rank."""

    standard_error: Any
    """Of the sampling: the probes' standard deviation over the root of their number."""
    solver_error: Any
    """A bound on what the solves add, with the rounding estimate included."""
    probes: int
    """How many were averaged. A probe that was never started is left out."""
    iterations: int
    """The steps that the slowest probe took."""
    status: Status
    warnings: tuple[str, ...]


class Samples:
    """The sums that each probe gave. `weights` has a row of w_j for each sum."""

    def __init__(self, weights: np.ndarray) -> None:
        self.weights, self.count = weights, 0
        self.mean, self._squares, self._errors, self._excess = np.zeros((4, len(weights)))
        self.iterations = self.unfinished = 0

    def add(self, outcome: Outcome) -> None:
        """Welford's update, which needs no memory of the earlier probes."""
        tally = outcome.tally
        if not outcome.chain.k and not outcome.chain.exhausted:
            return
        sample = (self.weights * tally.values.reshape(self.weights.shape)).real.sum(axis=1)
        self.count += 1
        change = sample - self.mean
        self.mean += change / self.count
        self._squares += change * (sample - self.mean)
        self._errors += self._weighed(tally.bound + tally.rounding)
        self._excess += self._weighed(tally.rounding - tally.allowed)
        self.iterations = max(self.iterations, outcome.chain.k)
        self.unfinished += not tally.converged.all()

    def _weighed(self, errors: np.ndarray) -> np.ndarray:
        return (abs(self.weights) * errors.reshape(self.weights.shape)).sum(axis=1)

    @property
    def deviation(self) -> np.ndarray:
        """Of one probe; infinite until there are two."""
        if self.count < 2:
            return np.full(self.mean.size, np.inf)
        return np.sqrt(self._squares / (self.count - 1))

    def fields(self, solver: Solver, unmet: str | None = None) -> dict[str, Any]:
        """Collective. Those of `Estimate`. `unmet` says why more probes were wanted."""
        status, warnings, count = Status.CONVERGED, [], max(self.count, 1)
        if (self._excess > 0).any():
            status = Status.ROUNDING_LIMITED
            warnings.append("Rounding may exceed the tolerance; it is part of the solver error.")
        if solver.engine.interrupted:
            status = Status.INTERRUPTED
            warnings.append(f"{self.count:,} solve(s) had begun. {INTERRUPTED}")
        elif self.unfinished or unmet:
            status = Status.NOT_CONVERGED
            warnings += [unmet] if unmet else []
        if self.unfinished:
            warnings.append(
                f"{self.unfinished:,} of {self.count:,} solves had not converged, which the solver "
                f"error includes.{'' if solver.engine.interrupted else f' {MORE_STEPS}'}"
            )
        return solver.facts() | {
            "standard_error": self.deviation / np.sqrt(count),
            "solver_error": self._errors / count if self.count else self.deviation,
            "probes": self.count,
            "iterations": self.iterations,
            "status": status,
            "warnings": solver.with_own_warnings(tuple(warnings)),
        }


def sample_traces(
    solver: Solver, goal: Goal, weights: np.ndarray, seed: int, least: int, most: int, target: float
) -> Samples:
    """Collective. Use `least` probes, then more, up to `most`, until the standard error is met."""

    def solve(samples: Samples, count: int, each: Goal) -> Samples:
        indices = range(samples.count, samples.count + count)
        jobs = [Job(f"probe{i}", partial(probe, solver, seed, i), each) for i in indices]
        for outcome in solver.batches.solve(jobs):
            samples.add(outcome)
        return solver.rank_0s(samples)

    def wanted(samples: Samples) -> int:
        with np.errstate(over="ignore"):
            needed = np.max(samples.deviation / target) ** 2 if target < np.inf else 0
        return int(np.clip(np.ceil(needed), least, most))

    def warranted(samples: Samples) -> Goal:
        error = SOLVER_SHARE * samples.deviation / np.sqrt(wanted(samples))
        atol = np.where(np.isfinite(error), error, 0)[:, None] / (weights.shape[1] * abs(weights))
        return replace(goal, atol=atol.ravel())

    first, rough = min(least, AT_ONCE), max(goal.rule.tol, FIRST_TOL)
    each = replace(goal, rule=replace(goal.rule, tol=rough))
    samples = solve(Samples(weights), first, each)
    for _ in range(3):  # the same probes go on, and may then show a smaller spread
        each = warranted(samples)
        samples = solve(Samples(weights), first, each)
        if solver.rank_0s(np.all(each.atol <= 2 * warranted(samples).atol)):
            break
    while samples.count < wanted(samples) and not solver.engine.interrupted:
        end = least if samples.count < least else most
        samples = solve(samples, min(AT_ONCE, end - samples.count), warranted(samples))
        if not (solver.options.save or solver.options.resume):  # so that memory stays flat
            solver.batches.ledger.chains.clear()
    return samples


def probe(solver: Solver, seed: int, index: int) -> np.ndarray:
    split = solver.matrix.split
    uniform = random.uniform(seed, random.PROBES + index, split.start, split.stop)
    if solver.matrix.is_complex:
        return np.array([1, 1j, -1, -1j])[(4 * uniform).astype(int)]
    return np.where(uniform < 0.5, -1.0, 1.0)
