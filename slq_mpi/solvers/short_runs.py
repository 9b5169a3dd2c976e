"""Telling a run that is too short to repay the reordering of its matrix."""

from dataclasses import replace

import numpy as np

from ..operators.matrix import Matrix
from .options import Options, Task

# The products that repay it, on one rank and on several, where rows must also be moved.
BREAK_EVEN = 20, 60


def without_idle_reordering(options: Options, matrix: Matrix, task: Task, vectors: int) -> Options:
    """Collective. The options, with `reorder` off if all the vectors need only a few products.

    A run that is saved or resumed may grow, and must keep its order. A mass matrix takes many
    products in every step.
    """
    if options.save or options.resume or options.B is not None:
        return options
    steps = float(options.max_iterations)
    low, high = matrix.interval
    is_plain = task.is_resolvent and task.shifts.size and task.criterion.tol
    if is_plain and 0 < high - low < np.inf:
        # The error falls like ρ^(−2k), for the largest Bernstein ellipse that holds no shift.
        with np.errstate(all="ignore"):
            log_rho = np.arccosh((2 * task.shifts - low - high) / (high - low)).real.min()
            steps = min(steps, -np.log(task.criterion.tol) / (2 * abs(log_rho)))
    is_short = vectors and steps * vectors < BREAK_EVEN[matrix.comm.size > 1]
    return replace(options, reorder=False) if matrix.comm.bcast(bool(is_short)) else options
