"""What every public function does before and after its own work."""

import math
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from numbers import Number
from typing import Any, TypeVar

import numpy as np

from .checkpoint import Checkpoint, identify
from .errors import AccuracyWarning, InputError
from .inputs.lookup import find_matrix_file
from .inputs.operators import as_matrix, communicator_of
from .inputs.shifts import as_interval
from .inputs.vectors import as_vector, count_columns
from .krylov.batches import Batches
from .krylov.engine import Engine
from .krylov.steps import NOT_BUILT, Source, Steps
from .options import Options
from .outputs.saved import SavedRun
from .parallel import threads
from .parallel.agreement import on_root, require_same, together
from .parallel.digests import vector_digest
from .parallel.interruption import Alarm, catching_signals
from .parallel.matrix import Matrix
from .recurrences import evaluation
from .recurrences.spectrum import Spectrum
from .recurrences.stopping import Goal
from .recurrences.tally import Tally

T = TypeVar("T")


class Solver:
    """One call of a public function. Every method is collective."""

    def __init__(self, A: Any, v: Any, options: Options) -> None:
        self.options, self._A, self._v = options, A, v
        self._clock = [time.perf_counter()]
        self.comm = communicator_of(A, _first(v), options.comm)

    @contextmanager
    def checking(self) -> Iterator[dict[str, Any]]:
        """Check arguments in the block. Those put in the dict must be the same on every rank."""
        with together(self.comm):
            shared = self.options.checked()
            yield shared
        require_same(self.comm, **shared)
        self._shifts = shared.get("shifts")

    def rank_0s(self, thing: T) -> T:
        """NumPy's last bit varies with the CPU, and even with where arrays lie in memory. So what
        all ranks compute, and then decide on or return, is replaced by rank 0's."""
        return on_root(self.comm, lambda: thing)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Load the matrix, and free all that was made for it at the end."""
        options, comm = self.options, self.comm
        with threads.capped(), ExitStack() as cleanup:
            catcher = cleanup.enter_context(catching_signals()) if options.save else None
            between_saves = options.save_every if options.save else math.inf
            alarm = Alarm(comm, catcher, options.time_limit, between_saves)
            self._checkpoint = Checkpoint(comm, options.save, options.resume, self._input_files)
            cleanup.callback(self._checkpoint.close)

            self.matrix = as_matrix(self._A, _first(self._v), comm)
            if self.matrix is not self._A:
                cleanup.callback(self.matrix.destroy)
            steps = cleanup.enter_context(closing(Steps(self.matrix, options.kernel)))
            fell_back = options.kernel == "auto" and steps.kernel == "petsc" and self.matrix.rows
            if fell_back and comm.rank == 0:
                warnings.warn(f"Using the slower petsc kernel, as {NOT_BUILT}.", stacklevel=4)

            self.spectrum = _known_spectrum(self.matrix, options.spectrum)
            limit = int(options.max_iterations)
            self.engine = Engine(steps, self.spectrum, limit, alarm, options.progress)
            self.batches = Batches(
                self.engine, self._checkpoint.ledger, self._checkpoint.save_on_the_way
            )
            cleanup.callback(alarm.close)
            self._clock.append(time.perf_counter())
            yield
            self._clock.append(time.perf_counter())
            self._checkpoint.save()

    def _input_files(self) -> list[str]:
        matrix = _spec(self._A)
        named = [matrix and find_matrix_file(matrix), *_items(self._v), self._shifts]
        return [os.path.expanduser(name) for name in map(_spec, named) if name]

    def vectors(self, v: Any) -> tuple[list[Source], bool]:
        """A source for each vector in v, and whether v is a collection and not just one."""
        items = _items(v)
        require_same(self.comm, **{"the number of vectors": len(items)})
        if not items:
            raise InputError("The list of vectors is empty.")
        sources: list[Source] = []
        for item in items:
            count = count_columns(item, self.matrix)
            is_table = count > 1 or getattr(item, "ndim", 1) == 2
            columns = range(count) if is_table else [None]
            sources += [partial(as_vector, item, self.matrix, column) for column in columns]
        if len(sources) > 1:  # find a bad one now, and not after the others are solved
            for source in sources:
                source()
        return sources, _is_list(v) or is_table

    def describe(self, kind: str, vectors: list[Source] | int, goal: Goal, **given: Any) -> None:
        """Say what the run is, for saving and resuming. `vectors` may be the seed of the probes."""
        if self.options.save or self.options.resume:
            if isinstance(vectors, int):
                identities: list[dict[str, Any]] = [{"seed": vectors}]
            else:
                identities = [self._identify(source()) for source in vectors]
            arguments = given | {"matrix": _spec(self._A), "spectrum": None}
            if kind != "probes":
                specs = [_spec(item) for item in _items(self._v)]
                arguments["vector"] = specs if all(specs) else None
            if self.options.spectrum is not None:  # as text, since JSON has no infinity
                arguments["spectrum"] = ",".join(map(repr, as_interval(self.options.spectrum)))
            facts = self.matrix.n, kind, identify(self.matrix), identities, arguments
            run = SavedRun(*facts, goal.rule, self.spectrum, goal.shifts, chains={}, stands={})
            self._checkpoint.begin(self.matrix.split, run)
        self._clock[1] = time.perf_counter()

    def aim_at(self, goal: Goal) -> None:
        """Put right the shifts that `describe` was given."""
        if self.options.save:
            self._checkpoint.run = replace(self._checkpoint.run, shifts=goal.shifts)

    def _identify(self, v: np.ndarray) -> dict[str, Any]:
        is_real = not (self.matrix.is_complex or np.iscomplexobj(v))
        return {"digest": vector_digest(self.matrix.split, v), "is_real": is_real}

    def assess(self, goal: Goal, tally: Tally) -> evaluation.Evaluation:
        shortfall = evaluation.INTERRUPTED if self.engine.interrupted else evaluation.MORE_STEPS
        found = evaluation.assess(goal.shifts, tally, goal.rule.tol, shortfall)
        return replace(found, warnings=self.with_own_warnings(found.warnings))

    def with_own_warnings(self, others: tuple[str, ...]) -> tuple[str, ...]:
        return (*others, self._checkpoint.error) if self._checkpoint.error else others

    def facts(self) -> dict[str, Any]:
        """The fields of `Run`."""
        start, loaded, solved = self._clock
        setup = self.engine.steps.seconds
        seconds = {"load": loaded - start, "setup": setup, "solve": solved - loaded - setup}
        return {
            "kernel": self.engine.steps.kernel,
            "n": self.matrix.n,
            "ranks": self.comm.size,
            "seconds": self.comm.bcast(seconds),
            "saved": bool(self.options.save) and not self._checkpoint.error,
        }

    def warn(self, messages: tuple[str, ...]) -> None:
        for message in messages if self.comm.rank == 0 else ():
            warnings.warn(message, AccuracyWarning, stacklevel=3)


def as_given(shifts: Any, parsed: np.ndarray) -> object:
    """What ranks must agree on. Two CPUs may turn one spec into slightly different numbers."""
    return os.fspath(shifts) if isinstance(shifts, str | os.PathLike) else parsed


def _is_list(v: Any) -> bool:
    """Of vectors, and not of one vector's entries."""
    return isinstance(v, list | tuple) and not (v and isinstance(v[0], Number | np.bool_))


def _items(v: Any) -> list[Any]:
    return list(v) if _is_list(v) else [v]


def _first(v: Any) -> Any:
    """One vector of v, from which a function can learn its size."""
    first = v[0] if _is_list(v) and v else v
    return (
        first[:, 0] if isinstance(first, np.ndarray) and first.ndim == 2 and first.size else first
    )


def _spec(source: Any) -> str | None:
    if not isinstance(source, str | os.PathLike):
        return None
    return os.path.abspath(source) if os.path.isfile(source) else os.fspath(source)


def _known_spectrum(matrix: Matrix, claimed: tuple[float, float] | None) -> Spectrum:
    low, high = as_interval(claimed)
    low, high = max(matrix.interval[0], low), min(matrix.interval[1], high)
    spectrum = Spectrum(matrix.norm, matrix.asymmetry, low, high, claimed is not None)
    if low > high + spectrum.slack:
        raise InputError(
            "The interval given as the spectrum does not hold it: every eigenvalue lies between "
            f"{matrix.interval[0]:.6g} and {matrix.interval[1]:.6g}."
        )
    return spectrum
