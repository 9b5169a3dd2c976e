"""A matrix and its vectors, loaded and ready to solve: what every public function opens."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.lookup import input_files
from ..inputs.shifts import notes_on_shifts
from ..inputs.vectors import Vectors, first_vector, read_vectors
from ..krylov.controller import Controls, Progress
from ..operators.matrix import Matrix
from ..operators.operator import Operator
from ..outputs.progress import ProgressBar
from ..quantities.inverted_bounds import sigma_of
from ..quantities.quantity import Outcome, Quantity
from ..quantities.resolvent import Resolvent
from ..runtime import threads
from ..runtime.abort import leaving_together
from ..runtime.interrupts import Interrupts, catching_signals
from ..runtime.startup import Comm
from . import shift_invert
from .checkpoint import Checkpoint, RunFiles
from .identity import describe
from .options import Options, Task
from .pencil import Pencil, load_matrices, prepare_pencil
from .scheduler import Request, Scheduler
from .short_runs import without_idle_reordering


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Every method is collective. `vectors` is empty in a run of probes."""

    comm: Comm
    options: Options
    task: Task
    matrix: Matrix  # A, as the user gave it
    pencil: Pencil
    operator: Operator
    vectors: Vectors
    controls: Controls
    checkpoint: Checkpoint
    scheduler: Scheduler
    inputs: tuple[str, ...]  # how each file of vectors or shifts was read
    clock: tuple[float, float, float]  # when it began, was loaded, and was prepared
    cleanup: ExitStack

    def solve(self, requests: Sequence[Request]) -> list[Outcome]:
        """Run the Lanczos process on each request's vector, until its quantity has converged."""
        return self.scheduler.solve(requests)

    def solve_each(self, quantity: Quantity) -> list[Outcome]:
        """The same for each of the given vectors."""
        requests = [Request(str(p), vector, quantity) for p, vector in enumerate(self.vectors)]
        if self.options.save and len(requests) > 1:
            self.scheduler.enrol(requests)
        return self.solve(requests)

    @property
    def interrupted(self) -> bool:
        return self.controls.interrupts.stopped

    def aimed_at(self, shifts: np.ndarray, probes: int = 0) -> "Problem":
        """The problem for these shifts, which is shifted and inverted if the options say so."""
        began, operator = time.perf_counter(), None
        resolvent, vectors = Resolvent(shifts, self.task.criterion), probes or len(self.vectors)
        # Sampling errs far more than solves do. Other coefficients may later serve a tighter tol.
        accuracy = 1e-6 if probes else min(resolvent.criterion.tol, 1e-10)
        target = shift_invert.Target(resolvent, vectors, accuracy)
        asked, may_move = shift_invert.choice(self.options.shift_invert, self.checkpoint.earlier)
        if asked == "auto" and shift_invert.may_pay(self.pencil, target):
            self.scheduler.leave_kernel(keeps_restarts=False)  # the trial steps need it
            is_one = len(self.vectors) == 1
            v = self.vectors.items[0]() if is_one else self.operator.probe(self.task.seed, 0)
            operator = shift_invert.invert_if_faster(
                self.pencil, target, self.operator, v, self.cleanup
            )
        elif asked not in (None, "auto"):
            operator = shift_invert.invert_at(
                self.pencil, target, float(asked), self.cleanup, may_move
            )
        if operator is None:
            return self
        self.operator.release_kernel()
        self.cleanup.callback(operator.close)
        checkpoint = self.cleanup.enter_context(closing(self.checkpoint.for_operator(operator)))
        operator.setup_seconds = time.perf_counter() - began
        scheduler = Scheduler(operator, self.controls, checkpoint)
        return replace(self, operator=operator, checkpoint=checkpoint, scheduler=scheduler)

    def finish(self, warnings: Sequence[str]) -> dict[str, Any]:
        """Save the run if that was asked for, and return the fields that every result has."""
        (began, loaded, prepared), setup = self.clock, self.operator.setup_seconds
        solve = time.perf_counter() - prepared - setup
        seconds = {"load": loaded - began, "setup": prepared - loaded + setup, "solve": solve}
        error = self.checkpoint.save()
        return {
            "kernel": self.operator.kernel_name,
            "n": self.matrix.n,
            "ranks": self.comm.size,
            "sigma": sigma_of(self.operator.bounds),
            "seconds": self.comm.bcast(seconds),
            "saved": bool(self.options.save) and not error,
            "warnings": (*warnings, error) if error else tuple(warnings),
            "notes": (*self.checkpoint.notes(), *_on_penalties(self.operator.removed)),
        }


@contextmanager
def open_problem(A: object, v: object, options: Options, task: Task) -> Iterator[Problem]:
    """Collective. Load A, B and v, and free all that was made at the end."""
    comm, began = options.comm, time.perf_counter()
    with threads.capped(), ExitStack() as cleanup, leaving_together(comm):
        catcher = cleanup.enter_context(catching_signals()) if options.save else None
        between_saves = options.save_every if options.save else math.inf
        interrupts = Interrupts(comm, catcher, options.time_limit, between_saves)
        files = RunFiles(
            options, lambda: input_files(A, v, task.shifts_given) + input_files(options.B)
        )
        cleanup.callback(files.close)
        was_inverted = files.earlier and sigma_of(files.earlier.bounds) is not None
        if not task.is_resolvent and (was_inverted or options.shift_invert not in (None, "auto")):
            raise InputError("Shift-and-invert serves resolvents, densities and counts only.")

        matrix, mass = load_matrices(A, first_vector(v), options, task.needs_entries, cleanup)
        vectors = Vectors() if task.kind == "probes" else read_vectors(v, matrix)
        is_kept = options.save or options.resume
        loaded = time.perf_counter()
        options = without_idle_reordering(options, matrix, task, len(vectors))
        pencil = prepare_pencil(matrix, mass, options, task, cleanup)
        operator = cleanup.enter_context(closing(pencil.operator()))

        run = describe(task, A, v, options, pencil, vectors) if is_kept else None
        checkpoint = cleanup.enter_context(closing(Checkpoint(files, operator, run)))
        controls = Controls(
            int(options.max_iterations), interrupts, _progress(options, task, cleanup)
        )
        cleanup.callback(interrupts.close)
        yield Problem(
            comm=comm,
            options=options,
            task=task,
            matrix=matrix,
            pencil=pencil,
            operator=operator,
            vectors=vectors,
            controls=controls,
            checkpoint=checkpoint,
            scheduler=Scheduler(operator, controls, checkpoint),
            inputs=(*vectors.notes, *notes_on_shifts(task.shifts_given, task.shifts)),
            clock=(began, loaded, time.perf_counter()),
            cleanup=cleanup,
        )


def _on_penalties(removed: np.ndarray) -> list[str]:
    if not removed.size:
        return []
    return [f"{removed.size:,} penalty row(s) of {abs(removed).min():.0e} or more were eliminated."]


def _progress(options: Options, task: Task, cleanup: ExitStack) -> Progress | None:
    if callable(options.progress):
        return options.progress
    bar = ProgressBar(task.criterion.stop, task.criterion.tol, options.max_iterations)
    return cleanup.enter_context(closing(bar)) if options.progress else None
