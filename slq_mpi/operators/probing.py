"""Learning about a matrix-free operator from its products with two random vectors."""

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


def probed_matrix(mat: Mat, partition: RowPartition, is_complex: bool) -> Matrix:
    """Collective. Refuse A unless x^H (A y) = (A x)^H y, and estimate its norm and asymmetry."""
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
        norm, gap = max(ax.norm(), ay.norm()), abs(ay.dot(x) - y.dot(ax))
    if not np.isfinite(largest + gap):
        raise InputError("The operator gave NaN or infinity for a finite vector.")
    # Between random unit vectors, a matrix shows about 1/√n of its typical singular value.
    asymmetry = gap * np.sqrt(partition.n)
    if asymmetry > ROUNDING_LEVEL * norm:
        raise InputError(
            "The operator is not Hermitian: for random x and y, x^H (A y) and (A x)^H y "
            f"put ‖A − A^H‖ at about {asymmetry / norm:.1e} of ‖A‖."
        )
    return Matrix(mat, partition, is_complex, norm * largest, float(asymmetry * largest))


def _fill(vec: Vec, seed: int) -> None:
    scalar = vec.array_r.dtype
    start, stop = (end * scalar.itemsize // 8 for end in vec.getOwnershipRange())
    vec.array[:] = (random.uniform(seed, random.CHECK, start, stop) - 0.5).view(scalar)
    vec.normalize()
