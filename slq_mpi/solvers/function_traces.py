"""tr f(A): choosing the kind of probe from what a first batch shows, and running the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from ..distributed.collectives import broadcast, on_root
from ..errors import InputError
from ..kernels.colouring import compiled
from ..quantities.function_forms import Forms, FunctionForms
from ..quantities.functions import Function, Log
from ..quantities.quadrature import Quadrature
from ..quantities.sums import Sample
from .probes import ColouredProbes, DeflatedProbes
from .problem import Problem
from .samples import Samples
from .traces import SOLVER_SHARE, Budget, PlainProbes, Sampler, solve_each

SAMPLINGS = ("auto", "plain", "coloured", "deflated")
ROUGH_TOL = 0.05
MOST_COLOURS = 128
MOST_DEFLATED = 64
DEFLATION_GAIN = 10  # in variance, that the first batch must promise


@dataclass(frozen=True)
class FunctionSums:
    functions: Sequence[Function]
    tol: float

    def rough(self) -> FunctionForms:
        return FunctionForms(self.functions, max(self.tol, ROUGH_TOL))

    def within(self, errors: np.ndarray, steps: int = 0) -> FunctionForms:
        return FunctionForms(self.functions, self.tol, errors, 4 * steps // 5)

    def sample(self, found: Forms) -> Sample:
        error, excess = found.estimate + found.rounding, found.rounding - found.allowed
        return Sample(found.values, error, excess, all(found.converged), all(found.is_bound))


def estimate_trace(
    problem: Problem, sums: FunctionSums, sampling: str, seed: int, budget: Budget
) -> dict[str, Any]:
    """Collective. The fields of a `Trace`, with an entry for each function."""
    colours, size = _colours(problem, sampling, budget), _deflated(problem, sampling, budget)

    def pilot(colours: int) -> tuple[Sampler, Samples]:
        sampler = Sampler(
            problem, sums, PlainProbes(problem.operator, seed), budget, Samples.student_error
        )
        if colours > 1:
            probes = ColouredProbes(problem.operator, seed, colours)
            enough = budget._replace(least=max(budget.least, 2 * colours))
            sampler = replace(sampler, probes=probes, budget=enough, pace=30)
        return sampler, sampler.pilot()

    sampler, samples = pilot(colours)
    if sampling in ("auto", "deflated") and (size or colours > 1) and not problem.interrupted:
        choose = partial(_filter, sampler, sums, samples, size or 4, sampling == "deflated")
        if (p := on_root(problem.comm, choose)) and size:
            first, others = sampler.probes, PlainProbes(problem.operator, seed)
            sketch = [(first if i < samples.count else others)[i] for i in range(size)]
            deflated = DeflatedProbes.of(problem.operator, seed, p, sketch)
            return _deflate(problem, sums, deflated, budget, size, samples)
        if p:  # two probes of a colour say too little of a few large eigenvalues
            sampler, samples = pilot(colours := 1)

    # Where many more probes are needed, more colours gain faster than more turns of the same.
    while 1 < colours <= min(MOST_COLOURS, problem.matrix.n) // 2 and not problem.interrupted:
        if broadcast(problem.comm, sampler.needed(samples) <= max(8 * colours, budget.least)):
            break
        sampler, samples = pilot(colours := 2 * colours)
    samples = sampler.finish(samples)
    fields = _fields(sampler, samples, sums.tol * abs(samples.mean))
    return fields | {"sampling": "coloured" if colours > 1 else "plain"}


def _colours(problem: Problem, sampling: str, budget: Budget) -> int:
    """Collective. Colouring costs little and loses nothing, so every sparse matrix gets it."""
    matrix, is_built = problem.matrix, all(problem.comm.allgather(compiled is not None))
    colours = min(budget.least // 2, MOST_COLOURS, matrix.n)
    if sampling == "coloured" and not (matrix.rows and is_built):
        raise InputError("Coloured probes need a stored matrix, and the C extension.")
    if sampling in ("auto", "coloured") and matrix.rows and is_built:
        is_sparse = problem.comm.allreduce(matrix.rows.entries) < 500 * matrix.n
        if sampling == "coloured" or (is_sparse and colours >= min(4, matrix.n)):
            return colours
    return 1


def _deflated(problem: Problem, sampling: str, budget: Budget) -> int:
    """How many vectors a deflation would take out. Each costs two of the probes."""
    size = min(5 * budget.least // 16, budget.least - 12, MOST_DEFLATED, problem.matrix.n // 2)
    is_possible = size >= 2 and budget.least >= 16 and problem.operator.is_euclidean
    if sampling == "deflated" and not is_possible:
        raise InputError("Deflation needs 16 probes or more, 4 rows or more, and no mass matrix.")
    return size if is_possible else 0


def _filter(
    sampler: Sampler, sums: FunctionSums, samples: Samples, size: int, is_forced: bool
) -> Chebyshev | None:
    """A polynomial like |f|, if so few eigenvalues carry f(A) that deflating them pays.

    The Gauss rules of the first probes stand for the spectrum. What a plain probe's variance
    would be without the largest eigenvalues is at most twice the sum of the others' |f − mean|².
    """
    problem, n = sampler.problem, sampler.problem.matrix.n
    if not is_forced and all(isinstance(f, Log) for f in sums.functions):
        return None
    known = problem.checkpoint.cache.coefficients
    steps = [known[sampler.probes[i].key].until(samples.iterations) for i in range(samples.count)]
    rules = [
        (each.weight, *Quadrature(each, problem.operator.bounds).rule) for each in steps if each.k
    ]
    x = np.concatenate([x for _, x, _ in rules])
    w = np.concatenate([weight * w for weight, _, w in rules])
    w *= n / w.sum()

    scales = np.zeros(len(sums.functions))
    with np.errstate(all="ignore"):
        for j, f in enumerate(sums.functions):
            values = f(x) / (largest := abs(f(x)).max())
            order = np.argsort(-abs(values))
            others = np.clip(np.cumsum(w[order]) - size / 2, 0, w[order])
            rest = others @ abs(values[order] - others @ values[order] / others.sum()) ** 2
            now = (samples.deviation[j] / largest) ** 2 / 2
            is_dominated = DEFLATION_GAIN * rest < w @ abs(values - w @ values / n) ** 2
            if (is_dominated and rest < DEFLATION_GAIN * now) or (
                is_forced and 0 < largest < np.inf
            ):
                scales[j] = 1 / largest
        if not scales.any() or x.min() == x.max():
            return None

        def target(points: np.ndarray) -> np.ndarray:
            terms = zip(scales, sums.functions, strict=True)
            return np.sum([s * abs(f(points.clip(x.min(), x.max()))) for s, f in terms if s], 0)

        # Beyond its domain the polynomial grows, so the domain is widened where |f| is small.
        ends = np.array([x.min(), x.max()])
        domain = ends + (target(ends) < 0.5) * np.array([-0.1, 0.1]) * np.ptp(ends)
        return Chebyshev.interpolate(target, min(max(samples.iterations, 8), 2000), domain)


def _deflate(
    problem: Problem,
    sums: FunctionSums,
    probes: DeflatedProbes,
    budget: Budget,
    size: int,
    pilot: Samples,
) -> dict[str, Any]:
    """Collective."""
    spent, negligible = max(pilot.count, size) + len(probes.basis), sums.tol * abs(pilot.mean)
    budget = Budget(budget.least - spent, budget.most - spent, budget.target)
    sampler = Sampler(
        problem, sums, probes, budget, Samples.student_error, lambda x: np.maximum(x, negligible)
    )
    samples = sampler.run()
    allowed = SOLVER_SHARE / 2 * sampler.expected_error(samples) / len(probes.basis)
    samples.add_exact(solve_each(problem, probes.basis_vectors(), sums, allowed))
    fields = _fields(sampler, samples, negligible)
    return fields | {"probes": samples.count + spent, "sampling": "deflated"}


def _fields(sampler: Sampler, samples: Samples, harmless: np.ndarray) -> dict[str, Any]:
    return samples.fields(sampler.problem.interrupted, sampler.unmet(samples), harmless) | {
        "trace": samples.mean,
        "standard_error": sampler.error(samples),
        "solver_error": samples.solver_error,
    }
