"""Models on a cubic lattice. Site (x, y, z, …) is row x + size (y + size (z + …))."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ...distributed import random
from ...errors import InputError, check_choice
from .model import Model, Terms


def laplace(size: int, dim: int = 3, boundary: str = "open") -> Model:
    """The second difference: 2 dim on the diagonal, and −1 to each neighbour."""
    return _lattice(size, dim, boundary, lambda rows: np.full(rows.size, 2.0 * dim))


def anderson(
    size: int, dim: int = 3, disorder: float = 4.0, seed: int = 0, boundary: str = "open"
) -> Model:
    """Hopping −1, and on-site energies uniform between ±disorder/2."""
    if seed < 0:
        raise InputError(f"anderson: seed must not be negative; got {seed}.")

    def energies(rows: np.ndarray) -> np.ndarray:
        uniform = random.uniform(seed, random.DISORDER, int(rows[0]), int(rows[-1]) + 1)
        return disorder * (uniform - 0.5)

    return _lattice(size, dim, boundary, energies)


def hofstadter(size: int, flux: Fraction = Fraction(1, 5), boundary: str = "open") -> Model:
    """A square lattice in a field: ⟨x, y + 1|H|x, y⟩ = −exp(2πi flux x), and −1 along x."""
    if boundary == "periodic" and (flux * size).denominator != 1:
        raise InputError("hofstadter: a periodic lattice needs flux × size to be a whole number.")

    def hopping(rows: np.ndarray, axis: int, direction: int) -> np.ndarray | float:
        if axis == 0:
            return -1.0
        x, where = np.unique(rows % size, return_inverse=True)
        turns = np.array(
            [flux.numerator * i % flux.denominator / flux.denominator for i in x.tolist()]
        )
        phases = np.exp(2j * np.pi * turns)[where]
        return -(phases if direction < 0 else phases.conj())

    return _lattice(size, 2, boundary, lambda rows: np.zeros(rows.size), hopping, complex)


def _lattice(
    size: int,
    dim: int,
    boundary: str,
    diagonal: Callable[[np.ndarray], np.ndarray],
    hopping: Callable[[np.ndarray, int, int], np.ndarray | float] = lambda *_: -1.0,
    dtype: type = float,
) -> Model:
    if size < 1 or not 1 <= dim <= 32:
        raise InputError(f"A lattice needs size ≥ 1 and dim from 1 to 32; got {size} and {dim}.")
    check_choice("boundary", boundary, ("open", "periodic"))

    def neighbour(rows: np.ndarray, axis: int, direction: int) -> tuple[np.ndarray, np.ndarray]:
        stride = size**axis
        x = rows // stride % size
        moved = (x + direction) % size
        exists = (moved == x + direction) | (boundary == "periodic")
        return rows + (moved - x) * stride, exists * hopping(rows, axis, direction)

    def terms(rows: np.ndarray) -> Terms:
        yield from (neighbour(rows, axis, -1) for axis in reversed(range(dim)))
        yield rows, diagonal(rows)
        yield from (neighbour(rows, axis, +1) for axis in range(dim))

    return Model(size**dim, 2 * dim + 1, dtype, terms)
