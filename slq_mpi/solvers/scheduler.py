"""The Lanczos process for any number of vectors, a batch at a time, with no step taken twice."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple, cast

from ..distributed.collectives import on_root
from ..inputs.vectors import StartVector
from ..krylov.controller import Controller, Controls
from ..krylov.iterate import iterate
from ..krylov.lanczos import Lanczos, start_from
from ..operators.operator import Operator
from ..quantities.quantity import Outcome, Quantity, replay
from ..quantities.tridiagonal import RestartPoint
from .checkpoint import Checkpoint

# Interleaved vectors cost as much with idle columns, so they pay only if this share is in use.
LEAST_FILL = 0.75


class Request(NamedTuple):
    key: str  # names the vector in the cache, and in a saved run
    vector: StartVector
    quantity: Quantity


class Scheduler:
    """Keeps all coefficients in the checkpoint's cache, so a later request can reuse them."""

    def __init__(self, operator: Operator, controls: Controls, checkpoint: Checkpoint) -> None:
        self._operator, self._controls, self._checkpoint = operator, controls, checkpoint
        self._cache = checkpoint.cache
        self._in_kernel: list[str] = []  # the keys whose restart vectors are the kernel's own
        self._process: Lanczos | None = None  # theirs
        self._served: set[str] = set()  # the keys whose cached coefficients have sufficed

    def solve(self, requests: Sequence[Request]) -> list[Outcome]:
        """Collective. The outcomes, in the order of the requests."""
        outcomes: dict[str, Outcome] = {}
        waiting: dict[type, list[tuple[Request, RestartPoint]]] = {float: [], complex: []}
        self._served -= {request.key for request in requests}
        # The latest batch can go on where it stands, and spare the copying of its vectors.
        if self._process and [request.key for request in requests] == self._in_kernel:
            cached = list(takewhile(bool, (self.from_cache(key, q) for key, _, q in requests)))
            if len(cached) < len(requests):
                return list(self._go_on(requests).values())
            self._served.update(self._in_kernel)
            return cast(list[Outcome], cached)
        for request in requests:
            if known := self.from_cache(request.key, request.quantity):
                outcomes[request.key] = known
                self._served.add(request.key)
                continue
            start = self._start(request)
            if start.tridiagonal.exhausted:
                outcomes |= self._cut_short([request])
                continue
            batch, width = waiting[start.dtype], self._operator.batch_width(start.dtype)
            batch.append((request, start))
            del start  # so that its vector is freed once the kernel has taken it
            if len(batch) == width:
                outcomes |= self._run(batch)
        for batch in waiting.values():
            while batch:
                outcomes |= self._run(batch)
        return [outcomes[request.key] for request in requests]

    def enrol(self, requests: Iterable[Request]) -> None:
        """Collective. Put each vector's weight in the cache, so that an early save has them all."""
        for request in requests:
            if request.key not in self._cache.coefficients:
                self._start(request)

    def from_cache(
        self, key: str, quantity: Quantity, may_be_short: bool = False
    ) -> Outcome | None:
        """Collective. The outcome from the cached steps, or None if they are too few."""
        known, limit = self._cache.coefficients.get(key), self._controls.max_steps
        if known is None or not (known.k or may_be_short):
            return None

        def outcome() -> Outcome | None:
            bounds, tridiagonal = self._operator.bounds, known.until(limit)
            evaluator = replay(quantity, bounds, tridiagonal)
            is_enough = may_be_short or not evaluator.unconverged or known.k >= limit
            return Outcome.of(evaluator, bounds, tridiagonal) if is_enough else None

        return on_root(self._operator.comm, outcome)

    def leave_kernel(self, keeps_restarts: bool) -> None:
        """Collective. Give up the kernel's vectors, and save. Copies are kept only for a save."""
        for key in self._in_kernel:
            restart = self._cache.restarts.pop(key, None)
            if restart and keeps_restarts and self._checkpoint.is_saved:
                self._cache.restarts[key] = restart.copied()
        if self._in_kernel:
            self._checkpoint.save_on_the_way()
        self._in_kernel, self._process = [], None

    def _start(self, request: Request) -> RestartPoint:
        if (restart := self._cache.restarts.get(request.key)) is not None:
            return restart.copied() if request.key in self._in_kernel else restart
        start = start_from(self._operator, request.vector())
        self._cache.coefficients.setdefault(request.key, start.tridiagonal)
        return start

    def _cut_short(self, requests: Iterable[Request]) -> dict[str, Outcome]:
        """The outcomes from whatever steps the cache has."""
        found = {key: self.from_cache(key, quantity, True) for key, _, quantity in requests}
        return {key: outcome for key, outcome in found.items() if outcome}

    def _run(self, waiting: list[tuple[Request, RestartPoint]]) -> dict[str, Outcome]:
        """Take one batch off the list, and run it."""
        width = self._operator.batch_width(waiting[0][1].dtype)
        if len(waiting) < LEAST_FILL * width:
            width = 1
        requests, starts = zip(*waiting[:width], strict=True)
        del waiting[:width]
        if self._controls.interrupts.stopped:
            return self._cut_short(requests)

        for key in (*self._in_kernel, *self._served):
            self._cache.restarts.pop(key, None)
        self._served.clear()
        self._in_kernel = [request.key for request in requests]
        self._process = None  # so that a kernel of another width can free its vectors
        self._process = Lanczos(self._operator, starts, width)
        del starts
        return self._go_on(requests)

    def _go_on(self, requests: Sequence[Request]) -> dict[str, Outcome]:
        """Advance the latest batch, until these quantities of its vectors have converged."""
        process = self._process
        assert process
        if self._controls.interrupts.stopped:
            return self._cut_short(requests)

        def save() -> None:
            self._cache.record(self._in_kernel, process.restart_points())
            self._checkpoint.save_on_the_way()

        quantities = [request.quantity for request in requests]
        outcomes = iterate(process, Controller(process, quantities, self._controls, save))
        self._cache.record(self._in_kernel, process.restart_points())
        if self._controls.interrupts.stopped:  # a vector that began again may have been further
            return self._cut_short(requests)
        return dict(zip(self._in_kernel, outcomes, strict=True))
