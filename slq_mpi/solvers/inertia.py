"""Exact eigenvalue counts. By Sylvester's law of inertia, the LDL^H factors of σB − A have as many
positive pivots as there are eigenvalues below σ. Every function is collective."""

from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from ..distributed import random
from ..distributed.vectors import norm
from ..errors import InputError
from ..operators.factors import SingularError
from ..operators.fill import check_hermitian_factors
from ..operators.inverse import ShiftedInverse
from ..operators.reduction import Reduction
from .pencil import Pencil

MOST_ERROR = 1e-8  # relative; factors with tiny pivots are no longer those of a Hermitian matrix


class Inertia(NamedTuple):
    """The eigenvalues about a point."""

    below: int
    on: int = 0  # within `width` of the point, so that rounding hides their side
    width: float = 0.0


def count_exactly(pencil: Pencil, intervals: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The eigenvalues strictly inside each interval, and a warning for each end that holds some."""
    if not pencil.has_entries:
        raise InputError("An exact count needs the entries of the matrices. Leave out --exact.")
    matrix = pencil.reduction.matrix
    assert matrix.rows
    check_hermitian_factors(matrix.partition, matrix.rows.joined(), "leave out --exact")
    ends = {end: _about(pencil, end) for end in np.unique(intervals).tolist()}
    counts = [ends[high].below - ends[low].below - ends[low].on for low, high in intervals.tolist()]
    warnings = [
        f"{found.on:,} eigenvalue(s) lie on the end {end:g}, to within {found.width:.0e}, and are "
        "not counted. Move that end to take them in."
        for end, found in ends.items()
        if found.on
    ]
    return np.maximum(counts, 0), warnings


def _about(pencil: Pencil, point: float) -> Inertia:
    reduction, bounds = pencil.reduction, pencil.plain.bounds
    removed = int(np.sum(reduction.removed < point))
    if abs(point) > 2 * bounds.norm:
        rest = reduction.matrix.n - reduction.removed.size
        return Inertia(removed + rest * (point > 0), int(np.sum(reduction.removed == point)))
    with suppress(SingularError):
        return Inertia(removed + _below(reduction, point))
    for width in (bounds.norm or 1.0) * 10.0 ** np.arange(-14, -4):
        with suppress(SingularError):
            below = _below(reduction, point - width)
            return Inertia(removed + below, _below(reduction, point + width) - below, float(width))
    raise InputError(f"The factorisations near {point:g} are too inaccurate for an exact count.")


def _below(reduction: Reduction, sigma: float) -> int:
    """Raises SingularError unless the factors are accurate enough for their signs to be right."""
    with closing(ShiftedInverse(reduction, sigma, "inertia")) as inverse:
        # The signs are those of a nearby matrix, so no eigenvalue may be as near to 0 as that is.
        partition, solve = reduction.matrix.partition, inverse.factors.solve
        x = solve(random.unit_vector(partition, 0, random.CHECK)) / inverse.growth
        is_stable = inverse.error <= MOST_ERROR * (reduction.matrix.norm + abs(sigma))
        if not (is_stable and norm(partition.comm, solve(x)) * inverse.error < 0.1):
            raise SingularError(f"Rounding hides on which side of {sigma:g} an eigenvalue lies.")
        assert inverse.factors.negatives is not None
        fillers = reduction.removed.size * (reduction.filler < sigma)
        return reduction.matrix.n - inverse.factors.negatives - fillers
