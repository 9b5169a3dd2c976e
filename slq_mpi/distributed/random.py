"""Random numbers that depend on the seed and the row, and not on the number of ranks."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from .partition import RowPartition

# Independent streams under one seed. Probe i has the stream PROBES + i.
VECTOR, DISORDER, CHECK, PROBES = range(4)
_PIECE = 2**15


def uniform(seed: int, stream: int, start: int, stop: int) -> np.ndarray:
    """Elements `start` up to `stop` of an endless sequence, uniform in (0, 1).

    Only the raw bits of PCG64 are used, which NumPy keeps the same in every release.
    """
    bits = np.random.PCG64([stream, seed])
    bits.advance(start)
    return ((bits.random_raw(stop - start) >> np.uint64(12)) + 0.5) / 2**52


def unit_vector(partition: RowPartition, seed: int, stream: int = VECTOR) -> np.ndarray:
    """Collective. This rank's part of a real Gaussian vector of unit length.

    Entries are odd integers before scaling, so that their squares add exactly in any order.
    """
    whole, squares = np.empty(partition.size), 0
    for piece, numbers in _in_pieces(partition, seed, stream):
        odd = 2 * np.floor(ndtri(numbers) * 2**14).astype(np.int64) + 1
        whole[piece], squares = odd, squares + int(odd @ odd)
    whole /= np.sqrt(float(partition.comm.allreduce(squares)))
    return whole


def probe(partition: RowPartition, seed: int, index: int, dtype: type) -> np.ndarray:
    """This rank's part of a vector with entries ±1, or ±1 and ±i if `dtype` is complex."""
    phases = np.array([1, 1j, -1, -1j] if dtype is complex else [-1.0, 1.0])
    vector: np.ndarray = np.empty(partition.size, dtype)
    for piece, numbers in _in_pieces(partition, seed, PROBES + index):
        vector[piece] = phases[(phases.size * numbers).astype(int)]
    return vector


def _in_pieces(
    partition: RowPartition, seed: int, stream: int
) -> Iterator[tuple[slice, np.ndarray]]:
    """Some of this rank's rows at a time, with their numbers, so that no temporary is long."""
    for first in range(0, partition.size, _PIECE):
        start = partition.start + first
        yield (
            slice(first, first + _PIECE),
            uniform(seed, stream, start, min(start + _PIECE, partition.stop)),
        )
