"""The vector v, from a spec, a file, an array or a PETSc Vec."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..parallel import random
from ..parallel.agreement import require_same, together
from ..parallel.matrix import Matrix
from ..parallel.runtime import Vec, petsc, petsc_is_complex
from ..parallel.split import RowSplit
from .numbers import as_numbers, check_finite, read_column


def count_columns(v: Any, matrix: Matrix) -> int:
    """Collective. How many vectors v holds."""
    with together(matrix.comm):
        whole = _as_table(v)
    count = 1 if whole is None or whole.ndim != 2 else whole.shape[1]
    require_same(matrix.comm, **{"the number of vectors": count})
    return count


def _as_table(v: Any) -> np.ndarray | None:
    if isinstance(v, str | os.PathLike):
        is_npy = os.fspath(v).endswith(".npy") and os.path.isfile(v)
        return np.load(v, mmap_mode="r", allow_pickle=False) if is_npy else None
    return None if isinstance(v, petsc().Vec) else as_numbers(v, "The vector")


def as_vector(v: Any, matrix: Matrix, column: int | None = None) -> np.ndarray:
    """Collective. This rank's part of v: complex on every rank, or real if all of v is."""
    if column is not None and (table := _as_table(v)) is not None and table.ndim == 2:
        v = table[:, column]
    split, comm = matrix.split, matrix.comm
    if isinstance(v, petsc().Vec):
        part = _from_vec(v, matrix)
    elif isinstance(v, str | os.PathLike):
        require_same(comm, v=os.fspath(v))
        part = _from_spec(os.fspath(v), split)
    else:
        with together(comm):
            whole = as_numbers(v, "The vector")
            if whole.ndim != 1:
                raise InputError(f"The vector has shape {whole.shape}, but must be ({split.n},).")
            _check_length("The vector", whole.size, split.n)
            check_finite(whole, "The vector")
        require_same(comm, v=whole)
        part = whole[split.start : split.stop]
    with together(comm):
        check_finite(part, "The vector", split.start)
    if comm.allreduce(bool(np.iscomplexobj(part) and part.imag.any())):
        return np.ascontiguousarray(part, complex)
    return np.ascontiguousarray(part.real, float)


def _from_vec(v: Vec, matrix: Matrix) -> np.ndarray:
    split, values, start = matrix.split, v.array_r, v.getOwnershipRange()[0]
    if matrix.is_complex and not petsc_is_complex() and v.getSize() == 2 * split.n:
        places = np.arange(start, start + values.size)  # the real form, as Matrix.mat takes it
        _, places, values = split.route(places // 2, places, values)
        return values[np.argsort(places)].view(complex)
    _check_length("The vector", v.getSize(), split.n)
    if np.array_equal(v.getOwnershipRanges(), split.offsets):
        return values.copy()
    return split.route(np.arange(start, start + values.size), values)[1].copy()


def _from_spec(spec: str, split: RowSplit) -> np.ndarray:
    kind, colon, argument = spec.partition(":")
    if spec == "ones":
        return np.full(split.size, 1 / np.sqrt(split.n))
    if kind in ("unit", "random") and colon:
        if not argument.isdecimal():
            raise InputError(f"{kind}: needs a whole number from 0 up, as in {kind}:0; got {spec}.")
        if kind == "random":
            return random.unit_vector(split, int(argument))
        if int(argument) >= split.n:
            raise InputError(f"{spec} is out of range: rows count from 0 to {split.n - 1}.")
        return (np.arange(split.start, split.stop) == int(argument)).astype(float)
    with together(split.comm):
        if not os.path.exists(path := os.path.expanduser(spec)):
            raise InputError(
                f"The vector {spec[:60]!r} is not a file, ones, unit:I or random:SEED."
                f"{suggest(kind, ['ones', 'unit:0', 'random:0'])}"
            )
        part, length = read_column(Path(path), split.start, split.stop)
        _check_length(spec, length, split.n)
    return part


def _check_length(title: str, length: int, n: int) -> None:
    if length != n:
        raise InputError(f"{title} has length {length:,}, but the matrix has {n:,} rows.")
