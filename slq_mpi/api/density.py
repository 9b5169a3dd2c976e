"""The density of states, and the local density of a vector or of some rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..distributed import random
from ..distributed.collectives import broadcast, same_on_all_ranks
from ..errors import InputError, check_choice, check_count, public
from ..inputs.shifts import MOST_SHIFTS
from ..krylov.controller import Progress
from ..outputs.estimates import density_sheet, draw_density
from ..quantities.ritz_range import RitzRange
from ..quantities.stopping import StoppingCriterion
from ..solvers.densities import BROADENINGS, local_density, mean_density, unit_vectors
from ..solvers.options import Task, checked_options
from ..solvers.problem import Problem, open_problem
from ..solvers.scheduler import Request
from .arguments import as_intervals, check_positive
from .results import Estimate, finished
from .types import Communicator, FileName, Interval, MatrixLike, VectorLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Density(Estimate):
    """`density` and both errors are [energy], or [site][energy] where `sites` were given."""

    _views = density_sheet, draw_density

    energies: np.ndarray
    density: np.ndarray
    eta: float
    broadening: str = "lorentzian"
    is_local: bool
    """Whether it is the spectral function of a vector or of sites, which has no probes."""
    sites: np.ndarray | None = None


@public
def density_of_states(
    A: MatrixLike,
    *,
    range: Interval | None = None,
    points: int = 401,
    energies: Sequence[float] | np.ndarray | None = None,
    eta: float | None = None,
    broadening: str = "lorentzian",
    probes: int = 32,
    seed: int = 0,
    vector: VectorLike | None = None,
    sites: Sequence[int] | np.ndarray | str | None = None,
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
) -> Density:
    """ρ(E) = Σ_λ K(E − λ)/n, where K is a Lorentzian or a Gaussian of area 1.

    Collective. It is an estimate from random probes, with a standard error. For the Lorentzian it
    equals −Im tr ((E + iη) I − A)^-1 / (πn).

    Args:
        A: As for `quadratic_form`, whose keywords from `max_iterations` on apply too.
        range: The first and last energy. By default the spectrum's ends, with a margin.
        points: How many energies, evenly spaced.
        energies: A grid of your own, in place of `range` and `points`.
        eta: The Lorentzian's half width, or the Gaussian's standard deviation. By default 1% of
            the range. The steps grow as 1/η.
        broadening: "lorentzian", or "gaussian", whose short tails keep gaps and dips sharp.
        probes: The standard error falls as 1/√(probes n). Multiples of 8 run fastest.
        seed: Chooses the probes, which are the same on any number of ranks.
        vector: Gives its local spectral function v^H K(E − A) v instead, to `tol` and with no
            sampling.
        sites: Gives the same for the unit vector of each of these rows, or of "all".
        tol: A solve stops at this relative accuracy, if the sampling error has not stopped it.
    """
    options = checked_options(A, vector, locals())
    with same_on_all_ranks(options.comm) as shared:
        criterion = StoppingCriterion(tol)
        ends = _checked_range(range)
        check_count("points", points, most=MOST_SHIFTS)
        check_count("probes", probes)
        check_count("seed", seed, 0)
        check_choice("broadening", broadening, BROADENINGS)
        if eta is not None:
            check_positive("eta", eta)
        if energies is not None and ends:
            raise InputError("Give either the energies or their range, not both.")
        if sites is not None and vector is not None:
            raise InputError("Give either a vector or sites, not both.")
        given: dict[str, Any] = {"range": ends, "points": int(points), "eta": eta and float(eta)}
        given |= {"probes": int(probes), "broadening": broadening}
        given |= {"energies": _checked_energies(energies), "sites": _checked_sites(sites)}
        shared.update(given, tol=criterion.tol, seed=seed)

    kind = "probes" if vector is None else "vector"
    named = given["energies"] or ends
    reach = max(map(abs, named)) + 10 * (eta or 0) if named else None
    task = Task(kind, criterion, arguments=given, seed=int(seed), reach=reach)
    with open_problem(A, vector, options, task) as problem:
        if len(problem.vectors) > 1:
            raise InputError("The local spectral function is of one vector; there are several.")
        rows = _rows(given["sites"], problem.matrix.n)
        grid, eta = _grid(problem, given["energies"], ends, points, eta)
        shape = BROADENINGS[broadening]
        rule = broadcast(problem.comm, shape.rule(grid, eta))
        runs = 0 if vector is not None else probes if rows is None else rows.size
        problem = problem.aimed_at(rule.shifts, runs)
        problem.checkpoint.set_shifts(rule.shifts)

        if rows is not None:
            fields = local_density(problem, shape, rule, criterion, unit_vectors(problem, rows))
        elif vector is not None:
            only = [("0", problem.vectors.items[0])]
            fields = local_density(problem, shape, rule, criterion, only)
            fields |= {name: x[0] for name, x in fields.items() if isinstance(x, np.ndarray)}
        else:
            fields = mean_density(problem, shape, rule, criterion, seed, probes)
        fields.update(energies=grid, eta=eta, broadening=broadening, sites=rows)
        return finished(problem, Density, **fields)


def _checked_range(given: object) -> list[float] | None:
    if given is None:
        return None
    ends = as_intervals(given, "The range")
    if len(ends) > 1 or not np.isfinite(ends).all():
        raise InputError(f"The range must be two finite numbers; got {given}.")
    return ends[0].tolist()


def _checked_energies(energies: object) -> list[float] | None:
    if energies is None:
        return None
    grid = _flat(energies, "iuf")
    if grid is None or not np.isfinite(grid).all():
        raise InputError(f"The energies must be a list of finite real numbers; got {energies}.")
    return grid.astype(float).tolist()


def _checked_sites(sites: object) -> list[int] | str | None:
    if sites is None or (isinstance(sites, str) and sites == "all"):
        return sites
    if (rows := _flat(sites, "iu")) is None:
        raise InputError(f'The sites must be a list of row numbers, or "all"; got {sites}.')
    return rows.tolist()


def _flat(given: object, kinds: str) -> np.ndarray | None:
    """The numbers as an array, if they are a list of one of NumPy's `kinds`."""
    try:
        array = np.array(given, ndmin=1)
    except ValueError:
        return None
    return array if array.ndim == 1 and array.size and array.dtype.kind in kinds else None


