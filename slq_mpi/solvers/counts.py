"""Counting eigenvalues: the filters for some intervals, and sharpening their edges."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..distributed.collectives import broadcast
from ..operators.operator import Operator
from ..quantities import filters
from ..quantities.inverted_bounds import InvertedBounds
from ..quantities.stopping import StoppingCriterion
from ..quantities.sums import ResolventSums, Rule
from .precision import in_least_precision
from .problem import Problem
from .samples import Samples
from .traces import Budget, PlainProbes, Sampler

NEGLIGIBLE = 1e-6  # of an eigenvalue
# Sharpening ends once a probe takes the most of: a multiple of its first steps, a number of
# steps, and a number of steps times rows.
MOST_GROWTH, MOST_STEPS, MOST_WORK = 16, 2000, 10**8
# The sums of an interval: its count, the graded filter's count, and three moments at each end.
SUMS = 8


@dataclass(frozen=True)
class Edges:
    """The `ends` of the intervals, and the `widths` of their edges, each as [interval][end].

    With `nodes`, the count is that of the even circle, and the graded one shows its error.
    """

    ends: np.ndarray
    widths: np.ndarray
    is_outside: np.ndarray  # of the spectrum, for certain
    nodes: int | None

    @classmethod
    def first(cls, operator: Operator, intervals: np.ndarray, nodes: int | None) -> "Edges":
        """An end far outside the spectrum is moved in, unless `nodes` fixes the filter."""
        bounds, size = operator.bounds, operator.bounds.norm or 1.0
        reach = 30 * np.sqrt(operator.matrix.n) * size  # `norm` may be a typical eigenvalue only
        low, high = max(bounds.low, -reach), min(bounds.high, reach)
        margin = max(high - low, 1e-3 * size)
        near = np.array([-2, -1]) * margin + low, np.array([1, 2]) * margin + high
        ends = np.clip(intervals, *near)
        inside = np.diff(np.clip(ends, low, high))
        inside = np.where(inside > 0, inside, np.diff(ends))
        closer = np.clip(ends, low - inside, high + inside)
        ends = np.where(np.diff(closer) > 0, closer, ends)
        widths = np.minimum(inside, 4 * size) / 64
        if nodes:
            is_kept = np.isfinite(intervals).all(axis=1) & (
                abs(intervals) < bounds.penalty / 8
            ).all(1)
            ends = np.where(is_kept[:, None], intervals, ends)
            widths = np.diff(ends) * min(1 / (4 * nodes), filters.WIDEST)
        widths = np.minimum(widths, filters.WIDEST * np.diff(ends))
        # Off the spectrum a sharp edge costs no steps.
        gaps = bounds.gap(ends)
        is_outside = gaps > widths
        widths = np.where(is_outside, np.minimum(widths, gaps / 400), widths)
        return cls(ends, widths, is_outside, nodes)

    def rule(self) -> Rule:
        rules = []
        for ends, widths in zip(self.ends, self.widths, strict=True):
            graded = filters.graded_circle(ends, widths)
            if self.nodes:
                rules += [filters.even_circle(ends[0], ends[1], self.nodes), graded]
            else:
                rules.append(Rule(graded.shifts, graded.weights.repeat(2, axis=0)))
            rules += map(filters.edge_moments, ends, widths)
        return Rule.join(rules)

    def errors(self, samples: Samples) -> np.ndarray:
        """An estimate of how far each edge of the graded filter moves its count."""
        moments = samples.mean.reshape(-1, SUMS)[:, 2:].reshape(-1, 2, 3)
        return filters.edge_error(moments, self.widths / np.diff(self.ends))

    def smoothing_error(self, samples: Samples, n: int) -> np.ndarray:
        count, graded = samples.mean.reshape(-1, SUMS).T[:2]
        return abs(count - graded) + self.errors(samples).sum(axis=1) + n * filters.RIPPLE

    @property
    def most_nodes(self) -> int:
        circles = map(filters.graded_circle, self.ends, self.widths)
        return self.nodes or max(circle.shifts.size for circle in circles)

    @property
    def spans(self) -> np.ndarray:
        """For each interval, the width in which an eigenvalue's share falls from 0.9 to 0.1."""
        if self.nodes:
            return np.diff(self.ends)[:, 0] * np.sinh(np.log(3) / self.nodes)
        inner = np.where(self.is_outside, 0, self.widths).max(axis=1)
        return 2 * np.log(9) * np.where(inner > 0, inner, self.widths.max(axis=1))


