"""The lowest eigenvalue and its vector."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..distributed.collectives import same_on_all_ranks
from ..distributed.partition import RowPartition
from ..errors import InputError, check_count, public
from ..krylov.controller import Progress
from ..operators.matrix import Matrix
from ..outputs.ground import draw_ground, ground_sheet
from ..quantities.stopping import StoppingCriterion
from ..quantities.tridiagonal import Tridiagonal
from ..runtime.startup import petsc
from ..solvers.delivery import as_vec, gathered, write_npy
from ..solvers.ground import lowest_eigenpair
from ..solvers.options import Task, checked_options
from ..solvers.problem import open_problem
from .results import Run, finished
from .types import Communicator, FileName, Interval, MatrixLike, VectorLike


@dataclass(frozen=True, eq=False, kw_only=True)
class GroundState(Run):
    """The lowest eigenvalue and its vector x. All but a Vec's rows is the same on every rank."""

    _views = ground_sheet, draw_ground

    energy: float
    """x^H A x, which is never below the lowest eigenvalue."""
    residual: float
    """‖A x − energy x‖, computed from x. It bounds the distance to the nearest eigenvalue."""
    gap: float
    """An estimate, from above, of the distance to the next eigenvalue; infinite if none was seen.
    The error of x is about residual/gap, and that of the energy about residual²/gap."""
    vector: Any
    """x, of unit length. It is a NumPy array if A or v was given whole on every rank, and else a
    distributed PETSc Vec. `quadratic_form` takes either. None if the run was interrupted."""
    tol: float
    _rows: tuple[RowPartition, np.ndarray | None] = field(repr=False)
    _tridiagonal: Tridiagonal = field(repr=False)

    @property
    def iterations(self) -> int:
        """The steps of the first pass. The vector takes as many again."""
        return self._tridiagonal.k

    def to_array(self) -> np.ndarray:
        """Collective. The whole of x as a NumPy array, on every rank."""
        return gathered(*self._part())

    def write(self, path: FileName) -> None:
        """Collective. Write x to a .npy file, with no rank holding the whole of it."""
        partition, part = self._part()
        write_npy(Path(os.path.expanduser(path)), partition, [part], part.dtype.type)

    def _part(self) -> tuple[RowPartition, np.ndarray]:
        partition, part = self._rows
        if part is None:
            raise InputError("The run was interrupted before it had a vector.")
        return partition, part


@public
def ground_state(
    A: MatrixLike,
    v: VectorLike | None = None,
    *,
    tol: float = 1e-10,
    seed: int = 0,
    max_iterations: int = 100_000,
    spectrum: Interval | None = None,
    B: MatrixLike | None = None,
    mass_solver: str = "auto",
    shift_invert: float | str | None = None,
    symmetrize: str | None = None,
    kernel: str = "auto",
    reorder: bool = True,
    comm: Communicator | None = None,
    progress: Progress | bool | None = None,
    save: FileName | None = None,
    save_every: float = 600.0,
    time_limit: float | None = None,
    resume: FileName | None = None,
) -> GroundState:
    """The lowest E and a unit vector x with A x = E x, in the memory of four vectors.

    With a mass matrix, A x = E B x and x^H B x = 1, and the residual is in the norm of B^-1.

    Collective. It warns if it sees that the state is degenerate or nearly so. A and the keywords
    from `max_iterations` on are those of `quadratic_form`.

    Args:
        v: Where to start. By default a random vector, which is the same on any number of ranks.
        tol: The residual, relative to |E|, or to the gap above E if that is larger.
        seed: Chooses the random vectors.
    """
    options = checked_options(A, v, locals())
    with same_on_all_ranks(options.comm) as shared:
        criterion = StoppingCriterion(tol)
        check_count("seed", seed, least=0)
        shared.update(tol=criterion.tol, seed=int(seed), v=v is None)

    kind = "probes" if v is None else "vectors"
    task = Task(kind, criterion, seed=int(seed), reach=None, is_lowest=True, is_resolvent=False)
    with open_problem(A, v, options, task) as problem:
        if len(problem.vectors) > 1:
            raise InputError(f"A ground state starts from one vector; got {len(problem.vectors)}.")
        start = next(iter(problem.vectors), None)
        pair = lowest_eigenpair(problem, start, int(seed), criterion.tol)
        fields, partition = dict(vars(pair)), problem.matrix.partition
        part = vector = fields.pop("part")
        if part is not None:
            is_whole = not (_is_distributed(A) and (v is None or _is_distributed(v)))
            is_whole &= not isinstance(v, petsc().Vec)
            vector = gathered(partition, part) if is_whole else as_vec(problem.comm, part)
        fields |= {"vector": vector, "tol": criterion.tol, "_rows": (partition, part)}
        return finished(problem, GroundState, _tridiagonal=fields.pop("tridiagonal"), **fields)


def _is_distributed(thing: object) -> bool:
    return isinstance(thing, str | os.PathLike | Matrix | petsc().Object)
