"""Random numbers that depend on the seed and the row, and not on the number of ranks."""

import numpy as np
from scipy.special import ndtri

from .split import RowSplit

# Independent streams under one seed. Probe i has the stream PROBES + i.
VECTOR, DISORDER, CHECK, PROBES = range(4)


def uniform(seed: int, stream: int, start: int, stop: int) -> np.ndarray:
    """Elements `start` up to `stop` of an endless sequence, uniform in (0, 1).

    Only the raw bits of PCG64 are used, which NumPy keeps the same in every release.
    """
    bits = np.random.PCG64([stream, seed])
    bits.advance(start)
    return ((bits.random_raw(stop - start) >> np.uint64(12)) + 0.5) / 2**52


def unit_vector(split: RowSplit, seed: int, stream: int = VECTOR) -> np.ndarray:
    """Collective. This rank's part of a real Gaussian vector of unit length.

    Entries are odd integers before scaling, so that their squares add exactly in any order.
    """
    gaussian = ndtri(uniform(seed, stream, split.start, split.stop))
    whole = 2 * np.floor(gaussian * 2**14).astype(np.int64) + 1
    return whole / np.sqrt(float(split.comm.allreduce(int(whole @ whole))))
