"""Counting the eigenvalues in intervals, by a contour integral of the resolvent's trace.

For the interval (c − r, c + r) and z_j = c + r exp(−(2j + 1)πi/(2m)), j = 0 … m − 1,

    Σ_j Re[(z_j − c) tr (z_j I − A)^-1] / m  =  Σ_λ 1/(1 + ((λ − c)/r)^(2m))

so an eigenvalue counts 1 well inside, 1/2 at an end and 0 well outside.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..distributed.collectives import same_on_all_ranks
from ..errors import check_count
from ..inputs.shifts import circle
from ..krylov.controller import Progress
from ..quantities.resolvent import Resolvent
from ..quantities.stopping import StoppingCriterion
from ..solvers.identity import Task
from ..solvers.options import checked_options
from ..solvers.problem import open_problem
from ..solvers.traces import sample_traces
from .arguments import as_intervals, check_positive
from .results import Estimate, finished
from .types import Communicator, FileName, Interval, MatrixLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Count(Estimate):
    """`count`, both errors and `edge_width` are floats for one interval, and arrays for several."""

    intervals: np.ndarray
    """A row (low, high) for each."""
    count: Any
    edge_width: Any
    """Across each end, an eigenvalue's share of the count falls from 0.9 to 0.1 in this width."""
    nodes: int


def count_eigenvalues(
    A: MatrixLike,
    interval: Interval | Sequence[Interval] | np.ndarray,
    *,
    probes: int = 32,
    standard_error: float | None = None,
    max_probes: int = 10_000,
    nodes: int = 16,
    seed: int = 0,
    tol: float = 1e-10,
    max_iterations: int = 100_000,
    spectrum: Interval | None = None,
    symmetrize: str | None = None,
    kernel: str = "auto",
    reorder: bool = True,
    comm: Communicator | None = None,
    progress: Progress | None = None,
    save: FileName | None = None,
    save_every: float = 600.0,
    time_limit: float | None = None,
    resume: FileName | None = None,
) -> Count:
    """An estimate of Σ_λ 1/(1 + ((λ − c)/r)^(2 nodes)), the smoothed count in (c − r, c + r).

    Collective. Sampling, the solves and the smoothing each have their own figure in the result.

    Args:
        A: As for `quadratic_form`, whose keywords from `max_iterations`
            on apply too.
        interval: (low, high), or a list of such pairs, which all use the same probes.
        probes: The standard error is about √(2 count/probes). Multiples of 8 run fastest.
        standard_error: Add probes, up to `max_probes`, until every count's is at most this.
        nodes: Shifts on the half circle. Twice as many halve the edge, and double the steps.
        seed: Chooses the probes, which are the same on any number of ranks.
        tol: A solve stops at this relative accuracy, if the sampling error has not stopped it.
    """
    options = checked_options(A, None, locals())
    with same_on_all_ranks(options.comm) as shared:
        criterion, intervals = StoppingCriterion(tol), as_intervals(interval, "The interval")
        check_count("probes", probes, 1 if standard_error is None else 2)
        check_count("max_probes", max_probes)
        check_count("nodes", nodes, most=10_000)
        check_count("seed", seed, 0)
        if standard_error is not None:
            check_positive("standard_error", standard_error)
        given: dict[str, Any] = {
            "probes": int(probes),
            "max_probes": int(max_probes),
            "nodes": int(nodes),
        }
        given |= {"standard_error": standard_error and float(standard_error)}
        shared.update(given, tol=criterion.tol, interval=intervals, seed=seed)

    centres, radii = intervals.mean(axis=1)[:, None], np.diff(intervals) / 2
    arms, target = radii * circle(nodes), standard_error or np.inf
    resolvent = Resolvent((centres + arms).ravel(), criterion)
    given["interval"] = intervals.tolist()
    task = Task("probes", criterion, resolvent.shifts, arguments=given, seed=int(seed))
    with open_problem(A, None, options, task) as problem:
        most = max(probes, max_probes) if standard_error else probes
        samples = sample_traces(problem, resolvent, arms / nodes, seed, probes, most, target)

        unmet = None
        if standard_error and (worst := samples.deviation.max() / np.sqrt(most)) > target:
            unmet = f"The standard error is {worst:.2g} after {most:,} probes. Raise --max-probes."
        edges = radii[:, 0] * (9 ** (0.5 / nodes) - 9 ** (-0.5 / nodes))
        fields = samples.fields(problem, unmet) | {"count": samples.mean, "edge_width": edges}
        if np.ndim(interval) == 1:
            for name in ("count", "edge_width", "standard_error", "solver_error"):
                fields[name] = float(fields[name][0])
        return finished(problem, Count, **fields, intervals=intervals, nodes=int(nodes))
