"""The density of states, and the local spectral function of a vector."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..distributed import random
from ..distributed.collectives import broadcast, same_on_all_ranks
from ..errors import InputError, check_count
from ..inputs.shifts import MOST_SHIFTS
from ..krylov.controller import Progress
from ..quantities.resolvent import Resolvent
from ..quantities.ritz_range import RitzRange
from ..quantities.stopping import StoppingCriterion
from ..solvers.identity import Task
from ..solvers.options import checked_options
from ..solvers.problem import Problem, open_problem
from ..solvers.scheduler import Request
from ..solvers.traces import Samples, sample_traces
from .arguments import as_intervals, check_positive
from .results import Estimate, finished
from .types import Communicator, FileName, Interval, MatrixLike, VectorLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Density(Estimate):
    """`density`, `standard_error` and `solver_error` have one entry for each of the `energies`."""

    energies: np.ndarray
    density: np.ndarray
    eta: float
    is_local: bool
    """Whether it is the spectral function of one vector, which has no probes."""


def density_of_states(
    A: MatrixLike,
    *,
    range: Interval | None = None,
    points: int = 401,
    eta: float | None = None,
    probes: int = 32,
    seed: int = 0,
    vector: VectorLike | None = None,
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
) -> Density:
    """ρ(E) = −Im tr ((E + iη) I − A)^-1 / (πn): each eigenvalue as a Lorentzian of area 1/n.

    Collective. It is an estimate from random probes, with a standard error.

    Args:
        A: As for `quadratic_form`, whose keywords from `max_iterations`
            on apply too.
        range: The first and last energy. By default the spectrum's ends, with a margin.
        points: How many energies, evenly spaced.
        eta: The Lorentzian's half width. By default 1% of the range. The steps grow as 1/η.
        probes: The standard error falls as 1/√(probes n). Multiples of 8 run fastest.
        seed: Chooses the probes, which are the same on any number of ranks.
        vector: Gives its local spectral function −Im v^H ((E + iη) I − A)^-1 v / π instead, to
            `tol` and with no sampling.
        tol: A solve stops at this relative accuracy, if the sampling error has not stopped it.
    """
    options = checked_options(A, vector, locals())
    with same_on_all_ranks(options.comm) as shared:
        criterion = StoppingCriterion(tol)
        ends = None if range is None else as_intervals(range, "The range", most=1)[0].tolist()
        check_count("points", points, most=MOST_SHIFTS)
        check_count("probes", probes)
        check_count("seed", seed, 0)
        if eta is not None:
            check_positive("eta", eta)
        given = {"range": ends, "points": int(points), "eta": eta and float(eta)}
        given["probes"] = int(probes)
        shared.update(given, tol=criterion.tol, seed=seed)

    is_local = vector is not None
    task = Task("vector" if is_local else "probes", criterion, arguments=given, seed=int(seed))
    with open_problem(A, vector, options, task) as problem:
        if len(problem.vectors) > 1:
            raise InputError("The local spectral function is of one vector; there are several.")
        low, high = ends or broadcast(problem.comm, _find_range(problem, eta))
        eta = float(eta or (high - low) / 100)
        energies = np.linspace(low, high, points)
        resolvent = Resolvent(energies + 1j * eta, criterion)
        problem.checkpoint.set_shifts(resolvent.shifts)
        weights = np.full((points, 1), 1j / np.pi)  # Re (i G) = −Im G
        if is_local:
            samples = Samples(weights)
            samples.add(problem.solve([Request("0", problem.vectors.items[0], resolvent)])[0])
            samples = broadcast(problem.comm, samples)
            fields = samples.fields(problem) | {"standard_error": np.zeros(points), "probes": 0}
        else:
            weights /= problem.matrix.n
            samples = sample_traces(problem, resolvent, weights, seed, probes, probes, np.inf)
            fields = samples.fields(problem)
        fields.update(energies=energies, density=samples.mean, eta=eta, is_local=is_local)
        return finished(problem, Density, **fields)


def _find_range(problem: Problem, eta: float | None) -> tuple[float, float]:
    """From a short run of its own. The ends are rounded, so that a repeat finds the same."""
    vector, norm = partial(random.unit_vector, problem.matrix.partition, 0), problem.matrix.norm
    low, high = problem.solve([Request("range", vector, RitzRange())])[0].result or (-norm, norm)
    width = high - low or abs(high) or 1.0
    margin, unit = max(width / 20, 3 * (eta or 0)), 10 ** np.floor(np.log10(width / 50))
    return unit * np.floor((low - margin) / unit), unit * np.ceil((high + margin) / unit)
