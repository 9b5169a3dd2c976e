"""Learning about a matrix-free operator from its products with a few vectors."""

from contextlib import ExitStack

import numpy as np

from ..distributed import random
from ..distributed.partition import RowPartition
from ..errors import InputError
from ..runtime.startup import Mat, Vec, petsc
from .matrix import Matrix
from .shells import multiply

# An operator may hide long sums or inner solves, so it gets more room than stored entries do.
ROUNDING_LEVEL = 1e-10


def probed_matrix(
    mat: Mat, partition: RowPartition, is_complex: bool, level: float = ROUNDING_LEVEL
) -> Matrix:
    """Collective. Refuse A unless x^H (A y) = (A x)^H y, and estimate its norm and its error."""
    with ExitStack() as cleanup:
        (x, ax), (y, ay) = mat.createVecs(), mat.createVecs()
        for vec in (x, ax, y, ay):
            cleanup.callback(vec.destroy)
        for seed, (vec, product) in enumerate(((x, ax), (y, ay))):
            _fill(vec, seed)
            multiply(mat, vec, product)
        largest = max(vec.norm(petsc().NormType.INFINITY) for vec in (ax, ay))
        if largest > 0 and np.isfinite(largest):
            ax.scale(1 / largest)
            ay.scale(1 / largest)
        size, gap = max(ax.norm(), ay.norm()), abs(ay.dot(x) - y.dot(ax))
    if not np.isfinite(largest + gap):
        raise InputError("The operator gave NaN or infinity for a finite vector.")
    # Between random unit vectors, a matrix shows about 1/√n of its typical singular value.
    asymmetry = gap * np.sqrt(partition.n)
    if asymmetry > level * size:
        raise InputError(
            "The operator is not Hermitian: for random x and y, x^H (A y) and (A x)^H y "
            f"put ‖A − A^H‖ at about {asymmetry / size:.1e} of ‖A‖."
        )
    error = float(asymmetry * largest) + _product_error(mat)
    return Matrix(mat, partition, is_complex, size * largest, error)


def _product_error(mat: Mat) -> float:
    """Collective. An estimate of a product's rounding error, from how A (c x)/c varies with c.

    A long sum rounds most where its terms are equal, as for a constant x, or for one
    with the signs of a column.
    """
    INFINITY, worst = petsc().NormType.INFINITY, 0.0
    with ExitStack() as cleanup:
        (x, first), (scaled, product) = mat.createVecs(), mat.createVecs()
        for vec in (x, first, scaled, product):
            cleanup.callback(vec.destroy)
        scaled.array[:] = np.arange(*scaled.getOwnershipRange()) == 0
        multiply(mat, scaled, x)
        x.array[:] = np.where(x.array_r.real < 0, -1, 1)
        for _ in range(2):
            multiply(mat, x, first)
            for c in (0.7, 1.1, 1.3, 1.9):
                x.copy(scaled)
                scaled.scale(c)
                multiply(mat, scaled, product)
                product.axpy(-c, first)
                worst = max(worst, product.norm(INFINITY) / c)
            x.set(1)
    return 2 * worst


def _fill(vec: Vec, seed: int) -> None:
    scalar = vec.array_r.dtype
    start, stop = (end * scalar.itemsize // 8 for end in vec.getOwnershipRange())
    vec.array[:] = (random.uniform(seed, random.CHECK, start, stop) - 0.5).view(scalar)
    vec.normalize()
