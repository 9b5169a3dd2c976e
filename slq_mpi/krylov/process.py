"""What the loop needs of a Krylov process."""

from collections.abc import Sequence
from typing import Protocol

from ..operators.operator import Operator
from ..quantities.block_tridiagonal import BlockTridiagonal
from ..quantities.tridiagonal import Tridiagonal


class KrylovProcess(Protocol):
    """Turns an operator and start vectors into coefficients, which are the same on every rank."""

    operator: Operator

    @property
    def coefficients(self) -> Sequence[Tridiagonal | BlockTridiagonal]:
        """The steps so far, for each start vector."""

    def steps_to(self, limit: int) -> int:
        """How many more steps would take every start vector to step `limit`, or to its end."""

    def advance(self, steps: int) -> None:
        """Collective."""
