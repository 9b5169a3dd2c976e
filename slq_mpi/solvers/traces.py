"""Traces tr f(A), estimated as the mean of v^H f(A) v over random probes v.

The entries of a probe are ±1, or unit phases for a complex A. Each solve stops at a tenth of the
standard error that the probes will leave.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..distributed.collectives import broadcast
from ..inputs.vectors import StartVector
from ..operators.operator import Operator
from ..operators.plain import is_single_precision
from ..quantities.quantity import Outcome, Quantity
from ..quantities.sums import Sample
from .problem import Problem
from .samples import Samples
from .scheduler import Request

AT_ONCE = 8
SOLVER_SHARE = 0.1  # of the standard error


class TooCoarse(Exception):
    """Vectors in single precision round more than the solves may err. All ranks raise it."""


class Integrand(Protocol):
    """The functions f, whose traces one set of probes estimates."""

    def rough(self) -> Quantity:
        """The quantity for the first probes, until their spread is known."""

    def within(self, errors: np.ndarray, steps: int = 0) -> Quantity:
        """The quantity that leaves at most these errors. Like probes have taken these `steps`."""

    def sample(self, found: Any) -> Sample: ...


class Probe(NamedTuple):
    key: str
    vector: StartVector
    group: int = 0


class Probes(Protocol):
    """An endless sequence of probes, in groups whose means add up to the trace."""

    @property
    def groups(self) -> int: ...

    def __getitem__(self, index: int) -> Probe: ...


@dataclass(frozen=True)
class PlainProbes:
    operator: Operator
    seed: int
    groups: int = 1

    def __getitem__(self, index: int) -> Probe:
        return Probe(f"probe{index}", partial(self.operator.probe, self.seed, index))


class Budget(NamedTuple):
    """Use `least` probes, and then up to `most`, until the standard error meets `target`."""

    least: int
    most: int
    target: float = np.inf


@dataclass(frozen=True)
class Sampler:
    """Runs the probes. `pilot`, `finish` and `run` are collective."""

    problem: Problem
    integrand: Integrand
    probes: Probes
    budget: Budget
    # The standard errors that must meet the target.
    error: Callable[[Samples], np.ndarray] = Samples.standard_error
    # From each sum's standard error, the one that its solves must be small beside.
    yardstick: Callable[[np.ndarray], np.ndarray] = np.asarray
    # How much the pilot may tighten its solves at once. Coloured probes show no spread at all
    # until the steps reach from one row of a colour to the next.
    pace: float = np.inf

    def run(self) -> Samples:
        return self.finish(self.pilot())

    def pilot(self) -> Samples:
        """The first batch of probes, solved as far as their own spread warrants."""
        first = [self.probes[i] for i in range(min(self.budget.least, AT_ONCE))]
        samples = self._with(Samples(self.probes.groups), first, self.integrand.rough())
        for _ in range(10):  # the same probes go on, and may then show a smaller spread
            allowed = np.maximum(self._allowed(samples), samples.mean_error / self.pace)
            quantity = self.integrand.within(allowed, samples.iterations)
            samples = self._with(Samples(self.probes.groups), first, quantity)
            reached = np.minimum(allowed, samples.mean_error)
            is_enough = (reached <= 2 * self._allowed(samples)) | (samples.mean_error > 2 * allowed)
            if broadcast(self.problem.comm, is_enough.all()):
                break
        return samples

    def finish(self, samples: Samples) -> Samples:
        """Add probes to those of the pilot."""
        least, most, _ = self.budget
        while not self.problem.interrupted and samples.count < most:
            if samples.count >= least and not broadcast(self.problem.comm, self.unmet(samples)):
                break
            end = min(samples.count + AT_ONCE, least if samples.count < least else most)
            batch = [self.probes[i] for i in range(samples.count, end)]
            quantity = self.integrand.within(self._allowed(samples), samples.iterations)
            samples = self._with(samples, batch, quantity)
            forget_coefficients(self.problem)
        return samples

    def unmet(self, samples: Samples) -> str | None:
        """A warning, if the standard error is above the target."""
        if (worst := self.error(samples).max()) <= self.budget.target:
            return None
        return (
            f"The standard error is {worst:.2g} after {samples.count:,} probes. Raise --max-probes."
        )

    def expected_error(self, samples: Samples) -> np.ndarray:
        """The standard errors once all probes have run, or 0 where nothing shows them."""
        return self._deviation(samples) / np.sqrt(self.needed(samples))

    def needed(self, samples: Samples) -> float:
        """How many probes will have run by then."""
        least, most, target = self.budget
        with np.errstate(over="ignore"):
            return float(np.clip(np.max(self._deviation(samples) / target) ** 2, least, most))

    def _deviation(self, samples: Samples) -> np.ndarray:
        return self.yardstick(np.where(np.isfinite(samples.deviation), samples.deviation, 0))

    def _allowed(self, samples: Samples) -> np.ndarray:
        return SOLVER_SHARE * self.expected_error(samples) / self.probes.groups

    def _with(self, samples: Samples, probes: list[Probe], quantity: Quantity) -> Samples:
        add_samples(self.problem, samples, probes, self.integrand, quantity)
        samples = broadcast(self.problem.comm, samples)
        if is_single_precision(self.problem.operator) and samples.is_rounding_limited():
            raise TooCoarse
        return samples


def add_samples(
    problem: Problem,
    samples: Samples,
    probes: list[Probe],
    integrand: Integrand,
    quantity: Quantity,
) -> None:
    """Collective. Solve for these vectors, and add what each gives to its group."""
    outcomes = problem.solve([Request(probe.key, probe.vector, quantity) for probe in probes])
    for probe, outcome in zip(probes, outcomes, strict=True):
        samples.add(integrand.sample(outcome.result), _steps(outcome), probe.group)


def solve_each(
    problem: Problem, vectors: Iterable[tuple[str, StartVector]], integrand: Integrand, error: Any
) -> Samples:
    """Collective. The values for given vectors, each in a group of its own, and each to `error`."""
    probes = [Probe(key, vector, group) for group, (key, vector) in enumerate(vectors)]
    samples, quantity = Samples(len(probes)), integrand.within(error)
    for first in range(0, len(probes), AT_ONCE):
        add_samples(problem, samples, probes[first : first + AT_ONCE], integrand, quantity)
        forget_coefficients(problem)
    return broadcast(problem.comm, samples)


def forget_coefficients(problem: Problem) -> None:
    """Keep memory flat, where no file needs the coefficients of the finished vectors."""
    if not (problem.options.save or problem.options.resume):
        cache = problem.checkpoint.cache
        for key in cache.coefficients.keys() - cache.restarts.keys():
            del cache.coefficients[key]


def _steps(outcome: Outcome) -> int | None:
    tridiagonal = outcome.tridiagonal
    return tridiagonal.k if tridiagonal.k or tridiagonal.exhausted else None
