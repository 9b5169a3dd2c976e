"""A matrix and its vectors, loaded and ready to solve: what every public function opens."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..inputs.lookup import input_files
from ..inputs.objects import as_matrix
from ..inputs.shifts import as_interval, notes_on_shifts
from ..inputs.vectors import Vectors, first_vector, read_vectors
from ..krylov.controller import Controls
from ..operators.matrix import Matrix
from ..operators.operator import Operator
from ..operators.plain import plain_operator
from ..quantities.quantity import Outcome
from ..quantities.spectral_bounds import SpectralBounds
from ..runtime import threads
from ..runtime.interrupts import Interrupts, catching_signals
from ..runtime.startup import Comm
from .checkpoint import Checkpoint, RunFiles
from .identity import Task, describe
from .options import Options
from .scheduler import Request, Scheduler


@dataclass(frozen=True)
class Problem:
    """Every method is collective. `vectors` is empty in a run of probes."""

    comm: Comm
    options: Options
    matrix: Matrix
    operator: Operator
    vectors: Vectors
    controls: Controls
    checkpoint: Checkpoint
    scheduler: Scheduler
    inputs: tuple[str, ...]  # how each file of vectors or shifts was read
    began: float
    loaded: float

    def solve(self, requests: Sequence[Request]) -> list[Outcome]:
        """Run the Lanczos process on each request's vector, until its quantity has converged."""
        return self.scheduler.solve(requests)

    @property
    def interrupted(self) -> bool:
        return self.controls.interrupts.stopped

    def finish(self, warnings: Sequence[str]) -> dict[str, Any]:
        """Save the run if that was asked for, and return the fields that every result has."""
        setup = self.operator.setup_seconds
        solve = time.perf_counter() - self.loaded - setup
        seconds = {"load": self.loaded - self.began, "setup": setup, "solve": solve}
        error = self.checkpoint.save()
        return {
            "kernel": self.operator.kernel_name,
            "n": self.matrix.n,
            "ranks": self.comm.size,
            "seconds": self.comm.bcast(seconds),
            "saved": bool(self.options.save) and not error,
            "warnings": (*warnings, error) if error else tuple(warnings),
        }


@contextmanager
def open_problem(A: object, v: object, options: Options, task: Task) -> Iterator[Problem]:
    """Collective. Load A and v, and free all that was made at the end."""
    comm, began = options.comm, time.perf_counter()
    with threads.capped(), ExitStack() as cleanup:
        catcher = cleanup.enter_context(catching_signals()) if options.save else None
        between_saves = options.save_every if options.save else math.inf
        interrupts = Interrupts(comm, catcher, options.time_limit, between_saves)
        files = RunFiles(options, lambda: input_files(A, v, task.shifts_given))
        cleanup.callback(files.close)

        matrix = as_matrix(A, first_vector(v), comm, options.symmetrize)
        if matrix is not A:
            cleanup.callback(matrix.destroy)
        bounds = _known_bounds(matrix, options.spectrum)
        operator = plain_operator(matrix, bounds, options.kernel, options.reorder)
        cleanup.callback(operator.close)
        vectors = Vectors() if task.kind == "probes" else read_vectors(v, matrix)

        is_kept = options.save or options.resume
        run = describe(task, A, v, options, operator, vectors) if is_kept else None
        checkpoint = cleanup.enter_context(closing(Checkpoint(files, operator, run)))
        controls = Controls(int(options.max_iterations), interrupts, options.progress)
        scheduler = Scheduler(operator, controls, checkpoint)
        cleanup.callback(interrupts.close)
        inputs = (*vectors.notes, *notes_on_shifts(task.shifts_given, task.shifts))
        parts = matrix, operator, vectors, controls, checkpoint, scheduler, inputs
        yield Problem(comm, options, *parts, began, time.perf_counter())


def _known_bounds(matrix: Matrix, claimed: tuple[float, float] | None) -> SpectralBounds:
    low, high = as_interval(claimed)
    low, high = max(matrix.interval[0], low), min(matrix.interval[1], high)
    bounds = SpectralBounds(matrix.norm, matrix.asymmetry, low, high, claimed is not None)
    if low > high + bounds.slack:
        raise InputError(
            "The interval given as the spectrum does not hold it: every eigenvalue lies between "
            f"{matrix.interval[0]:.6g} and {matrix.interval[1]:.6g}."
        )
    return bounds