def _rows(sites: list[int] | str | None, n: int) -> np.ndarray | None:
    if sites is None:
        return None
    rows = np.arange(n) if sites == "all" else np.array(sites)
    if (wrong := rows[(rows < 0) | (rows >= n)]).size:
        raise InputError(f"The site {wrong[0]} is out of range: rows count from 0 to {n - 1}.")
    return rows


def _grid(
    problem: Problem, own: list[float] | None, ends: Any, points: int, eta: float | None
) -> tuple[np.ndarray, float]:
    """Collective. The energies, and η."""
    if own and (eta or min(own) < max(own)):
        ends = min(own), max(own)
    low, high = ends or broadcast(problem.comm, _find_range(problem, eta))
    grid = np.array(own) if own else np.linspace(low, high, points)
    return grid, float(eta or (high - low) / 100)


def _find_range(problem: Problem, eta: float | None) -> tuple[float, float]:
    """From a short run of its own. The ends are rounded, so that a repeat finds the same."""
    vector = partial(random.unit_vector, problem.matrix.partition, 0)
    norm = problem.operator.bounds.norm
    low, high = problem.solve([Request("range", vector, RitzRange())])[0].result or (-norm, norm)
    width = high - low or abs(high) or 1.0
    margin, unit = max(width / 20, 3 * (eta or 0)), 10 ** np.floor(np.log10(width / 50))
    return unit * np.floor((low - margin) / unit), unit * np.ceil((high + margin) / unit)