@dataclass(frozen=True)
class Counts:
    """The samples for some edges. Each array has an entry for each interval."""

    edges: Edges
    samples: Samples
    sampler: Sampler

    @property
    def count(self) -> np.ndarray:
        return np.maximum(self.samples.mean[::SUMS], 0)

    @property
    def solver_error(self) -> np.ndarray:
        return self.samples.solver_error[::SUMS]

    def blurred(self, standard_error: np.ndarray) -> np.ndarray:
        """Which edges to sharpen, as [interval][end], for the smoothing to stay below this."""
        errors = self.edges.errors(self.samples)
        allowed = np.maximum(np.maximum(standard_error, 4 * self.solver_error), NEGLIGIBLE)[:, None]
        return (errors.sum(axis=1, keepdims=True) > allowed) & (errors > allowed / 2)


def count_within(
    problem: Problem, edges: Edges, criterion: StoppingCriterion, seed: int, budget: Budget
) -> Counts:
    """Collective. The first probes choose the edges; all run again if they were misleading."""
    rule = edges.rule()
    counts = Rule(rule.shifts, rule.weights[::SUMS])
    run = partial(_count, edges=edges, criterion=criterion, seed=seed, budget=budget)
    return in_least_precision(problem, counts, budget.least, run)


def _count(
    problem: Problem, edges: Edges, criterion: StoppingCriterion, seed: int, budget: Budget
) -> Counts:
    operator, n = problem.operator, problem.matrix.n
    is_certain = edges.is_outside.all(axis=1) | _is_diagonal(problem)
    error = partial(_standard_error, is_certain=is_certain)

    def pilot(edges: Edges) -> Counts:
        sums = ResolventSums(edges.rule(), criterion, problem.pencil.plain.bounds)
        probes = PlainProbes(operator, seed)
        sampler = Sampler(problem, sums, probes, budget, error, lambda x: x[::SUMS].repeat(SUMS))
        return Counts(edges, sampler.pilot(), sampler)

    # Only a batch goes on where it stood. Single probes begin again, so they take longer strides.
    stride = 1.5 if operator.batch_width(operator.dtype) > 1 else 2.5
    counts, factor, is_pilot = pilot(edges), stride, True
    most_steps = max(MOST_GROWTH * counts.samples.iterations, MOST_STEPS, MOST_WORK // n)
    narrowest = np.maximum(1e3 * _resolution(problem, edges.ends), 1e-15 * edges.widths)
    may_sharpen = not edges.nodes
    while True:
        samples, sampler, widths = counts.samples, counts.sampler, counts.edges.widths
        # The pilot leaves a margin, and a wide one while that costs next to nothing.
        margin = 0.4 if samples.iterations * n < MOST_WORK / 100 else 0.8
        goal = margin * sampler.expected_error(samples)[::SUMS] if is_pilot else error(samples)
        if is_pilot and samples.count == 1:
            goal = np.sqrt(2 * counts.count)
        which = broadcast(problem.comm, counts.blurred(goal) & (widths > narrowest))
        is_stuck = problem.interrupted or samples.unfinished or samples.iterations >= most_steps
        if may_sharpen and which.any() and not is_stuck:
            sharper = pilot(replace(edges, widths=np.where(which, widths / factor, widths)))
            if sharper.samples.unfinished:  # the step limit leaves the blunter edges better
                may_sharpen = False
                continue
            # While the steps hardly grow, the ends lie in gaps, and sharpness is cheap.
            factor = stride * (2 if sharper.samples.iterations < 1.2 * samples.iterations else 1)
            counts, is_pilot = sharper, True
        elif is_pilot:
            counts, is_pilot = replace(counts, samples=sampler.finish(samples)), False
        else:
            return counts


def _resolution(problem: Problem, ends: np.ndarray) -> np.ndarray:
    """How far rounding can move an eigenvalue that lies near each end."""
    bounds, plain = problem.operator.bounds, problem.pencil.plain.bounds
    if isinstance(bounds, InvertedBounds):
        return bounds.solve_error + plain.backward_error(abs(ends) + abs(bounds.sigma))
    return plain.backward_error(plain.norm + abs(ends), ends)


def _standard_error(samples: Samples, is_certain: np.ndarray) -> np.ndarray:
    """Student's, with a floor for small counts: a few probes may well agree by chance.

    An eigenvalue adds at most 2 to a probe's variance. One whose vector lies on three rows gives
    the same sample three times out of four, so the doubt fades by that factor a probe.
    """
    doubt = 2 * np.clip(samples.mean[::SUMS], 1, 4) * min(0.75 ** (samples.count - 6), 1)
    floor = np.where(is_certain, 0, np.sqrt(doubt / max(samples.count, 1)))
    return np.maximum(samples.student_error()[::SUMS], floor)


def _is_diagonal(problem: Problem) -> bool:
    """Collective. Then all probes give the same."""
    rows, is_diagonal = problem.matrix.rows, False
    if rows and not problem.pencil.mass and rows.entries <= rows.partition.size:
        own = rows.as_scipy()[0]
        is_diagonal = np.count_nonzero(own.diagonal()) == np.count_nonzero(own.data)
        is_diagonal &= not rows.ghosts.size
    return all(problem.comm.allgather(is_diagonal))
