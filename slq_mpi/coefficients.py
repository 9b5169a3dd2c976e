"""The Lanczos coefficients, which give G at any shift without the matrix."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal

from .errors import InputError
from .inputs.shifts import as_shifts
from .outputs.saved import SavedRun, read_run
from .recurrences.chain import Chain
from .recurrences.evaluation import TOO_SHORT, Evaluation, assess
from .recurrences.pairs import Start, all_pairs
from .recurrences.spectrum import Spectrum, scaled_jacobi
from .recurrences.stopping import Goal, Rule
from .recurrences.tally import Tally
from .recurrences.tracker import replay


@dataclass(frozen=True, eq=False)
class _Evaluator:
    _spectrum: Spectrum = field(repr=False)
    _rule: Rule = field(repr=False)

    def evaluate(self, shifts: Any, *, tol: float | None = None) -> Evaluation:
        """G at other shifts, as a fresh run would give it. Not collective, and needs no MPI.

        `tol` defaults to the run's. `converged` is False where the run was too short for it.
        """
        goal = Goal(as_shifts(shifts), self._rule if tol is None else replace(self._rule, tol=tol))
        return assess(goal.shifts, self._tally(goal), goal.rule.tol, TOO_SHORT)

    def _tally(self, goal: Goal) -> Tally:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Coefficients(_Evaluator):
    """α_1 … α_k and β_1 … β_k of a run, and `weight` = v^H v. β_k = 0 if the space is exhausted."""

    weight: float
    alpha: np.ndarray
    beta: np.ndarray

    def poles(self) -> tuple[np.ndarray, np.ndarray]:
        """θ_j, ascending, and w_j ≥ 0, with L_k(z) = Σ w_j/(z − θ_j). Takes k² doubles of memory.

        In a long run, rounding makes copies of a converged pole, which share its weight.
        """
        if self.alpha.size < 2:
            return self.alpha.copy(), np.full(self.alpha.size, self.weight)
        alpha, beta, scale = scaled_jacobi(self._chain)
        try:
            poles, vectors = eigh_tridiagonal(alpha, beta)
        except np.linalg.LinAlgError:  # the fast method can fail on such copies
            poles, vectors = eigh_tridiagonal(alpha, beta, lapack_driver="stev")
        return scale * poles, self.weight * vectors[0] ** 2

    @property
    def _chain(self) -> Chain:
        return Chain(self.weight, self.alpha, self.beta)

    def _tally(self, goal: Goal) -> Tally:
        return replay(self._chain, goal, self._spectrum).tally()


@dataclass(frozen=True, eq=False)
class CoefficientSet(_Evaluator):
    """Those of a run with several vectors. Item p is the `Coefficients` of vector p."""

    _chains: dict[str, Chain] = field(repr=False)
    _count: int
    _is_real: list[bool] | None = field(default=None, repr=False)  # given for all pairs

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, p: int) -> Coefficients:
        return coefficients_of(self._chains[str(range(len(self))[p])], self._spectrum, self._rule)

    def __iter__(self) -> Iterator[Coefficients]:
        return (self[p] for p in range(len(self)))

    def _tally(self, goal: Goal) -> Tally:
        if self._is_real is None:
            return Tally.stack([part._tally(goal) for part in self])

        def solve(goals: dict[Start, Goal]) -> list[Tally]:
            chains = (self._chains[start.key] for start in goals)
            pairs = zip(chains, goals.values(), strict=True)
            return [replay(*pair, self._spectrum).tally() for pair in pairs]

        return all_pairs(solve, goal, [part.weight for part in self], self._is_real)


def coefficients_of(chain: Chain, spectrum: Spectrum, rule: Rule) -> Coefficients:
    return Coefficients(spectrum, rule, chain.weight, chain.alpha, chain.beta)


def load_coefficients(path: str | os.PathLike[str]) -> Coefficients | CoefficientSet:
    """The coefficients of a saved run. Not collective, and needs neither the matrix nor MPI."""
    return saved_coefficients(read_run(Path(os.path.expanduser(path))))


def saved_coefficients(run: SavedRun) -> Coefficients | CoefficientSet:
    if run.kind == "probes":
        raise InputError(
            "This run holds the probes of dos or count. Give it to one of those with --resume."
        )
    if "0" not in run.chains:
        raise InputError("This run was saved before its first step. Go on with --resume.")
    if run.kind == "vector":
        return coefficients_of(run.chains["0"], run.spectrum, run.rule)
    is_real = [vector["is_real"] for vector in run.vectors] if run.kind == "pairs" else None
    return CoefficientSet(run.spectrum, run.rule, run.chains, len(run.vectors), is_real)
