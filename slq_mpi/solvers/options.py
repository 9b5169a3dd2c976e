"""What a public function was asked for: the common keywords, with their checks, and its task."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np

from ..distributed.collectives import same_on_all_ranks
from ..errors import InputError, check_choice, check_count, check_path
from ..inputs.objects import communicator_of
from ..inputs.shifts import as_interval
from ..inputs.vectors import first_vector
from ..krylov.controller import Progress
from ..operators.plain import KERNELS
from ..quantities.stopping import StoppingCriterion
from ..runtime.startup import Comm
from .mass import MASS_SOLVERS


@dataclass(frozen=True, kw_only=True)
class Options:
    """`quadratic_form` describes them."""

    comm: Comm
    max_iterations: int = 100_000
    spectrum: tuple[float, float] | None = None
    B: object = None
    mass_solver: str = "auto"
    shift_invert: float | str | None = None
    symmetrize: str | None = None
    kernel: str = "auto"
    reorder: bool = True
    progress: Progress | bool | None = None
    save: str | PathLike[str] | None = None
    save_every: float = 600.0
    time_limit: float | None = None
    resume: str | PathLike[str] | None = None


@dataclass(frozen=True)
class Task:
    """What a public function was asked for, beyond A, v and the common options."""

    kind: str  # "vector", "vectors", "pairs" or "probes"
    criterion: StoppingCriterion
    shifts: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    shifts_given: object = None  # as the caller wrote them, which may be a file
    _: KW_ONLY
    arguments: dict[str, Any] = field(default_factory=dict)  # for the command line to repeat
    seed: int = 0  # of the probes
    reach: float | None = 0.0  # the largest |z|, if the shifts come later; None for all of A
    needs_entries: bool = False  # so that a matrix-free model is stored
    is_lowest: bool = False  # only the lowest eigenvalue matters, so positive penalties may go
    is_resolvent: bool = True  # else the operator must keep every eigenvalue as it is


def checked_options(A: object, v: object, arguments: Mapping[str, Any]) -> Options:
    """Collective. Pick the common keywords out of a public function's `locals()`."""
    given = {f.name: arguments[f.name] for f in fields(Options) if f.name in arguments}
    comm = communicator_of(A, first_vector(v), given.get("comm"))
    if given.get("B") is not None:
        comm = communicator_of(given["B"], None, comm)
    options = Options(**given | {"comm": comm})
    with same_on_all_ranks(options.comm) as shared:
        check_choice("kernel", options.kernel, KERNELS)
        if not (options.progress in (None, True, False) or callable(options.progress)):
            raise InputError(f"progress must be True or a function; got {options.progress!r}.")
        check_count("max_iterations", options.max_iterations)
        limit = math.inf if options.time_limit is None else options.time_limit
        for name, seconds in {"save_every": options.save_every, "time_limit": limit}.items():
            if not (isinstance(seconds, Real) and float(seconds) >= 0):
                raise InputError(f"{name} must be a number of seconds; got {seconds!r}.")
        shared.update(max_iterations=int(options.max_iterations), kernel=options.kernel)
        check_choice("mass_solver", options.mass_solver, MASS_SOLVERS)
        sigma = options.shift_invert
        is_number = isinstance(sigma, Real) and not isinstance(sigma, bool) and math.isfinite(sigma)
        if not (is_number or sigma is None or (isinstance(sigma, str) and sigma == "auto")):
            raise InputError(f'shift_invert must be a real number or "auto"; got {sigma!r}.')
        shared.update(B=options.B is None, mass_solver=options.mass_solver, shift_invert=sigma)
        shared.update(symmetrize=options.symmetrize, reorder=bool(options.reorder))
        shared.update(spectrum=as_interval(options.spectrum))
        for name in ("save", "resume"):
            check_path(name, vars(options)[name])
        shared.update(save=options.save is None, resume=options.resume is None)
    return options
