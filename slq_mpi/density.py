"""The density of states, and the local spectral function of a vector."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .errors import InputError
from .inputs.shifts import MOST_SHIFTS
from .krylov.batches import Job
from .krylov.steps import Source
from .options import Options, as_intervals, check_count, check_positive
from .parallel import random
from .recurrences.spectrum import extreme_ritz_values
from .recurrences.stopping import Goal, Rule
from .solver import Solver
from .traces import Estimate, Samples, sample_traces

RANGE_STEPS = 60  # enough to bring the extreme Ritz values within about 1% of the spectrum's ends


@dataclass(frozen=True, eq=False, kw_only=True)
class Density(Estimate):
    """`density`, `standard_error` and `solver_error` have one entry for each of the `energies`."""

    energies: np.ndarray
    density: np.ndarray
    eta: float
    is_local: bool
    """Whether it is the spectral function of one vector, which has no probes."""


def density_of_states(
    A: Any,
    *,
    range: tuple[float, float] | None = None,
    points: int = 401,
    eta: float | None = None,
    probes: int = 32,
    seed: int = 0,
    vector: Any = None,
    tol: float = 1e-10,
    **options: Any,
) -> Density:
    """ρ(E) = −Im tr ((E + iη) I − A)^-1 / (πn): each eigenvalue as a Lorentzian of area 1/n.

    Collective. It is an estimate from random probes, with a standard error.

    Args:
        A: As for `quadratic_form`, whose keywords `max_iterations`, `spectrum` and `kernel` to
            `resume` apply too.
        range: The first and last energy. By default the spectrum's ends, with a margin.
        points: How many energies, evenly spaced.
        eta: The Lorentzian's half width. By default 1% of the range. The steps grow as 1/η.
        probes: The standard error falls as 1/√(probes n). Multiples of 8 run fastest.
        seed: Chooses the probes, which are the same on any number of ranks.
        vector: Gives its local spectral function −Im v^H ((E + iη) I − A)^-1 v / π instead, to
            `tol` and with no sampling.
        tol: A solve stops at this relative accuracy, if the sampling error has not stopped it.
    """
    solver = Solver(A, "ones" if vector is None else vector, Options(**options))
    with solver.checking() as shared:
        rule = Rule(tol)
        ends = None if range is None else as_intervals(range, "The range", most=1)[0].tolist()
        check_count("points", points, most=MOST_SHIFTS)
        check_count("probes", probes)
        check_count("seed", seed, 0)
        if eta is not None:
            check_positive("eta", eta)
        shared.update(tol=rule.tol, range=ends, points=points, eta=eta, probes=probes, seed=seed)

    with solver.running():
        sources = None if vector is None else solver.vectors(vector)[0]
        if sources and len(sources) > 1:
            raise InputError("The local spectral function is of one vector; there are several.")
        given = {"range": ends, "points": int(points), "eta": eta and float(eta)}
        given["probes"] = int(probes)
        plan = Goal(np.array([1j]), rule)
        solver.describe("vector" if sources else "probes", sources or int(seed), plan, **given)

        low, high = solver.rank_0s(_find_range(solver, eta)) if ends is None else ends
        eta = float(eta or (high - low) / 100)
        energies = np.linspace(low, high, points)
        goal = Goal(energies + 1j * eta, rule)
        solver.aim_at(goal)
        weights = np.full((points, 1), 1j / np.pi)  # Re (i G) = −Im G
        if sources:
            samples = _local(solver, sources[0], goal, weights)
        else:
            weights /= solver.matrix.n
            samples = sample_traces(solver, goal, weights, seed, probes, probes, np.inf)

    fields = samples.fields(solver)
    if sources:
        fields.update(standard_error=np.zeros(points), probes=0)
    result = Density(
        **fields, energies=energies, density=samples.mean, eta=eta, is_local=bool(sources)
    )
    solver.warn(result.warnings)
    return result


def _local(solver: Solver, source: Source, goal: Goal, weights: np.ndarray) -> Samples:
    samples = Samples(weights)
    samples.add(solver.batches.solve([Job("0", source, goal)])[0])
    return solver.rank_0s(samples)


def _find_range(solver: Solver, eta: float | None) -> tuple[float, float]:
    """From a short run of its own. The ends are rounded, so that a repeat finds the same."""
    vector = partial(random.unit_vector, solver.matrix.split, 0)
    job = Job("range", vector, Goal(np.array([1j]), Rule(tol=0)))
    chain = solver.batches.solve([job], RANGE_STEPS)[0].chain.until(RANGE_STEPS)
    low, high = extreme_ritz_values(chain) if chain.k else (-solver.matrix.norm, solver.matrix.norm)
    width = high - low or abs(high) or 1.0
    margin, unit = max(width / 20, 3 * (eta or 0)), 10 ** np.floor(np.log10(width / 50))
    return unit * np.floor((low - margin) / unit), unit * np.ceil((high + margin) / unit)
