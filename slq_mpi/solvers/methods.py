"""The paper's five methods, each as a process and a quantity. Every function is collective."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..distributed.collectives import on_root
from ..inputs.vectors import StartVector
from ..krylov.cocg import SeedController, SeedProcess
from ..krylov.controller import Controller
from ..krylov.iterate import iterate
from ..krylov.projecting import ProjectingLanczos
from ..quantities import galerkin, minres
from ..quantities.approximation import Approximation
from ..quantities.history import History
from ..quantities.quantity import Outcome
from ..quantities.residual import ResidualResolvent
from ..quantities.resolvent import Resolvent
from .direct import solve_directly
from .problem import Problem


class Solution(NamedTuple):
    outcomes: list[Outcome[Approximation]]  # one for each vector
    quantity: Resolvent | ResidualResolvent
    seeds: tuple[complex, ...] = ()

    def history(self, problem: Problem) -> History:
        """The results for the first vector, after each of its steps."""

        def replayed() -> History:
            tridiagonal = self.outcomes[0].tridiagonal
            evaluator = self.quantity.evaluator(problem.operator.bounds, tridiagonal)
            evaluator.update(tridiagonal)  # type: ignore[arg-type]
            return evaluator.history()

        return on_root(problem.comm, replayed)


def _lanczos(problem: Problem, resolvent: Resolvent, seed: complex | None) -> Solution:
    return Solution(problem.solve_each(resolvent), resolvent)


def _minres(problem: Problem, resolvent: Resolvent, seed: complex | None) -> Solution:
    quantity = ResidualResolvent(resolvent, minres)
    return Solution([project(problem, v, quantity) for v in problem.vectors], quantity)


def _seeded(
    problem: Problem, resolvent: Resolvent, seed: complex | None, is_cocr: bool
) -> Solution:
    """The first seed is by default the shift nearest the spectrum."""
    if seed is None:
        distance = problem.operator.bounds.place(resolvent.shifts)[1]
        seed = complex(resolvent.shifts[np.argmax(distance <= 1.001 * distance.min())])
    quantity, outcomes, seeds = ResidualResolvent(resolvent, galerkin), [], []
    for vector in problem.vectors:
        process = SeedProcess(problem.operator, vector(), resolvent.shifts, seed, is_cocr)
        outcomes += iterate(process, SeedController(process, [quantity], problem.controls))
        seeds += process.seeds
    return Solution(outcomes, quantity, tuple(seeds))


def _direct(problem: Problem, resolvent: Resolvent, seed: complex | None) -> Solution:
    return Solution(solve_directly(problem, resolvent), resolvent)


METHODS: dict[str, Callable[[Problem, Resolvent, complex | None], Solution]] = {
    "lanczos": _lanczos,
    "minres": _minres,
    "cocg": partial(_seeded, is_cocr=False),
    "cocr": partial(_seeded, is_cocr=True),
    "direct": _direct,
}


def project(
    problem: Problem, v: StartVector, quantity: ResidualResolvent, lefts: Sequence[np.ndarray] = ()
) -> Outcome[Approximation]:
    """Run the Lanczos process on v, for a quantity that needs projections of its basis."""
    process = ProjectingLanczos(problem.operator, v(), lefts)
    return iterate(process, Controller(process, [quantity], problem.controls))[0]
