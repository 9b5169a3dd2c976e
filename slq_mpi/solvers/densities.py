"""Broadened densities Σ_λ K(E − λ): of the whole matrix from probes, or local to given vectors."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..inputs.vectors import StartVector
from ..quantities import filters
from ..quantities.stopping import StoppingCriterion
from ..quantities.sums import ResolventSums, Rule
from .precision import in_least_precision
from .problem import Problem
from .samples import Samples
from .traces import Budget, PlainProbes, Sampler, solve_each


class Broadening(NamedTuple):
    rule: Callable[[np.ndarray, float], Rule]  # from the energies and η
    gain: float  # how much the rule magnifies the relative errors of its shifts
    # Where the density all but vanishes, so does its standard error. The solves then go by this
    # share of the largest one.
    floor: float


BROADENINGS = {
    "lorentzian": Broadening(filters.lorentzians, 1.0, 0.0),
    "gaussian": Broadening(filters.gaussians, filters.GAUSSIAN_GAIN, 0.2),
}


def mean_density(
    problem: Problem,
    shape: Broadening,
    rule: Rule,
    criterion: StoppingCriterion,
    seed: int,
    probes: int,
) -> dict[str, Any]:
    """Collective. The fields of a `Density` of states."""
    sums = _sums(problem, shape, Rule(rule.shifts, rule.weights / problem.matrix.n), criterion)

    def sample(problem: Problem) -> Samples:
        return Sampler(
            problem,
            sums,
            PlainProbes(problem.operator, seed),
            Budget(probes, probes),
            yardstick=lambda errors: np.maximum(errors, shape.floor * errors.max()),
        ).run()

    samples = in_least_precision(problem, sums.rule, probes, sample)
    harmless = (shape.gain - 1) * criterion.tol * samples.mean.max()
    return samples.fields(problem.interrupted, harmless=abs(harmless)) | {
        "density": _not_negative(samples.mean),
        "standard_error": samples.standard_error(),
        "solver_error": samples.solver_error,
        "is_local": False,
    }


def local_density(
    problem: Problem,
    shape: Broadening,
    rule: Rule,
    criterion: StoppingCriterion,
    vectors: Iterable[tuple[str, StartVector]],
) -> dict[str, Any]:
    """Collective. The fields of a `Density`, as [vector][energy]."""
    sums = _sums(problem, shape, rule, criterion)
    samples = solve_each(problem, vectors, sums, np.zeros(rule.weights.shape[0]))
    density, error = samples.by_group()
    harmless = (shape.gain - 1) * criterion.tol * samples.mean.max()
    return samples.fields(problem.interrupted, harmless=abs(harmless)) | {
        "density": _not_negative(density),
        "standard_error": np.zeros(density.shape),
        "solver_error": error,
        "probes": 0,
        "is_local": True,
    }


def unit_vectors(problem: Problem, rows: np.ndarray) -> Iterator[tuple[str, StartVector]]:
    def unit(row: int) -> np.ndarray:
        return (np.arange(*problem.matrix.local_range) == row).astype(float)

    return ((f"site{row}", partial(unit, row)) for row in rows)


def _sums(
    problem: Problem, shape: Broadening, rule: Rule, criterion: StoppingCriterion
) -> ResolventSums:
    finer = replace(criterion, tol=criterion.tol / shape.gain)
    return ResolventSums(
        rule, finer, problem.pencil.plain.bounds, ResolventSums.rough_tol / shape.gain
    )


def _not_negative(density: np.ndarray) -> np.ndarray:
    """The true one never is, so this can only lessen the error."""
    return np.maximum(density, 0)
