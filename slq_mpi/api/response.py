"""The dynamical response of a many-body ground state."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..distributed.collectives import broadcast, on_root, same_on_all_ranks
from ..errors import InputError, check_count, public
from ..inputs.lookup import input_files, spec_of
from ..inputs.models.observables import Observable, observable_items, read_observables
from ..inputs.objects import as_matrix
from ..krylov.controller import Progress
from ..operators.many_body.basis import Sector
from ..operators.many_body.hamiltonian import Hamiltonian, check_fits
from ..operators.many_body.strings import Sum, adjoint
from ..operators.matrix import Matrix
from ..outputs.files import check_writable
from ..outputs.response import draw_response, response_sheet
from ..quantities.approximation import Approximation
from ..quantities.evaluation import Remedies, assess
from ..quantities.resolvent import Resolvent
from ..quantities.verdict import INTERRUPTED, MORE_STEPS, Status
from ..runtime.interrupts import catching_signals
from ..solvers.ground import Eigenpair, lowest_eigenpair
from ..solvers.options import Task, checked_options
from ..solvers.response import Excitations, fingerprint
from ..solvers.stages import Stages
from .arguments import checked_resolvent
from .many_body import Terms
from .results import Result, issue_warnings
from .types import Communicator, FileName, Interval, MatrixLike, ShiftsLike

OperatorsLike: TypeAlias = FileName | Terms | Sequence[FileName | Terms]


@dataclass(frozen=True, eq=False, kw_only=True)
class Response(Result):
    """G(z), whose error is within `bound` + `rounding` for the ground state that was found."""

    _views = response_sheet, draw_response

    energy: float
    """E₀, the lowest eigenvalue in H's sector."""
    ground_residual: float
    """‖H|0⟩ − E₀|0⟩‖."""
    gap: float
    """An estimate of the distance from E₀ to the next eigenvalue in H's sector."""
    ground_error: np.ndarray
    """An estimate of what the error of |0⟩ and of E₀ adds to each value's."""
    operators: tuple[str, ...]
    """What each operator is, in words."""
    particle: np.ndarray | None = None
    """With `one_particle`, the part of `values` that adds a fermion."""
    hole: np.ndarray | None = None
    """And the part that removes one."""

    @property
    def spectral_function(self) -> np.ndarray:
        """−Im G/π, which is S(q, ω) or A(k, ω) at z = ω + iη."""
        return -self.values.imag / np.pi


@public
def response(
    H: Matrix | FileName,
    O: OperatorsLike,  # noqa: E741
    shifts: ShiftsLike,
    *,
    all_pairs: bool = False,
    one_particle: bool = False,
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
) -> Response:
    """G(z) = ⟨0|O† (z + E₀ − H)^-1 O|0⟩, where |0⟩ is the ground state of H in its sector.

    Collective. It takes the memory of four vectors. The shifts, and the keywords from
    `max_iterations` on, are those of `quadratic_form`; but there is no B and no σ.

    Args:
        H: From `spin_hamiltonian` or `fermion_hamiltonian`, or a model such as "xxz:sites=16",
            or a JSON file of terms.
        O: A list of terms, a JSON file with only "terms", or a spec: sx, sy, sz, s+, s-, n, c or
            cdag, with ":site=I" or ":q=Q". Q is a share of 2π, so "sz:q=0.5" is "sz:q=pi". O may
            change the sector. For several, give a list, or "all" for I or Q; the results are then
            [operator][shift].
        all_pairs: Give ⟨0|O_p† … O_q|0⟩, as [p][q][shift].
        one_particle: Add the hole part ⟨0|O_q (z − E₀ + H)^-1 O_p†|0⟩, for the Green's function of
            fermions. An O that removes a fermion stands for its adjoint.
        tol: The accuracy, relative to each value; or, where that is a sum over sectors or parts
            that partly cancel, to the sum of their sizes. |0⟩ is found to a thousandth of it.
        seed: Chooses the random vector from which |0⟩ is found.
    """
    began, options = time.perf_counter(), checked_options(H, None, locals())
    resolvent = checked_resolvent(options.comm, shifts, tol, "bound", 5)
    with same_on_all_ranks(options.comm) as shared:
        check_count("seed", seed, least=0)
        if B is not None:
            raise InputError("A many-body basis is orthonormal, so a response has no mass matrix.")
        if shift_invert not in (None, "auto"):
            raise InputError("A response stores no matrix, so it cannot shift and invert.")
        shared.update(all_pairs=bool(all_pairs), one_particle=bool(one_particle), seed=int(seed))

    with ExitStack() as cleanup:
        if save:
            cleanup.enter_context(catching_signals())
            target, inputs = Path(os.path.expanduser(save)), observable_items(O)
            on_root(options.comm, lambda: check_writable(target, input_files(H, inputs)))
        matrix = as_matrix(H, None, options.comm, symmetrize)
        if matrix is not H:
            cleanup.callback(matrix.destroy)
        if not isinstance(matrix, Hamiltonian):
            raise InputError(
                "A response needs a Hamiltonian of terms, such as xxz:sites=16. For any other "
                "matrix, apply O to the vector of ground_state, and give that to quadratic_form."
            )
        observables, is_several = read_observables(O, matrix)
        sides = _sides(observables, matrix.sector, one_particle)
        sectors = _sectors(sides, matrix)

        specs = [spec_of(item) for item in observable_items(O)]
        arguments = {"matrix": spec_of(H), "operator": specs if all(specs) else None}
        arguments |= {"all_pairs": bool(all_pairs), "one_particle": bool(one_particle)}  # type: ignore[dict-item]
        task = Task(
            "probes",
            resolvent.criterion,
            resolvent.shifts,
            shifts,
            arguments=arguments,
            seed=int(seed),
        )
        identity = fingerprint(sorted(matrix.terms.items()), matrix.sector, int(seed))
        stages = Stages(
            ["ground", *(str(sector.counts) for sector in sectors)], identity, options, task, began
        )
        with stages.open("ground", matrix) as problem:
            ground = lowest_eigenpair(
                problem, None, int(seed), min(resolvent.criterion.tol / 1000, 1e-6)
            )

        shape = *[len(observables)] * (1 + bool(all_pairs)), resolvent.shifts.size
        found = dict.fromkeys(sides, Approximation.zero(*shape))
        ground_error = np.zeros(shape)
        for sign, part, error in _parts(stages, matrix, ground, sides, sectors, resolvent, shape):
            found[sign] += part
            ground_error += error

    chosen = slice(None) if is_several or all_pairs else 0
    found, ground_error = broadcast(options.comm, (found, ground_error))
    total = (found[1] + found[-1] if one_particle else found[1])[chosen]
    fields = stages.facts | _assessed(total, ground, resolvent, stages)
    if one_particle:
        fields.update(particle=found[1].values[chosen], hole=found[-1].values[chosen])
    names = tuple(each.name for each in observables)
    fields.update(n=matrix.n, operators=names, ground_error=ground_error[chosen])
    result = Response(
        **fields, energy=ground.energy, ground_residual=ground.residual, gap=ground.gap
    )
    issue_warnings(result, options.comm, stacklevel=3)
    return result


