"""The status of a result, and the warnings that explain it."""

from enum import Enum
from typing import Any

import numpy as np

MORE_STEPS = "Allow more (--max-iterations), or loosen the tolerance (--tol)."
TOO_SHORT = "The run was too short for them; go on from the saved run with --resume."
INTERRUPTED = "The run was interrupted; if it is saved, go on with --resume."


class Status(str, Enum):
    """How far values can be trusted, best first. A member equals its string."""

    CONVERGED = "converged"
    ROUNDING_LIMITED = "rounding-limited"
    ESTIMATED = "estimated"
    NOT_CONVERGED = "not-converged"
    INTERRUPTED = "interrupted"

    def __str__(self) -> str:
        return self.value


class Verdict:
    """Gathers what is wrong with an array of `things`, and keeps the worst status."""

    def __init__(self, things: str = "values") -> None:
        self.status, self._things = Status.CONVERGED, things
        self._warnings: list[str] = []

    def add(self, status: Status, warning: str | None = None) -> None:
        self.status = max(self.status, status, key=list(Status).index)
        self._warnings += [warning] if warning else []

    def count(self, marked: np.ndarray) -> str:
        return f"{np.count_nonzero(marked):,} of {marked.size:,} {self._things}"

    def add_unconverged(self, converged: np.ndarray, steps: np.ndarray | int, remedy: str) -> None:
        """`remedy` is one of this module's, or the caller's own."""
        if not converged.all():
            most = np.broadcast_to(steps, converged.shape)[~converged].max()
            self.add(
                Status.INTERRUPTED if remedy == INTERRUPTED else Status.NOT_CONVERGED,
                f"{self.count(~converged)} had not converged after {most:,} steps. {remedy}",
            )

    def fields(self) -> dict[str, Any]:
        """The two that every result has."""
        return {"status": self.status, "warnings": tuple(self._warnings)}
