"""All pairs of some vectors, by block Lanczos or by polarisation. Every function is collective."""

import math
from contextlib import closing
from functools import partial

import numpy as np

from ..distributed import memory
from ..krylov.block_lanczos import BlockLanczos, start_block
from ..krylov.controller import Controller
from ..krylov.iterate import iterate
from ..krylov.lanczos import first_vector_of
from ..operators.fill import CALL_COST
from ..quantities.approximation import Approximation
from ..quantities.block_resolvent import BlockResolvent
from ..quantities.polarisation import Start, all_pairs, every_start, length_squared
from ..quantities.quantity import Outcome
from ..quantities.resolvent import Resolvent
from ..quantities.tridiagonal import BLOCK
from .problem import Problem
from .scheduler import Request

PAIRS_BY = ("auto", "block", "polarisation")
SMALL = 20_000  # rows, below which p vectors in a block take about 1/p of the steps


def faster_way(problem: Problem, resolvent: Resolvent, is_real: list[bool]) -> str:
    """The way that costs less a step, counted in nanoseconds. A resumed run keeps its way."""
    if known := problem.checkpoint.cache.coefficients:
        return "block" if BLOCK in known else "polarisation"
    operator, n, p, shifts = problem.operator, problem.matrix.n, len(is_real), resolvent.shifts.size
    scalars, ranks = 1 if all(is_real) else 2, problem.comm.size
    fits = 5 * 8 * scalars * n * p < memory.job_memory(problem.comm)[0] / 2
    # A real shift may meet a Ritz value, which costs a block its digits. μ and ν stay the paper's.
    is_bounded = (
        operator.bounds.place(resolvent.shifts)[1].all() and resolvent.criterion.stop == "bound"
    )
    work = scalars * min(operator.work(), 100 * n + 10 * CALL_COST) / ranks
    width = operator.batch_width(float if scalars == 1 else complex)
    per_vector = 0.3 if width > 1 else 1.0
    runs = len(every_start([1.0] * p, is_real))
    polarised = runs * (work * per_vector + CALL_COST / width + 5 * shifts)
    columns = -(-p // width) * width
    block = columns * work * per_vector + 0.4 * n * (scalars * columns) ** 2 / ranks
    block += 15 * CALL_COST + shifts * (2000 + 200 * p * p + 3 * p**3)
    is_faster = block / (p if n < SMALL else 1) < polarised
    return problem.comm.bcast(
        "block" if p > 1 and fits and is_bounded and is_faster else "polarisation"
    )


def by_block(problem: Problem, resolvent: Resolvent) -> Outcome[Approximation]:
    operator, cache = problem.operator, problem.checkpoint.cache
    quantity = BlockResolvent(resolvent)
    if known := problem.scheduler.from_cache(BLOCK, quantity):
        return known
    start = cache.restarts.get(BLOCK) or start_block(operator, [v() for v in problem.vectors])
    cache.coefficients.setdefault(BLOCK, start.tridiagonal)
    process = problem.cleanup.enter_context(closing(BlockLanczos(operator, start)))
    del start

    def save() -> None:
        cache.record([BLOCK], [process.restart_point()])
        problem.checkpoint.save_on_the_way()

    (outcome,) = iterate(process, Controller(process, [quantity], problem.controls, save))
    cache.record([BLOCK], [process.restart_point()])
    return outcome


def by_polarisation(problem: Problem, resolvent: Resolvent, is_real: list[bool]) -> Approximation:
    """The coefficients stay in the checkpoint's cache."""
    operator, vectors = problem.operator, problem.vectors.items
    weights = [length_squared(operator.bounds, first_vector_of(operator, v())[1]) for v in vectors]

    def combined(start: Start) -> np.ndarray:
        if start.q is None:
            return vectors[start.p]()
        u, w = (vectors[p]() / math.sqrt(weights[p]) for p in (start.p, start.q))
        return u + start.phase * w

    def requests(wanted: dict[Start, Resolvent]) -> list[Request]:
        return [Request(s.key, partial(combined, s), quantity) for s, quantity in wanted.items()]

    def solve(wanted: dict[Start, Resolvent]) -> list[Approximation]:
        return [outcome.result for outcome in problem.solve(requests(wanted))]

    problem.scheduler.enrol(requests(dict.fromkeys(every_start(weights, is_real), resolvent)))
    return all_pairs(solve, resolvent, weights, is_real)
