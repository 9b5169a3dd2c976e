"""Rank 0's side of a run: the quantities, the progress report and the decision to go on."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..distributed.collectives import on_root
from ..errors import InputError
from ..quantities.quantity import Outcome, Quantity
from ..runtime.interrupts import Interrupts
from .process import KrylovProcess

Progress = Callable[[int, float, int], None]

LONGEST_BATCH = 64
BATCH_SECONDS = 0.25  # so that a signal is soon answered


@dataclass(frozen=True)
class Controls:
    """What limits and watches every process of one call."""

    max_steps: int
    interrupts: Interrupts
    progress: Progress | None = None


class Decision(NamedTuple):
    steps: int  # in the next batch; 0 stops the run
    interrupted: bool = False
    action: int = 0  # unless it is 0, all ranks pass it to `Controller.act` before the batch


class Controller:
    """Follows each start vector of a process with a quantity. Only rank 0 has the evaluators."""

    def __init__(
        self,
        process: KrylovProcess,
        quantities: Sequence[Quantity],
        controls: Controls,
        save: Callable[[], None] = lambda: None,
    ) -> None:
        """Collective, and so is `save`, which is called whenever a save is due."""
        self.process, self._save, self._progress = process, save, controls.progress
        self.max_steps, self.interrupts = controls.max_steps, controls.interrupts
        self._comm, self._bounds = process.operator.comm, process.operator.bounds
        pairs = zip(quantities, process.coefficients, strict=True) if self._comm.rank == 0 else ()
        self.evaluators = [quantity.evaluator(self._bounds, start) for quantity, start in pairs]
        # For small matrices, test convergence less often: a test costs more than a step.
        steps_per_test = 800_000 * self._comm.size // process.operator.work()
        self._shortest_batch = int(min(max(steps_per_test, 1), 32))
        self._next_check, self._next_report = 1, 0.0
        self._batch, self._began = 1, time.monotonic()

    def decide(self) -> Decision:
        """On rank 0."""
        k = max(tridiagonal.k for tridiagonal in self._catch_up())
        unconverged = sum(evaluator.unconverged for evaluator in self.evaluators)
        now = time.monotonic()
        if self._progress and k and (now >= self._next_report or not unconverged):
            worst = max(evaluator.worst_error() for evaluator in self.evaluators)
            self._next_report = now + max(0.1, 20 * (time.monotonic() - now))  # that may be slow
            self._progress(k, worst, unconverged)
        if not unconverged or self._interval_is_disproved(k):
            return Decision(0)
        if self.interrupts.is_due():
            return Decision(0, interrupted=True)

        # The steps past the last value's stop are wasted, so a batch is a small share of them all.
        in_time = int(self._batch * BATCH_SECONDS / (now - self._began + 1e-9)) + 1
        self._batch = min(max(k // 32, self._shortest_batch), LONGEST_BATCH, in_time)
        self._began = now
        return Decision(self._batch, action=self.interrupts.save_is_due())

    def act(self, action: int) -> None:
        """Collective."""
        self._save()
        self.interrupts.saved()

    def outcomes(self) -> list[Outcome]:
        """Collective. Give every rank the result for each start vector."""

        def results() -> list[Outcome]:
            pairs = zip(self.evaluators, self._catch_up(), strict=True)
            return [Outcome.of(evaluator, self._bounds, steps) for evaluator, steps in pairs]

        return on_root(self._comm, results)

    def _catch_up(self) -> list[Any]:
        coefficients = [each.until(self.max_steps) for each in self.process.coefficients]
        for evaluator, tridiagonal in zip(self.evaluators, coefficients, strict=True):
            evaluator.update(tridiagonal)
        return coefficients

    def _interval_is_disproved(self, k: int) -> bool:
        if k >= self._next_check:
            self._next_check = 2 * k
            try:
                for tridiagonal in self.process.coefficients:
                    self._bounds.check(tridiagonal.until(self.max_steps))
            except InputError:  # `outcomes` raises it again, on all ranks
                return True
        return False
