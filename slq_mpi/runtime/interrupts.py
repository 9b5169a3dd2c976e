"""When to save, and when to stop early: signals, the time limit and the clock between saves."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .startup import Comm, mpi

SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
_SAME_PRESS = 1.0  # seconds within which a second Ctrl-C is a slip, or a launcher's echo


class _Catcher:
    caught = False
    _first_press = math.inf

    def __call__(self, number: int, frame: object) -> None:
        self.caught = True
        if number == signal.SIGINT:
            self._first_press = min(self._first_press, time.monotonic())
            if time.monotonic() > self._first_press + _SAME_PRESS:
                raise KeyboardInterrupt


@contextmanager
def catching_signals() -> Iterator[_Catcher]:
    """Note SIGTERM, SIGUSR1 and Ctrl-C in place of dying. A second Ctrl-C acts as usual.

    A block within another shares its notes.
    """
    handler = signal.getsignal(SIGNALS[0])
    if isinstance(handler, _Catcher):
        yield handler
    elif threading.current_thread() is not threading.main_thread():  # Python allows no handler
        yield _Catcher()
    else:
        catcher = _Catcher()
        earlier = [signal.signal(number, catcher) for number in SIGNALS]
        try:
            yield catcher
        finally:
            for number, previous in zip(SIGNALS, earlier, strict=True):
                signal.signal(number, signal.SIG_DFL if previous is None else previous)


class Interrupts:
    """A signal may reach any rank. The clock is rank 0's, and only rank 0 asks what is due."""

    def __init__(
        self,
        comm: Comm,
        catcher: _Catcher | None = None,
        time_limit: float | None = None,
        save_every: float = math.inf,
    ) -> None:
        self._comm, self._catcher, self._save_every = comm, catcher, save_every
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        self._mine, self._anyone = np.zeros((2, 1), np.intc)
        self._request = None
        self._signalled = False
        self.stopped = False  # whether a run has been ended early; the same on every rank
        self.saved()

    def listen(self) -> None:
        """Collective, without waiting: it reads what the last call sent on its way."""
        if self._catcher is not None:
            self.close()
            self._mine[0] = self._catcher.caught
            self._signalled |= self._catcher.caught or bool(self._anyone[0])
            self._request = self._comm.Ireduce(self._mine, self._anyone, op=mpi().MAX)

    def is_due(self) -> bool:
        """Whether to stop: a signal has come, or the time is up."""
        return self._signalled or time.monotonic() >= self._deadline

    def save_is_due(self) -> bool:
        return time.monotonic() >= self._next_save

    def saved(self) -> None:
        self._next_save = time.monotonic() + self._save_every

    def close(self) -> None:
        if self._request is not None:
            self._request.Wait()
        self._request = None