def _sides(
    observables: list[Observable], sector: Sector, one_particle: bool
) -> dict[int, list[Sum]]:
    """The operators of the particle part, under 1, and those of any hole part, under −1."""
    operators = [each.strings for each in observables]
    if not one_particle:
        return {1: operators}
    for p, (name, strings) in enumerate(observables):
        changes = {string.change(-1) for string in strings}
        if not sector.is_fermion or any(change % 2 == 0 for change in changes):
            raise InputError(
                "The one-particle Green's function needs operators that add or remove a fermion, "
                f"such as cdag:q=0. Operator {p} ({name}) does not."
            )
        if all(change < 0 for change in changes):
            operators[p] = adjoint(strings)
    return {1: operators, -1: list(map(adjoint, operators))}


def _sectors(sides: dict[int, list[Sum]], H: Hamiltonian) -> list[Sector]:
    """Collective. Those that the operators lead to, which must all fit in the memory."""
    strings = (string for side in sides.values() for operator in side for string in operator)
    sectors = sorted({H.sector.after(string) for string in strings}, key=repr)
    for sector in sectors:
        if sector.size:
            check_fits(sector, H.is_complex, H.comm, "The sector that O leads to")
    return [sector for sector in sectors if sector.size]


def _parts(
    stages: Stages,
    H: Hamiltonian,
    ground: Eigenpair,
    sides: dict[int, list[Sum]],
    sectors: list[Sector],
    resolvent: Resolvent,
    shape: tuple[int, ...],
) -> Iterator[tuple[int, Approximation, np.ndarray]]:
    """Collective. Each side's share in each sector. As (z − E₀ + H)^-1 = −(E₀ − z − H)^-1, the
    hole part is that of a particle at −z, negated and transposed."""
    for sector in sectors:
        if stages.interrupted:
            nothing, unknown = Approximation.zero(*shape), np.full(shape, np.inf)
            yield 1, replace(nothing, bound=unknown, converged=~nothing.converged), unknown
            return
        with ExitStack() as cleanup:
            target = H if sector == H.sector else H.in_sector(sector)
            if target is not H:
                cleanup.callback(target.destroy)
            problem = cleanup.enter_context(stages.open(str(sector.counts), target))
            for sign, side in sides.items():
                led = [
                    {s: c for s, c in each.items() if H.sector.after(s) == sector} for each in side
                ]
                at = replace(resolvent, shifts=ground.energy + sign * resolvent.shifts)
                part, error = Excitations(problem, H, ground).solve(led, at, len(shape) == 3)
                if sign < 0 and len(shape) == 3:
                    part = Approximation.stack([part[p] for p in range(shape[0])], axis=1)
                yield sign, part.times(sign), error


def _assessed(
    found: Approximation, ground: Eigenpair, resolvent: Resolvent, stages: Stages
) -> dict[str, Any]:
    """The ground state's rounding is left to `ground_error`, but its other faults are told."""
    shortfall = Remedies(INTERRUPTED if stages.interrupted else MORE_STEPS)
    evaluation = assess(resolvent.shifts, found, resolvent.criterion.tol, shortfall)
    status, told = evaluation.status, evaluation.warnings
    if stages.interrupted and np.isinf(found.bound).all():
        status, told = Status.INTERRUPTED, (f"There are no values yet. {INTERRUPTED}",)
    elif ground.status is Status.NOT_CONVERGED and not stages.interrupted:
        status = ground.status
    if ground.part is not None:
        told = (*ground.warnings[ground.status is Status.ROUNDING_LIMITED :], *told)
    fields = {"status": status, "warnings": (*told, *stages.facts["warnings"])}
    return vars(evaluation) | vars(resolvent.criterion) | fields
