"""The runs that need projections of each basis vector: MINRES, COCG, COCR and left vectors.

All are collective.
"""

from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np

from ..recurrences import galerkin, minres
from ..recurrences.residual_tracker import ResidualTracker
from ..recurrences.stopping import Goal
from .cocg import SeedProcess
from .engine import Engine, Outcome
from .judge import SeedJudge
from .lanczos import Lanczos, Position
from .loop import Order
from .steps import Source


def run_minres(engine: Engine, v: Source, goal: Goal) -> Outcome:
    return engine.run(_lanczos(engine, v, []), _tracker(engine, goal, minres))[0]


def run_left(engine: Engine, v: Source, goal: Goal, lefts: Sequence[np.ndarray]) -> Outcome:
    """u^H (zI − A)^-1 v for unit vectors u, with a row of the tally for each."""
    return engine.run(_lanczos(engine, v, lefts), _tracker(engine, goal, galerkin, len(lefts)))[0]


def run_seeded(
    engine: Engine, v: Source, goal: Goal, seed: complex | None, is_cocr: bool
) -> tuple[Outcome, list[complex]]:
    """Also returns the seeds in turn. The first is by default the shift nearest the spectrum."""
    if seed is None:
        distance = engine.spectrum.place(goal.shifts)[1]
        seed = complex(goal.shifts[np.argmax(distance <= 1.001 * distance.min())])
    process = SeedProcess(engine.steps.get(complex), engine.matrix, v(), goal.shifts, seed, is_cocr)

    def obey(order: Order) -> None:
        if order.seed >= 0:
            process.switch(order.seed)

    return engine.run(process, _tracker(engine, goal, galerkin), obey, SeedJudge)[0], process.seeds


def _lanczos(engine: Engine, v: Source, lefts: Sequence[np.ndarray]) -> Lanczos:
    start = Position.at_start(engine.matrix, v())
    step, q = engine.steps.get(start.dtype), start.vectors()[0]
    return Lanczos(step, engine.matrix.norm, [start], [q, *lefts])


def _tracker(
    engine: Engine, goal: Goal, method: ModuleType, lefts: int = 0
) -> Callable[[], list[ResidualTracker]]:
    return lambda: [ResidualTracker(goal, engine.spectrum, method, lefts, engine.records)]
