"""Running processes on one matrix: what all methods share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..parallel.agreement import on_root
from ..parallel.interruption import Alarm
from ..recurrences.chain import Chain
from ..recurrences.history import History
from ..recurrences.spectrum import Spectrum
from ..recurrences.tally import Tally
from ..recurrences.tracker import Tracker
from . import loop
from .judge import Judge, Progress
from .steps import Steps


@dataclass(frozen=True)
class Outcome:
    """The chain ends at the step at which the last shift stopped."""

    chain: Chain
    tally: Tally
    history: History | None = None


@dataclass
class Engine:
    steps: Steps
    spectrum: Spectrum
    limit: int
    alarm: Alarm
    progress: Progress | None = None
    records: bool = False  # whether outcomes have a history
    interrupted: bool = False

    def __post_init__(self) -> None:
        """Collective. Steps on a small stored matrix cost less than looking at them does."""
        self.matrix, self.comm = self.steps.matrix, self.steps.matrix.comm
        self._smallest_batch = 1
        if rows := self.matrix.rows:
            work = self.comm.allreduce(rows.own.real.size + rows.ghost.real.size) + self.matrix.n
            self._smallest_batch = min(max(800_000 * self.comm.size // work, 1), 32)

    def run(
        self,
        process: loop.Process,
        make_trackers: Callable[[], Sequence[Tracker]],
        obey: Callable[[loop.Order], None] = lambda order: None,
        judge_type: type[Judge] = Judge,
        limit: int | None = None,
    ) -> list[Outcome]:
        """Collective. Advance until every tracker is finished. Only rank 0 makes the trackers."""
        limit = min(limit or self.limit, self.limit)
        trackers = make_trackers() if self.comm.rank == 0 else []
        judge = judge_type(
            process, trackers, self.spectrum, limit, self.alarm, self.progress, self._smallest_batch
        )
        self.interrupted |= loop.run(self.comm, process, limit, self.alarm, judge.decide, obey)
        if trackers:
            judge.catch_up()
        return [
            self.outcome(chain, lambda lane=lane: trackers[lane])  # type: ignore[misc]
            for lane, chain in enumerate(process.chains)
        ]

    def outcome(self, chain: Chain, tracker: Callable[[], Tracker]) -> Outcome:
        """Collective. Give every rank the results of rank 0's tracker."""

        def results() -> tuple[Tally, History | None]:
            self.spectrum.check(chain)
            found = tracker()
            return found.tally(), found.history() if self.records else None

        tally, history = on_root(self.comm, results)
        return Outcome(chain.until(int(tally.steps.max())), tally, history)
