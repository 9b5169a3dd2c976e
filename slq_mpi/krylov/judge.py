"""Rank 0's side of a run: the recurrences, the progress report and the decision to go on."""

import time
from collections.abc import Callable

from ..errors import InputError
from ..recurrences.evaluation import Evaluation
from ..recurrences.tracker import Tracker
from .lanczos import Lanczos

Progress = Callable[[int, float, int], None]


class Judge:
    """`doubts_interval` is for an interval from the user, which the Ritz values must bear out."""

    def __init__(
        self, process: Lanczos, tracker: Tracker, progress: Progress | None, doubts_interval: bool
    ) -> None:
        self.process, self.tracker, self.progress = process, tracker, progress
        self._next_check = 1 if doubts_interval else None
        self._next_report = 0.0

    def goes_on(self) -> bool:
        process, tracker = self.process, self.tracker
        tracker.advance(process.alpha, process.beta)
        if self.progress and process.k and (self._report_is_due() or not tracker.remaining):
            self.progress(process.k, tracker.worst(), tracker.remaining)
        if self._next_check is not None and process.k >= self._next_check:
            self._next_check = 2 * process.k
            if self._ritz_value_outside() is not None:
                return False
        return tracker.remaining > 0

    def evaluation(self, weight: float) -> Evaluation:
        if self._next_check is not None and (ritz := self._ritz_value_outside()) is not None:
            side = "below" if ritz < self.tracker.spectrum.low else "above"
            raise InputError(
                f"The interval given as the spectrum does not hold it: A has an eigenvalue at or "
                f"{side} {ritz:.12g}. Widen the interval, or leave it out."
            )
        return self.tracker.evaluation(weight)

    def _report_is_due(self) -> bool:
        if (now := time.monotonic()) < self._next_report:
            return False
        self._next_report = now + 0.1
        return True

    def _ritz_value_outside(self) -> float | None:
        return self.tracker.spectrum.ritz_value_outside(self.tracker.alpha, self.tracker.beta)
