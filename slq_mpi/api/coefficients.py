"""The Lanczos coefficients, which give G at any shift without the matrix."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, public
from ..inputs.functions import FunctionsLike, as_functions
from ..inputs.shifts import as_shifts
from ..outputs.saved import SavedRun, read_run
from ..quantities.approximation import Approximation
from ..quantities.block_resolvent import BlockResolvent
from ..quantities.block_tridiagonal import BlockTridiagonal
from ..quantities.evaluation import Remedies, assess
from ..quantities.function_forms import (
    Forms,
    FunctionForms,
    assess_forms,
    replay_forms,
)
from ..quantities.polarisation import Start, all_pairs, length_squared, pair_weights
from ..quantities.poles import block_poles, poles_and_weights
from ..quantities.quantity import replay
from ..quantities.resolvent import Resolvent
from ..quantities.spectral_bounds import SpectralBounds
from ..quantities.stopping import StoppingCriterion
from ..quantities.tridiagonal import BLOCK, Tridiagonal
from ..quantities.verdict import TOO_SHORT
from .evaluations import Evaluation, FunctionEvaluation
from .types import ShiftsLike


@dataclass(frozen=True, eq=False, repr=False)
class _Replayable:
    """No method is collective, and none needs MPI."""

    _bounds: SpectralBounds
    _criterion: StoppingCriterion
    _names: tuple[str, ...] = field(default=(), kw_only=True)  # of the vectors

    def evaluate(self, shifts: ShiftsLike, *, tol: float | None = None) -> Evaluation:
        """G at other shifts, as a fresh run would give it.

        `tol` defaults to the run's. `converged` is False where the run was too short for it.
        """
        resolvent = Resolvent(as_shifts(shifts), self._with(tol))
        found = self._approximation(resolvent)
        verdict = assess(resolvent.shifts, found, resolvent.criterion.tol, Remedies(TOO_SHORT))
        return Evaluation(**vars(verdict), vector_names=self._names)

    def function(self, f: FunctionsLike, *, tol: float | None = None) -> FunctionEvaluation:
        """v^H f(A) v for each vector, as `matrix_function` would give it."""
        quantity = FunctionForms(as_functions(f), self._with(tol).tol)
        verdict = assess_forms(quantity.functions, self._forms(quantity), TOO_SHORT)
        return FunctionEvaluation(**vars(verdict), vector_names=self._names)

    def _with(self, tol: float | None) -> StoppingCriterion:
        return self._criterion if tol is None else replace(self._criterion, tol=tol)

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        raise NotImplementedError

    def _forms(self, quantity: FunctionForms) -> Forms:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients(_Replayable):
    """α_1 … α_k and β_1 … β_k of a run, and `weight` = v^H v. β_k = 0 if the space is exhausted."""

    weight: float
    alpha: np.ndarray
    beta: np.ndarray
    _tridiagonal: Tridiagonal

    def __repr__(self) -> str:
        return f"<Coefficients of {self.alpha.size:,} steps>"

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        """θ_j, ascending, and w_j ≥ 0, with L_k(z) = Σ w_j/(z − θ_j).

        In a long run, rounding makes copies of a converged pole, which share its weight.
        """
        return poles_and_weights(self._bounds, self._tridiagonal)

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        return replay(resolvent, self._bounds, self._tridiagonal).result()

    def _forms(self, quantity: FunctionForms) -> Forms:
        return replay_forms(quantity, self._bounds, self._tridiagonal)


@dataclass(frozen=True, eq=False, repr=False)
class CoefficientSet(_Replayable):
    """The coefficients of a run with several vectors. Item p belongs to vector p."""

    _steps: dict[str, Any]
    _count: int

    def __repr__(self) -> str:
        return f"<CoefficientSet of {len(self):,} vectors>"

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, p: int) -> Coefficients:
        steps = self._steps[str(range(len(self))[p])]
        return Coefficients(
            self._bounds, self._criterion, steps.weight, steps.alpha, steps.beta, steps
        )

    def __iter__(self) -> Iterator[Coefficients]:
        return (self[p] for p in range(len(self)))

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        """For all pairs: θ_j, ascending, and matrices W_j with L_k(z) = Σ W_j/(z − θ_j)."""
        raise InputError("Poles are for a run of one vector, or of all pairs. These ran apart.")

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        return Approximation.stack([part._approximation(resolvent) for part in self])

    def _forms(self, quantity: FunctionForms) -> Forms:
        return Forms.stack([part._forms(quantity) for part in self])


@dataclass(frozen=True, eq=False, repr=False)
class PolarisedSet(CoefficientSet):
    """All pairs, from a process for each vector and for sums of two."""

    _is_real: list[bool]

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        parts = []
        for start, matrix in pair_weights(self._lengths, self._is_real).items():
            poles, weights = poles_and_weights(self._bounds, self._steps[start.key])
            parts.append((poles, weights[:, None, None] * matrix))
        poles, weights = map(np.concatenate, zip(*parts, strict=True))
        return np.sort(poles), weights[np.argsort(poles)]

    @property
    def _lengths(self) -> list[float]:
        return [length_squared(self._bounds, part._tridiagonal) for part in self]

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        def solve(wanted: dict[Start, Resolvent]) -> list[Approximation]:
            return [
                replay(quantity, self._bounds, self._steps[start.key]).result()
                for start, quantity in wanted.items()
            ]

        return all_pairs(solve, resolvent, self._lengths, self._is_real)


@dataclass(frozen=True, eq=False, repr=False)
class BlockSet(CoefficientSet):
    """All pairs, from one block process."""

    def __getitem__(self, p: int) -> Coefficients:
        p = range(len(self))[p]
        steps = self._steps[BLOCK].of_vector(p)
        numbers = steps.weight, steps.alpha, steps.beta, steps
        return _OfBlock(self._bounds, self._criterion, *numbers, self, p)

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        return block_poles(self._bounds, self._steps[BLOCK])

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        steps: BlockTridiagonal = self._steps[BLOCK]
        return replay(BlockResolvent(resolvent), self._bounds, steps).result()


@dataclass(frozen=True, eq=False, repr=False)
class _OfBlock(Coefficients):
    """One vector of a block, whose values are more accurate than its own α and β would give."""

    _block: BlockSet
    _index: int

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        poles, weights = self._block.poles()
        return poles, weights[:, self._index, self._index].real

    def _approximation(self, resolvent: Resolvent) -> Approximation:
        return self._block._approximation(resolvent)[self._index, self._index]


def pair_coefficients(
    bounds: SpectralBounds,
    criterion: StoppingCriterion,
    steps: dict[str, Any],
    is_real: list[bool],
    names: tuple[str, ...],
) -> CoefficientSet:
    if BLOCK in steps:
        return BlockSet(bounds, criterion, steps, len(is_real), _names=names)
    return PolarisedSet(bounds, criterion, steps, len(is_real), is_real, _names=names)


@public
def load_coefficients(path: str | os.PathLike[str]) -> Coefficients | CoefficientSet:
    """The coefficients of a saved run. Not collective, and needs neither the matrix nor MPI."""
    return saved_coefficients(read_run(Path(os.path.expanduser(path))))


def saved_coefficients(run: SavedRun) -> Coefficients | CoefficientSet:
    if run.kind == "probes":
        raise InputError(
            "This is a run of dos, count, trace, ground or response. "
            "Give it to that command with --resume."
        )
    if not {"0", BLOCK} & run.coefficients.keys():
        raise InputError("This run was saved before its first step. Go on with --resume.")
    names = tuple(run.arguments.get("vector_names", ()))
    if run.kind == "pairs":
        is_real = [vector["is_real"] for vector in run.vectors]
        return pair_coefficients(run.bounds, run.criterion, run.coefficients, is_real, names)
    every = CoefficientSet(
        run.bounds, run.criterion, run.coefficients, len(run.vectors), _names=names
    )
    return every[0] if run.kind == "vector" else every
