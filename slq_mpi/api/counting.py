"""Counting the eigenvalues in intervals, by a contour integral of the resolvent's trace.

The integral is a sum Re Σ_j w_j tr (z_j I − A)^-1, in which an eigenvalue counts 1 well inside
the interval, 1/2 at an end and 0 well outside.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..distributed.collectives import broadcast, same_on_all_ranks
from ..errors import InputError, check_count, public
from ..krylov.controller import Progress
from ..outputs.estimates import count_sheet, draw_counts
from ..quantities.stopping import StoppingCriterion
from ..quantities.verdict import Status
from ..solvers.counts import SUMS, Counts, Edges, count_within
from ..solvers.inertia import count_exactly
from ..solvers.options import Task, checked_options
from ..solvers.problem import Problem, open_problem
from .arguments import as_intervals
from .results import Estimate, finished
from .sampling import checked_budget
from .types import Communicator, FileName, Interval, MatrixLike

_OF_EACH = ("count", "standard_error", "solver_error", "smoothing_error", "edge_width")


@dataclass(frozen=True, eq=False, kw_only=True)
class Count(Estimate):
    """`count`, the errors and `edge_width` are floats for one interval, and arrays for several."""

    _views = count_sheet, draw_counts

    intervals: np.ndarray
    """A row (low, high) for each."""
    count: Any
    smoothing_error: Any
    """An estimate of how far the smooth edges have moved the count from the exact one."""
    edge_width: Any
    """Across the blunter end, an eigenvalue's share falls from 0.9 to 0.1 in this width."""
    nodes: int
    """The most shifts on an interval's contour. It is 0, like `probes`, for an exact count."""


@public
def count_eigenvalues(
    A: MatrixLike,
    interval: Interval | Sequence[Interval] | np.ndarray,
    *,
    probes: int = 32,
    standard_error: float | None = None,
    max_probes: int = 10_000,
    nodes: int | None = None,
    exact: bool = False,
    seed: int = 0,
    tol: float = 1e-10,
    max_iterations: int = 100_000,
    spectrum: Interval | None = None,
    B: MatrixLike | None = None,
    mass_solver: str = "auto",
    shift_invert: float | str | None = None,
    symmetrize: str | None = None,
    kernel: str = "auto",
    reorder: bool = True,
    comm: Communicator | None = None,
    progress: Progress | bool | None = None,
    save: FileName | None = None,
    save_every: float = 600.0,
    time_limit: float | None = None,
    resume: FileName | None = None,
) -> Count:
    """An estimate of how many eigenvalues lie in each interval.

    Collective. Sampling, the solves and the smoothing of the ends each have their own error in the
    result. An eigenvalue that lies on an end counts 1/2, and brings a warning.

    Args:
        A: As for `quadratic_form`, whose keywords from `max_iterations` on apply too.
        interval: (low, high), or a list of such pairs, which all use the same probes. An end may
            be infinite.
        probes: The standard error is about √(2 count/probes). Multiples of 8 run fastest.
        standard_error: Add probes, up to `max_probes`, until every count's is at most this.
        nodes: By default each end is sharpened until the smoothing error is below the standard
            error. With `nodes`, the count in (c − r, c + r) is Σ_λ 1/(1 + ((λ − c)/r)^(2 nodes))
            instead. Twice as many then halve the edge, and double the steps.
        exact: Count by a sparse factorisation at each end instead, with no probes and no error.
            An eigenvalue on an end is then left out, with a warning.
        seed: Chooses the probes, which are the same on any number of ranks.
        tol: A solve stops at this relative accuracy, if the sampling error has not stopped it.
    """
    options = checked_options(A, None, locals())
    with same_on_all_ranks(options.comm) as shared:
        criterion, intervals = StoppingCriterion(tol), as_intervals(interval, "The interval")
        budget, given = checked_budget(probes, standard_error, max_probes, seed)
        if nodes is not None:
            check_count("nodes", nodes, most=10_000)
        given["nodes"] = nodes = nodes and int(nodes)
        if exact and (save or resume):
            raise InputError("An exact count has no steps, so it cannot be saved or resumed.")
        shared.update(given, tol=criterion.tol, interval=intervals, seed=seed, exact=bool(exact))

    # JSON has no infinity.
    given["interval"] = [[x if np.isfinite(x) else str(x) for x in e] for e in intervals.tolist()]
    task = Task("probes", criterion, arguments=given, seed=int(seed), needs_entries=bool(exact))
    with open_problem(A, None, options, task) as problem:
        if exact:
            fields = _exact_fields(problem, intervals)
        else:
            edges = broadcast(problem.comm, Edges.first(problem.operator, intervals, nodes))
            shifts = broadcast(problem.comm, edges.rule().shifts)
            problem = problem.aimed_at(shifts, budget.least)
            problem.checkpoint.set_shifts(shifts)
            counts = count_within(problem, edges, criterion, seed, budget)
            fields = broadcast(problem.comm, _fields(problem, counts, intervals))
        if np.ndim(interval) == 1:
            fields |= {name: float(fields[name][0]) for name in _OF_EACH}
        return finished(problem, Count, **fields, intervals=intervals)


def _exact_fields(problem: Problem, intervals: np.ndarray) -> dict[str, Any]:
    count, warnings = count_exactly(problem.pencil, intervals)
    return {name: np.zeros(count.size) for name in _OF_EACH} | {
        "count": count.astype(float),
        **dict.fromkeys(("probes", "iterations", "nodes"), 0),
        "status": Status.ROUNDING_LIMITED if warnings else Status.CONVERGED,
        "warnings": tuple(warnings),
    }


def _fields(problem: Problem, counts: Counts, intervals: np.ndarray) -> dict[str, Any]:
    edges, samples, sampler = counts.edges, counts.samples, counts.sampler
    error, smoothing = sampler.error(samples), edges.smoothing_error(samples, problem.matrix.n)
    harmless = np.maximum(smoothing, error).repeat(SUMS) / 10
    fields = samples.fields(problem.interrupted, sampler.unmet(samples), harmless)

    blurred = counts.blurred(error)
    if blurred.any() and not edges.nodes and not problem.interrupted:
        fields["warnings"] += (_blurred_ends(intervals, counts, blurred),)
        if fields["status"] != Status.NOT_CONVERGED:
            fields["status"] = Status.ESTIMATED

    removed = problem.pencil.reduction.removed[:, None, None]
    sides = np.diff(np.sign(intervals - removed), axis=2)  # 2 inside, and 1 on an end
    return fields | {
        "count": counts.count + sides.sum(axis=(0, 2)) / 2,
        "standard_error": error,
        "solver_error": counts.solver_error,
        "smoothing_error": smoothing + (sides == 1).sum(axis=(0, 2)) / 2,
        "edge_width": edges.spans,
        "nodes": edges.most_nodes,
    }


def _blurred_ends(intervals: np.ndarray, counts: Counts, blurred: np.ndarray) -> str:
    found = intervals, counts.edges.widths, counts.edges.errors(counts.samples)
    ends = {
        end: f"about {2 * error:.3g} within {4 * width:.1e} of the end {end:.12g}"
        for end, width, error in zip(*(array[blurred] for array in found), strict=True)
    }
    named = [*ends.values()][:4] + [f"some near {len(ends) - 4:,} more ends"] * (len(ends) > 4)
    return (
        f"Eigenvalues lie on an end, or too near it to tell on which side: {', and '.join(named)}. "
        "Each counts about 1/2, and the smoothing error allows for that. Move the end."
    )
