"""Checks on the arguments that several public functions take."""

import math
import os
from contextlib import suppress
from numbers import Real

import numpy as np

from ..distributed.collectives import broadcast, same_on_all_ranks
from ..errors import InputError
from ..inputs.shifts import as_shifts
from ..quantities.resolvent import Resolvent
from ..quantities.stopping import StoppingCriterion
from ..runtime.startup import Comm


def checked_resolvent(comm: Comm, shifts: object, tol: float, stop: str, delay: int) -> Resolvent:
    """Collective. Two CPUs may turn one spec into slightly different shifts, so rank 0's count."""
    with same_on_all_ranks(comm) as shared:
        z, criterion = as_shifts(shifts), StoppingCriterion(tol, stop, delay)
        is_spec = isinstance(shifts, str | os.PathLike)
        shared.update(vars(criterion), shifts=str(shifts) if is_spec else z)
    return Resolvent(broadcast(comm, z), criterion)


def check_positive(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a positive number; got {value!r}.")


def as_intervals(given: object, title: str) -> np.ndarray:
    """A row (low, high) for each, from one pair or a list of pairs. Ends may be infinite."""
    with suppress(ValueError):
        ends = np.array(given, ndmin=2)
        is_pairs = ends.dtype.kind in "iuf" and ends.shape[1:] == (2,) and ends.size
        if is_pairs and (ends[:, 0] < ends[:, 1]).all():
            return ends.astype(float)
    raise InputError(f"{title} must be two numbers, the lower first; got {given}.")
