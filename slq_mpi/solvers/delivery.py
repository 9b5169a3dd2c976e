"""Handing distributed vectors to the user: as a Vec, as a whole array, or in a file.

Every function is collective, and takes this rank's rows in the user's order.
"""

from collections import deque
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..distributed.collectives import collective_errors
from ..distributed.partition import RowPartition
from ..distributed.streaming import pieces_on_root
from ..outputs.files import replacing
from ..runtime.startup import Comm, Vec, petsc, petsc_is_complex


def as_vec(comm: Comm, part: np.ndarray) -> Vec:
    """It shares the array where the types allow. On a real PETSc, a complex vector takes the form
    that `Matrix.mat` acts on, with the real and imaginary part of each row side by side."""
    part = np.ascontiguousarray(part, complex if petsc_is_complex() else None)
    scalars = part.view(petsc().ScalarType)
    return petsc().Vec().createWithArray(scalars, (scalars.size, None), comm=comm)


def gathered(partition: RowPartition, part: np.ndarray) -> np.ndarray:
    """The whole vector, on every rank."""
    whole = np.empty(partition.n, part.dtype)
    partition.comm.Allgatherv(np.ascontiguousarray(part), [whole, np.diff(partition.offsets)])
    return whole


def write_npy(
    path: Path, partition: RowPartition, parts: Iterable[np.ndarray], dtype: type, *lead: int
) -> None:
    """Write the vectors as an array of shape (*lead, n). Rank 0 holds one piece at a time."""
    pieces = chain.from_iterable(pieces_on_root(partition, part) for part in parts)
    header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (*lead, partition.n)}
    with collective_errors(partition.comm):
        try:
            if partition.comm.rank == 0:
                with replacing(path) as file:
                    npy.write_array_header_1_0(file, header)
                    for piece in pieces:
                        file.write(piece.astype(dtype, copy=False).view(np.uint8).data)
        finally:  # the other ranks send here, and rank 0 takes what it could not write
            deque(pieces, maxlen=0)
