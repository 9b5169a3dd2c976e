"""The block Lanczos step in one compiled pass, which reads the matrix once for all columns."""

import numpy as np

from ..distributed.halo import laid_out, private_vector
from ..distributed.rows import LocalRows
from ..distributed.vecs import vec_on
from ..kernels import compiled


class FusedBlockKernel:
    """A BlockKernel whose columns lie in planes of 8 real or 4 complex, interleaved.

    The compiled update is real: a complex p × p factor acts as a real 2p × 2p one on the parts.
    """

    def __init__(self, rows: LocalRows, dtype: type, p: int, order: np.ndarray | None) -> None:
        self._dtype, self._p, self._size = dtype, p, rows.partition.size
        self._numbers = p * np.dtype(dtype).itemsize // 8  # in a row of all planes
        planes, self._is_complex = -(-self._numbers // 8), rows.is_complex
        self._layout, self._halo = laid_out(rows, order, 8, np.float64, 2 * planes)
        vectors = [private_vector(2, self._size, 8, np.float64) for _ in range(planes)]
        self._vecs = [vec_on(x, rows.partition.comm) for x in (*vectors, *self._halo.vectors)]
        arrays = [vec.array.view(float)[compiled.SLICE * 8 :] for vec in self._vecs]
        self._s, self._t, self._u = arrays[:planes], arrays[planes::2], arrays[planes + 1 :: 2]

    def columns(self) -> list[list[np.ndarray]]:
        def of(plane: np.ndarray) -> np.ndarray:
            return plane[: self._size * 8].reshape(-1, 8).view(self._dtype).T

        return [[c for x in planes for c in of(x)][: self._p] for planes in (self._t, self._u)]

    def swap(self) -> None:
        self._t, self._u = self._u, self._t

    def advance(self, factors: np.ndarray) -> np.ndarray:
        size, used = 8 * len(self._s), slice(self._numbers)
        real, sums = np.zeros((3, size, size)), np.zeros((6, size, size))
        if self._dtype is complex:  # rows for the real and the imaginary part of each column
            factors = np.stack([factors, 1j * factors], 2).view(float).reshape(3, 2 * self._p, -1)
        real[:, used, used] = factors
        planes = np.array([x.ctypes.data for x in (*self._s, *self._t, *self._u)], np.uintp)
        work = *self._layout.arrays, self._is_complex, planes, real, np.empty(8 * size), sums

        updated = compiled.block_sweep(*work, 0, 0, 0)
        for plane in self._u:
            self._halo.begin(plane)
            self._halo.end(plane)
        compiled.block_sweep(*work, 0, self._layout.chunks.size, updated)
        self._halo.release()
        self.swap()

        g = sums[:3, used, used]
        if self._dtype is complex:
            return g[:, ::2, ::2] + g[:, 1::2, 1::2] + 1j * (g[:, ::2, 1::2] - g[:, 1::2, ::2])
        return g.copy()

    def close(self) -> None:
        self._halo.close()
        del self._t, self._u, self._s  # an array keeps its Vec alive
        for vec in self._vecs:
            vec.destroy()
