"""The keywords that every public function takes, and their checks."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike

import numpy as np

from .errors import InputError, check_choice
from .inputs.shifts import as_interval
from .krylov.judge import Progress
from .krylov.steps import KERNELS
from .parallel.runtime import Comm


@dataclass(frozen=True, kw_only=True)
class Options:
    """`quadratic_form` describes them."""

    max_iterations: int = 100_000
    spectrum: tuple[float, float] | None = None
    kernel: str = "auto"
    comm: Comm = None
    progress: Progress | None = None
    save: str | PathLike[str] | None = None
    save_every: float = 600.0
    time_limit: float | None = None
    resume: str | PathLike[str] | None = None

    def checked(self) -> dict[str, object]:
        """Those that must be the same on every rank."""
        check_choice("kernel", self.kernel, KERNELS)
        check_count("max_iterations", self.max_iterations)
        limit = math.inf if self.time_limit is None else self.time_limit
        for name, seconds in {"save_every": self.save_every, "time_limit": limit}.items():
            if not (isinstance(seconds, Real) and float(seconds) >= 0):
                raise InputError(f"{name} must be a number of seconds; got {seconds!r}.")
        shared = {"max_iterations": int(self.max_iterations), "kernel": self.kernel}
        files = {"save": self.save is None, "resume": self.resume is None}
        return shared | files | {"spectrum": as_interval(self.spectrum)}


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        span = f"at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number, {span}; got {value!r}.")


def check_positive(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a positive number; got {value!r}.")


def as_intervals(given: object, title: str, most: float = math.inf) -> np.ndarray:
    """A row (low, high) for each, from one pair or a list of pairs."""
    try:
        ends = np.array(given, ndmin=2)
        is_pairs = ends.dtype.kind in "iuf" and ends.shape[1:] == (2,) and 1 <= len(ends) <= most
    except ValueError:
        is_pairs = False
    if not (is_pairs and np.isfinite(ends).all() and (ends[:, 0] < ends[:, 1]).all()):
        raise InputError(f"{title} must be two finite numbers, the lower first; got {given}.")
    return ends.astype(float)
