"""Traces need few digits, so their vectors are stored in single precision where that suffices."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..operators.plain import StoredOperator
from ..quantities.spectral_bounds import SpectralBounds
from ..quantities.sums import Rule
from .problem import Problem
from .scheduler import LEAST_FILL, Scheduler
from .traces import AT_ONCE, SOLVER_SHARE, TooCoarse

LEAST_ROWS = 2**16  # a batch of fewer stays in the cache
CELLS = 256
MOST_SHIFTS = 5000  # for the forecast to cost next to nothing

T = TypeVar("T")


def in_least_precision(problem: Problem, rule: Rule, probes: int, run: Callable[[Problem], T]) -> T:
    """Collective. `run` on vectors in single precision if that looks ample, and else in double.

    A `Sampler` gives up single precision as soon as the rounding estimate passes what its solves
    are allowed, a tenth of the standard error. A run that is saved or resumed is always in double.
    """
    operator, options = problem.operator, problem.options
    if (
        isinstance(operator, StoredOperator)
        and not (options.save or options.resume)
        and problem.matrix.n >= LEAST_ROWS
        and probes >= LEAST_FILL * AT_ONCE
        and 1e-20 < operator.bounds.norm < 1e20
    ):
        single = operator.in_single_precision()
        if problem.comm.bcast(_looks_ample(single.bounds, rule, problem.matrix.n * probes)):
            problem.scheduler.leave_kernel(keeps_restarts=False)
            operator.release_kernel()
            checkpoint = problem.checkpoint.for_operator(single)
            scheduler = Scheduler(single, problem.controls, checkpoint)
            coarse = replace(problem, operator=single, checkpoint=checkpoint, scheduler=scheduler)
            with closing(single), closing(checkpoint), suppress(TooCoarse):
                found = run(coarse)
                operator.setup_seconds += single.setup_seconds
                return found
    return run(problem)


def _looks_ample(bounds: SpectralBounds, rule: Rule, samples: int) -> bool:
    """A forecast, for eigenvalues spread evenly over the interval that holds them.

    `samples` is the probes times n. For each row, a sum Σ w_j G(z_j) then rounds by
    e Σ |w_j| mean |z_j − λ|^-2, and its standard error is std(Σ w_j/(z_j − λ)) √(2/samples).
    """
    z, width = bounds.place(rule.shifts)[0], bounds.high - bounds.low
    if z.size > MOST_SHIFTS or not 0 < width < np.inf:
        return False
    logs = np.log(z[:, None] - np.linspace(bounds.low, bounds.high, CELLS + 1))
    means = -np.diff(logs) * CELLS / width  # of 1/(z − λ) in each cell
    squares = abs(means.imag.mean(axis=1) / z.imag)
    rounding = bounds.backward_error(bounds.norm) * (abs(rule.weights) @ squares)
    error = np.std((rule.weights @ means).real, axis=1) * np.sqrt(2 / samples)
    return bool((rounding <= SOLVER_SHARE * error).all())
