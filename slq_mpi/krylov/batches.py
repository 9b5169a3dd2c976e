"""Shifted Lanczos for any number of vectors, a few at a time, with no step taken twice."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from ..parallel.agreement import on_root
from ..recurrences.chain import Chain
from ..recurrences.stopping import Goal
from ..recurrences.tracker import LanczosTracker, replay
from .engine import Engine, Outcome
from .lanczos import Lanczos, Position
from .loop import Order
from .steps import Source

# Interleaved vectors cost as much with idle lanes, so they pay only if this share is in use.
LEAST_FILL = 0.75


@dataclass(frozen=True)
class Job:
    """`key` names the vector in the ledger."""

    key: str
    vector: Source
    goal: Goal


@dataclass
class Ledger:
    """What a saved run holds: the longest chain of each vector, and where some can go on from."""

    chains: dict[str, Chain] = field(default_factory=dict)
    positions: dict[str, Position] = field(default_factory=dict)


class Batches:
    """`save` is collective, and is called whenever rank 0 finds that a save is due."""

    def __init__(self, engine: Engine, ledger: Ledger, save: Callable[[], None]) -> None:
        self.engine, self.ledger, self._save = engine, ledger, save
        self._on_step: list[str] = []  # the keys whose positions lie in the last step's vectors
        self._served: set[str] = set()  # those whose known chains have sufficed

    def solve(self, jobs: Iterable[Job], limit: int | None = None) -> list[Outcome]:
        """Collective. The outcomes, in the order of the jobs."""
        jobs, outcomes = list(jobs), {}
        waiting: dict[type, list[tuple[Job, Position]]] = {float: [], complex: []}
        self._served -= {job.key for job in jobs}
        for job in jobs:
            start = None if self._is_known(job, limit) else self._start(job)
            if start is None:
                self._served.add(job.key)
            if start is None or start.chain.exhausted or self.engine.interrupted:
                outcomes[job.key] = self._replayed(job)
                continue
            batch = waiting[start.dtype]
            batch.append((job, start))
            del start  # and with it the vector, once the step has taken it
            if len(batch) == self.engine.steps.most_lanes(batch[0][1].dtype):
                outcomes |= self._run(batch, limit)
        for batch in waiting.values():
            while batch:
                outcomes |= self._run(batch, limit)
        return [outcomes[job.key] for job in jobs]

    def enrol(self, jobs: Iterable[Job]) -> None:
        """Collective. Give each vector a chain, so that even an early save has all the weights."""
        for job in jobs:
            if job.key not in self.ledger.chains:
                self._start(job)

    def _is_known(self, job: Job, limit: int | None) -> bool:
        chain, engine = self.ledger.chains.get(job.key), self.engine
        if chain is None or chain.k == 0:
            return False
        return chain.k >= (limit or engine.limit) or on_root(
            engine.comm, lambda: replay(chain, job.goal, engine.spectrum).remaining == 0
        )

    def _start(self, job: Job) -> Position:
        if (position := self.ledger.positions.get(job.key)) is not None:
            return position.copied() if job.key in self._on_step else position
        position = Position.at_start(self.engine.matrix, job.vector())
        self.ledger.chains.setdefault(job.key, position.chain)
        return position

    def _replayed(self, job: Job) -> Outcome:
        chain = self.ledger.chains[job.key].until(self.engine.limit)
        return self.engine.outcome(chain, partial(replay, chain, job.goal, self.engine.spectrum))

    def _run(self, waiting: list[tuple[Job, Position]], limit: int | None) -> dict[str, Outcome]:
        """Take one batch off the list, and run it."""
        engine, dtype = self.engine, waiting[0][1].dtype
        lanes = engine.steps.most_lanes(dtype)
        if len(waiting) < LEAST_FILL * lanes:
            lanes = 1
        jobs, starts = map(list, zip(*waiting[:lanes], strict=True))
        del waiting[:lanes]
        if engine.interrupted:
            return {job.key: self._replayed(job) for job in jobs}

        for key in (*self._on_step, *self._served):
            self.ledger.positions.pop(key, None)
        self._served.clear()
        self._on_step = [job.key for job in jobs]
        process = Lanczos(engine.steps.get(dtype, lanes), engine.matrix.norm, starts)
        del starts

        def trackers() -> list[LanczosTracker]:
            pairs = zip(jobs, process.chains, strict=True)
            return [LanczosTracker(job.goal, engine.spectrum, chain.weight) for job, chain in pairs]

        def obey(order: Order) -> None:
            if order.save:
                self._enter(process)
                self._save()
                engine.alarm.saved()

        outcomes = engine.run(process, trackers, obey, limit=limit)
        self._enter(process)
        if engine.interrupted:  # a vector that had to begin again may have been further before
            outcomes = [self._replayed(job) for job in jobs]
        return dict(zip(self._on_step, outcomes, strict=True))

    def _enter(self, process: Lanczos) -> None:
        for key, position in zip(self._on_step, process.positions(), strict=True):
            self.ledger.positions[key] = position
            if position.chain.k >= self.ledger.chains[key].k:
                self.ledger.chains[key] = position.chain
