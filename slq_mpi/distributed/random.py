"""Random numbers that depend on the seed and the row, and not on the number of ranks."""

import numpy as np
from scipy.special import ndtri

from .partition import RowPartition

# Independent streams under one seed. Probe i has the stream PROBES + i.
VECTOR, DISORDER, CHECK, PROBES = range(4)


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
    gaussian = ndtri(uniform(seed, stream, partition.start, partition.stop))
    whole = 2 * np.floor(gaussian * 2**14).astype(np.int64) + 1
    return whole / np.sqrt(float(partition.comm.allreduce(int(whole @ whole))))


def probe(partition: RowPartition, seed: int, index: int, dtype: type) -> np.ndarray:
    """This rank's part of a vector with entries ±1, or ±1 and ±i if `dtype` is complex."""
    numbers = uniform(seed, PROBES + index, partition.start, partition.stop)
    if dtype is complex:
        return np.array([1, 1j, -1, -1j])[(4 * numbers).astype(int)]
    return np.where(numbers < 0.5, -1.0, 1.0)
