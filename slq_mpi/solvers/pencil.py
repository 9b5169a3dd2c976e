"""From the user's A and B to the operator that the process runs on. All of it is collective."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..inputs.objects import as_matrix
from ..inputs.shifts import as_interval
from ..operators.long_rows import long_row_error
from ..operators.mass import Mass
from ..operators.matrix import Matrix
from ..operators.operator import Operator
from ..operators.pencil import PencilOperator
from ..operators.plain import plain_operator
from ..operators.reduced import ReducedOperator
from ..operators.reduction import Reduction, reduce_pencil
from ..operators.scaling import repartitioned
from ..quantities.spectral_bounds import SpectralBounds
from .mass import prepare_mass
from .options import Options, Task


@dataclass(frozen=True)
class Pencil:
    """zB − A in its reduced form. `plain` is the operator of A' alone, with the pencil's bounds."""

    reduction: Reduction
    plain: Operator
    mass: Mass | None

    @property
    def has_entries(self) -> bool:
        return all(each.rows for each in (self.reduction.A, self.reduction.B) if each)

    def operator(self) -> Operator:
        """The operator with no preconditioner."""
        if self.mass is None:
            return self.for_user(self.plain)
        return self.for_user(PencilOperator(self.plain, self.mass, self.plain.bounds))

    def for_user(self, operator: Operator) -> Operator:
        """Let an operator on A' and B' take the user's vectors."""
        return (
            operator if self.reduction.scale is None else ReducedOperator(operator, self.reduction)
        )


def load_matrices(
    A: object, vector: object, options: Options, needs_entries: bool, cleanup: ExitStack
) -> tuple[Matrix, Matrix | None]:
    """A and B, with their rows split alike. A function takes its size from `vector`."""

    def owned(matrix: Matrix, given: object = None) -> Matrix:
        if matrix is not given:
            cleanup.callback(matrix.destroy)
        return matrix

    matrix = owned(as_matrix(A, vector, options.comm, options.symmetrize), A)
    if needs_entries or options.B is not None or options.shift_invert not in (None, "auto"):
        matrix = matrix.stored()
    if options.B is None:
        return matrix, None
    try:
        sized = np.broadcast_to(0.0, matrix.n)
        mass = owned(as_matrix(options.B, sized, options.comm, options.symmetrize), options.B)
    except InputError as error:
        raise InputError(f"In the mass matrix B: {error}") from None
    mass = mass.stored()
    if mass.n != matrix.n:
        raise InputError(f"The mass matrix B has {mass.n:,} rows, but A has {matrix.n:,}.")
    if np.array_equal(matrix.partition.offsets, mass.partition.offsets):
        return matrix, mass
    if mass.rows:
        return matrix, owned(repartitioned(mass, matrix.partition))
    if matrix.rows:
        return owned(repartitioned(matrix, mass.partition)), mass
    raise InputError("A and B are both matrix-free, so they must split their rows alike.")


def prepare_pencil(
    A: Matrix, B: Matrix | None, options: Options, task: Task, cleanup: ExitStack
) -> Pencil:
    reach = float(abs(task.shifts).max()) if task.shifts.size else task.reach
    reduction, mass = reduce_pencil(A, B, reach, task.is_resolvent or task.is_lowest, cleanup), None
    if task.is_lowest and (reduction.removed < 0).any():
        reduction = reduce_pencil(A, B, reach, False, cleanup)

    def operator_of(matrix: Matrix) -> Operator:
        bounds = SpectralBounds(matrix.norm, matrix.asymmetry, *matrix.interval)
        # A pencil's step is mostly products with B. A, with its one, keeps the user's order.
        reorder = options.reorder and reduction.mass in (None, matrix)
        is_free = options.kernel == "fused" and matrix is reduction.mass and not matrix.rows
        operator = plain_operator(matrix, bounds, "auto" if is_free else options.kernel, reorder)
        if operator.kernel_name == "petsc" and matrix.rows:
            operator.bounds = replace(bounds, asymmetry=bounds.asymmetry + long_row_error(matrix))
        return cleanup.enter_context(closing(operator))

    plain = operator_of(reduction.matrix)
    bounds = replace(plain.bounds, penalty=float(abs(reduction.removed).min(initial=np.inf)))
    if reduction.mass:
        mass = prepare_mass(operator_of(reduction.mass), options.mass_solver, cleanup)
        bounds = _over_mass(bounds, mass)
    plain.bounds = _with_claim(bounds, options.spectrum)
    return Pencil(reduction, plain, mass)


def _over_mass(bounds: SpectralBounds, mass: Mass) -> SpectralBounds:
    """The bounds of B^-1 A, from those of A."""
    return SpectralBounds(
        bounds.norm / mass.low,
        bounds.asymmetry / mass.low,
        min(bounds.low / mass.low, bounds.low / mass.high),
        max(bounds.high / mass.low, bounds.high / mass.high),
        mass_error=mass.error,
        penalty=bounds.penalty * mass.low / mass.high**2,
    )


def _with_claim(bounds: SpectralBounds, claimed: tuple[float, float] | None) -> SpectralBounds:
    low, high = as_interval(claimed)
    low, high = max(bounds.low, low), min(bounds.high, high)
    if low > high + bounds.slack:
        raise InputError(
            "The interval given as the spectrum does not hold it: every eigenvalue lies between "
            f"{bounds.low:.6g} and {bounds.high:.6g}."
        )
    return replace(bounds, low=low, high=high, is_claimed=claimed is not None)
