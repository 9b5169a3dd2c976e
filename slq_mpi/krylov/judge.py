"""Rank 0's side of a run: the recurrences, the progress report and the decision to go on."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..parallel.interruption import Alarm
from ..recurrences.residual_tracker import ResidualTracker
from ..recurrences.spectrum import Spectrum
from ..recurrences.tracker import Tracker
from .cocg import SeedProcess
from .loop import Order, Process

Progress = Callable[[int, float, int], None]

LONGEST_BATCH = 64
SEED_BATCH = 8
BATCH_SECONDS = 0.25  # so that a signal is soon answered


@dataclass
class Judge:
    """Follows each chain of the process with its tracker, up to step `limit`."""

    process: Process
    trackers: Sequence[Tracker]
    spectrum: Spectrum
    limit: int
    alarm: Alarm
    progress: Progress | None
    smallest_batch: int

    def __post_init__(self) -> None:
        self._next_check, self._next_report = 1, 0.0
        self._batch, self._began = 1, time.monotonic()

    def decide(self) -> Order:
        k, remaining = self.catch_up(), sum(tracker.remaining for tracker in self.trackers)
        now = time.monotonic()
        if self.progress and k and (now >= self._next_report or not remaining):
            worst = max(tracker.worst() for tracker in self.trackers)  # slow for many shifts
            self._next_report = now + max(0.1, 20 * (time.monotonic() - now))
            self.progress(k, worst, remaining)
        if not remaining or self._interval_is_disproved(k):
            return Order(0)
        if self.alarm.has_rung():
            return Order(0, interrupted=True)

        # The steps past the last shift's stop are wasted, so a batch is a small share of them all.
        in_time = int(self._batch * BATCH_SECONDS / (now - self._began + 1e-9)) + 1
        self._batch = min(max(k // 32, self.smallest_batch), LONGEST_BATCH, in_time)
        self._began = now
        return Order(self._batch, save=self.alarm.save_is_due())

    def catch_up(self) -> int:
        chains = [chain.until(self.limit) for chain in self.process.chains]
        for tracker, chain in zip(self.trackers, chains, strict=True):
            tracker.advance(chain)
        return max(chain.k for chain in chains)

    def _interval_is_disproved(self, k: int) -> bool:
        if self.spectrum.is_claimed and k >= self._next_check:
            self._next_check = 2 * k
            try:
                for chain in self.process.chains:
                    self.spectrum.check(chain.until(self.limit))
            except InputError:
                return True
        return False


class SeedJudge(Judge):
    """Also moves the seed from a finished shift to the slowest.

    A switch changes the rounding, so it is considered at fixed steps, and not by the clock.
    """

    process: SeedProcess
    trackers: Sequence[ResidualTracker]

    def decide(self) -> Order:
        order, (tracker,), seed = super().decide(), self.trackers, self.process.seed
        if not order.steps:
            return order
        is_spent = seed >= 0 and tracker.is_finished(seed)
        return Order(SEED_BATCH, seed=tracker.slowest() if is_spent else -1)
