"""The Lanczos step around PETSc's MatMult, for a Mat of any type.

The dot products are not VecDot's, whose one long sum in BLAS rounds more: that costs up to 10% more
steps in a long run. Where the C extension is built, the update and two of them share one pass.
"""

from collections.abc import Sequence

import numpy as np

from ..distributed.memory import check_entries
from ..distributed.rows import LocalRows, part
from ..distributed.sums import dot
from ..distributed.vecs import numbers_of
from ..kernels import compiled
from ..runtime.startup import Mat, Vec, mpi, petsc, petsc_is_complex
from .matrix import Matrix
from .shells import aij_mat, multiply, real_form, real_form_of

_PIECE = 2**14  # rows


class PetscKernel:
    width = 1

    def __init__(self, matrix: Matrix, dtype: type) -> None:
        self.dtype, self._comm = dtype, matrix.comm
        self._made = []
        self._mat = matrix.multiplier
        is_split = dtype is complex and not petsc_is_complex()
        if is_split and not matrix.is_complex:
            self._mat = real_form(self._mat, None)
            self._made.append(self._mat)
        self._unblocked = matrix.rows if is_split and matrix.is_complex else None
        self._t = _flat_vec(self._mat)
        self._s, self._u = self._t.duplicate(), self._t.duplicate()
        self._made += [self._t, self._s, self._u]
        self._s.zeroEntries()
        self.watch([])

    def arrays(self) -> list[np.ndarray]:
        return [numbers_of(vec, self.dtype)[:, None] for vec in (self._t, self._u)]

    def watch(self, vectors: Sequence[np.ndarray]) -> None:
        self._watched = [w.view(float) for w in vectors]

    def advance(self, factors: Sequence[Sequence[float]]) -> list[list[float]]:
        if self._unblocked:  # only now, since a product or two would not repay it
            self._mat, self._unblocked = _stored_real_form(self._unblocked), None
            self._made.append(self._mat)
        ((a, b, c),) = factors
        tt, tu = self._update(a, b, c)
        self._t, self._u = self._u, self._t
        multiply(self._mat, self._t, self._s)
        t = self._t.array_r.view(float)
        mine = [tt, dot(t, self._s.array_r.view(float)), tu]
        if self._watched and self.dtype is not complex:
            t = np.ascontiguousarray(self._t.array_r.real)
        mine += [dot(t, w) for w in self._watched]
        sums = np.empty(len(mine))
        self._comm.Allreduce(np.array(mine), sums)
        return [sums.tolist()]

    def _update(self, a: float, b: float, c: float) -> tuple[float, float]:
        """u = a s + b t + c u. Returns this rank's share of u·u and u·t."""
        if compiled is None:
            self._u.axpby(a, c, self._s)
            self._u.axpy(b, self._t)
        s, t = (vec.array_r.view(float) for vec in (self._s, self._t))
        with self._u as scalars:
            u = scalars.view(float)
            return compiled.update(a, s, b, t, c, u) if compiled else (dot(u, u), dot(u, t))

    def multiply(self, x: np.ndarray) -> np.ndarray:
        numbers_of(self._u, self.dtype)[:] = x
        multiply(self._mat, self._u, self._s)
        return numbers_of(self._s, self.dtype)

    def close(self) -> None:
        for thing in self._made:
            thing.destroy()


def _flat_vec(mat: Mat) -> Vec:
    """A Vec for `mat` whose entries are one array, which those of a nest Vec are not."""
    vec = mat.createVecRight()
    if vec.getType() != "nest":
        return vec
    vec.destroy()
    return petsc().Vec().createMPI(mat.getSizes()[1], comm=mat.comm)


def _stored_real_form(rows: LocalRows) -> Mat:
    """Collective. It multiplies in one pass, where the Matrix's own Mat, which shares its arrays,
    needs four. Blocks would hold many zeros if most entries are purely real or imaginary."""
    comm = rows.partition.comm
    blocks = rows.own, rows.ghost
    parts = sum(np.count_nonzero(part(b, which)) for b in blocks for which in ("real", "imag"))
    if comm.allreduce(parts) > 1.4 * comm.allreduce(rows.entries):
        return _real_blocks(rows)
    check_entries(comm.allreduce(2 * parts, op=mpi().MAX))
    return aij_mat(real_form_of(rows.joined()), comm)


def _real_blocks(rows: LocalRows) -> Mat:
    """Collective. A BAIJ Mat with [[b, −c], [c, b]] for each entry b + ic."""
    PETSc, partition = petsc(), rows.partition
    sizes = ((2 * partition.size, 2 * partition.n),) * 2
    lengths = [np.diff(block.starts).astype(PETSc.IntType) for block in (rows.own, rows.ghost)]
    mat = PETSc.Mat().createBAIJ(
        sizes, 2, tuple(lengths) if partition.size else (0, 0), comm=partition.comm
    )
    mat.setOption(PETSc.Mat.Option.ROW_ORIENTED, False)
    numbers = np.arange(partition.start, partition.stop, dtype=PETSc.IntType)
    for block, columns in (rows.own, numbers), (rows.ghost, rows.ghosts.astype(PETSc.IntType)):
        assert block.imag is not None
        for first in range(0, partition.size, _PIECE):
            starts = block.starts[first : first + _PIECE + 1]
            piece = slice(starts[0], starts[-1])
            b, c = block.real[piece], block.imag[piece]
            entries = starts - starts[0], columns[block.columns[piece]], np.c_[b, c, -c, b].ravel()
            mat.setValuesBlockedIJV(*entries, rowmap=numbers[first : first + _PIECE])
    mat.assemble()
    return mat
