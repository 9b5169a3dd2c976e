"""u^H (zI − A)^-1 v: all pairs of some vectors, or many left vectors against each v."""

import math
from functools import partial
from typing import Any

import numpy as np

from .coefficients import CoefficientSet
from .errors import InputError
from .inputs.shifts import as_shifts
from .krylov.batches import Job
from .krylov.rivals import run_left
from .krylov.steps import Source, normalise
from .options import Options
from .recurrences.pairs import Start, all_pairs, every_start
from .recurrences.stopping import Goal, Rule
from .recurrences.tally import Tally
from .result import Result
from .solver import Solver, as_given


def bilinear_forms(
    A: Any,
    V: Any,
    shifts: Any,
    *,
    left: Any = None,
    tol: float = 1e-10,
    stop: str = "bound",
    delay: int = 5,
    **options: Any,
) -> Result:
    """values[p][q][shift] = v_p^H (zI − A)^-1 v_q, each within its own bound + rounding.

    Collective. V is several vectors, in any form that `quadratic_form` takes, whose keywords
    `max_iterations`, `spectrum` and `kernel` to `resume` apply too. k vectors take k(k + 1)/2
    Lanczos processes if all is real, and else k². An element may be zero, so `tol` is relative
    to √|G_pp G_qq|.

    With `left`, one vector or several, it gives u^H (zI − A)^-1 v from one process for each v. That
    takes about twice the steps, and holds all the u in memory. The axes are [u][v][shift], without
    that of a single u or v, and `tol` is relative to |v^H (zI − A)^-1 v| ‖u‖/‖v‖.
    """
    solver = Solver(A, V, Options(**options))
    with solver.checking() as shared:
        goal = Goal(as_shifts(shifts), Rule(tol, stop, delay))
        if left is not None and (solver.options.save or solver.options.resume):
            raise InputError("A run with left vectors cannot be saved or resumed.")
        if left is not None and stop == "mu":
            raise InputError("With left vectors there is no estimate mu. Stop on bound or nu.")
        shared.update(vars(goal.rule), shifts=as_given(shifts, goal.shifts), left=left is None)
    goal = solver.rank_0s(goal)

    with solver.running():
        if left is None:
            tally, coefficients = _all_pairs(solver, solver.vectors(V)[0], goal)
        else:
            tally, coefficients = _from_left(solver, left, V, goal), None
    result = Result(
        **vars(solver.assess(goal, solver.rank_0s(tally))),
        **vars(goal.rule),
        **solver.facts(),
        method="lanczos",
        coefficients=coefficients,
    )
    solver.warn(result.warnings)
    return result


def _all_pairs(solver: Solver, sources: list[Source], goal: Goal) -> tuple[Tally, CoefficientSet]:
    solver.describe("pairs", sources, goal)
    weights, is_real = [], []
    for source in sources:
        unit, weight = normalise(solver.comm, source())
        weights.append(weight)
        is_real.append(not (solver.matrix.is_complex or np.iscomplexobj(unit)))

    def vector(start: Start) -> np.ndarray:
        if start.q is None:
            return sources[start.p]()
        u, w = (sources[p]() / math.sqrt(weights[p]) for p in (start.p, start.q))
        return u + start.phase * w

    def jobs(goals: dict[Start, Goal]) -> list[Job]:
        return [Job(start.key, partial(vector, start), each) for start, each in goals.items()]

    def solve(goals: dict[Start, Goal]) -> list[Tally]:
        return [outcome.tally for outcome in solver.batches.solve(jobs(goals))]

    solver.batches.enrol(jobs(dict.fromkeys(every_start(weights, is_real), goal)))
    tally = all_pairs(solve, goal, weights, is_real)
    chains = solver.batches.ledger.chains
    return tally, CoefficientSet(solver.spectrum, goal.rule, chains, len(sources), is_real)


def _from_left(solver: Solver, left: Any, V: Any, goal: Goal) -> Tally:
    (lefts, several_left), (sources, several_right) = solver.vectors(left), solver.vectors(V)
    units, weights = zip(*(normalise(solver.comm, source()) for source in lefts), strict=True)
    columns = []
    for source in sources:
        rows = run_left(solver.engine, source, goal, units).tally
        columns.append(Tally.stack([rows[p].times(math.sqrt(w)) for p, w in enumerate(weights)]))
    axes = [slice(None) if several else 0 for several in (several_left, several_right)]
    return Tally.stack(columns, axis=1)[tuple(axes)]
