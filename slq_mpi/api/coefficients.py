"""The Lanczos coefficients, which give G at any shift without the matrix."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..inputs.shifts import as_shifts
from ..outputs.saved import SavedRun, read_run
from ..quantities.approximation import Approximation
from ..quantities.evaluation import TOO_SHORT, Evaluation, Remedies, assess
from ..quantities.polarisation import Start, all_pairs, length_squared
from ..quantities.poles import poles_and_weights
from ..quantities.quantity import replay
from ..quantities.resolvent import Resolvent
from ..quantities.spectral_bounds import SpectralBounds
from ..quantities.stopping import StoppingCriterion
from ..quantities.tridiagonal import Tridiagonal
from .types import ShiftsLike


@dataclass(frozen=True, eq=False)
class _Replayable:
    _bounds: SpectralBounds = field(repr=False)
    _criterion: StoppingCriterion = field(repr=False)

    def evaluate(self, shifts: ShiftsLike, *, tol: float | None = None) -> Evaluation:
        """G at other shifts, as a fresh run would give it. Not collective, and needs no MPI.

        `tol` defaults to the run's. `converged` is False where the run was too short for it.
        """
        resolvent = Resolvent(
            as_shifts(shifts), self._criterion if tol is None else replace(self._criterion, tol=tol)
        )
        return assess(
            resolvent.shifts,
            self._approximation(resolvent),
            resolvent.criterion.tol,
            Remedies(TOO_SHORT),
        )

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Coefficients(_Replayable):
    """α_1 … α_k and β_1 … β_k of a run, and `weight` = v^H v. β_k = 0 if the space is exhausted."""

    weight: float
    alpha: np.ndarray
    beta: np.ndarray
    _offset: tuple[complex, float] = field(default=(0.0, 0.0), repr=False)

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        """θ_j, ascending, and w_j ≥ 0, with L_k(z) = Σ w_j/(z − θ_j).

        In a long run, rounding makes copies of a converged pole, which share its weight.
        """
        return poles_and_weights(self._bounds, self._tridiagonal)

    @property
    def _tridiagonal(self) -> Tridiagonal:
        return Tridiagonal(self.weight, self.alpha, self.beta, *self._offset)

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        return replay(resolvent, self._bounds, self._tridiagonal).result()


@dataclass(frozen=True, eq=False)
class CoefficientSet(_Replayable):
    """The coefficients of a run with several vectors. Item p belongs to vector p."""

    _tridiagonals: dict[str, Tridiagonal] = field(repr=False)
    _count: int
    _is_real: list[bool] | None = field(default=None, repr=False)  # given for all pairs

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, p: int) -> Coefficients:
        steps = self._tridiagonals[str(range(len(self))[p])]
        numbers = steps.weight, steps.alpha, steps.beta, (steps.offset, steps.offset_size)
        return Coefficients(self._bounds, self._criterion, *numbers)

    def __iter__(self) -> Iterator[Coefficients]:
        return (self[p] for p in range(len(self)))

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        if self._is_real is None:
            return Approximation.stack([part._approximation(resolvent) for part in self])

        def solve(wanted: dict[Start, Resolvent]) -> list[Approximation]:
            return [
                replay(quantity, self._bounds, self._tridiagonals[start.key]).result()
                for start, quantity in wanted.items()
            ]

        weights = [length_squared(self._bounds, part._tridiagonal) for part in self]
        return all_pairs(solve, resolvent, weights, self._is_real)


def load_coefficients(path: str | os.PathLike[str]) -> Coefficients | CoefficientSet:
    """The coefficients of a saved run. Not collective, and needs neither the matrix nor MPI."""
    return saved_coefficients(read_run(Path(os.path.expanduser(path))))


def saved_coefficients(run: SavedRun) -> Coefficients | CoefficientSet:
    if run.kind == "probes":
        raise InputError(
            "This run holds the probes of dos or count. Give it to one of those with --resume."
        )
    if "0" not in run.coefficients:
        raise InputError("This run was saved before its first step. Go on with --resume.")
    is_real = [vector["is_real"] for vector in run.vectors] if run.kind == "pairs" else None
    every = CoefficientSet(run.bounds, run.criterion, run.coefficients, len(run.vectors), is_real)
    return every[0] if run.kind == "vector" else every
