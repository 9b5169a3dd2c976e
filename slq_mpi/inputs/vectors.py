"""The vector v, from a spec, a file, an array or a PETSc Vec; or one column of several."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..parallel import random
from ..parallel.agreement import on_root, require_same, together
from ..parallel.matrix import Matrix
from ..parallel.runtime import Vec, petsc, petsc_is_complex
from ..parallel.split import RowSplit
from .formats import open_columns
from .formats.contents import Contents
from .formats.matrix_market import MatrixMarket
from .numbers import as_array, check_finite, widened


def count_columns(v: Any, matrix: Matrix) -> int:
    """Collective. How many vectors v holds: k for n rows and k columns, and otherwise 1."""
    if isinstance(v, petsc().Vec):
        return 1
    if not isinstance(v, str | os.PathLike):
        return _as_table(v, matrix.split).shape[1]
    require_same(matrix.comm, v=(spec := os.fspath(v)))
    if _is_spec(spec):
        return 1
    contents = _open(spec, matrix.split)
    return _count(str(contents.source), contents.shape, matrix.n)


def as_vector(v: Any, matrix: Matrix, column: int | None = None) -> np.ndarray:
    """Collective. This rank's part of v: complex on every rank, or real if all of v is.

    `column` chooses one of several vectors, from 0. Without it, v must hold a single one.
    """
    split, comm, title = matrix.split, matrix.comm, "The vector"
    if isinstance(v, petsc().Vec):
        _chosen(title, 1, column)
        part = _from_vec(v, matrix)
    elif isinstance(v, str | os.PathLike):
        require_same(comm, v=(spec := os.fspath(v)))
        if _is_spec(spec):
            _chosen(spec, 1, column)
            part = _from_spec(spec, split)
        else:
            title, part = spec, _from_file(_open(spec, split), column, split)
    else:
        table = _as_table(v, split)
        with together(comm):
            whole = widened(table[:, _chosen(title, table.shape[1], column)])
            check_finite(whole, title + _of_column(column))
        require_same(comm, v=whole)
        part = whole[split.start : split.stop]
    with together(comm):
        check_finite(part, title + _of_column(column), split.start)
    if comm.allreduce(bool(np.iscomplexobj(part) and part.imag.any())):
        return np.ascontiguousarray(part, complex)
    return np.ascontiguousarray(part.real, float)


def _count(title: str, shape: tuple[int, ...], n: int) -> int:
    """The vectors in a table. They are its columns, but a single one may be a row."""
    if shape == (1, n):
        return 1
    if shape[0] == n and shape[1] >= 1:
        return shape[1]
    if 1 in shape:
        raise _wrong_length(title, shape[0] * shape[1], n)
    remedy = " Transpose it, so that each vector is a column." if shape[1] == n else ""
    raise InputError(f"{title} has shape {shape}, but the matrix has {n:,} rows.{remedy}")


def _chosen(title: str, count: int, column: int | None) -> int:
    if column is None and count > 1:
        raise InputError(f"{title} has {count} columns, but a single vector is needed here.")
    if not 0 <= (column or 0) < count:
        raise InputError(f"{title} has {count} column(s), so it has no column {column} (from 0).")
    return column or 0


def _of_column(column: int | None) -> str:
    return f" (column {column}, from 0)" if column else ""


def _wrong_length(title: str, length: int, n: int) -> InputError:
    return InputError(f"{title} has length {length:,}, but the matrix has {n:,} rows.")


def _as_table(v: Any, split: RowSplit) -> np.ndarray:
    with together(split.comm):
        table = as_array(v, "The vector")
        if table.ndim not in (1, 2):
            raise InputError(f"The vector has shape {table.shape}, but must be ({split.n},).")
        count = _count("The vector", (*table.shape, 1)[:2], split.n)
    require_same(split.comm, **{"the number of vectors": count})
    return table.reshape(split.n, count)


def _from_vec(v: Vec, matrix: Matrix) -> np.ndarray:
    split, values, start = matrix.split, v.array_r, v.getOwnershipRange()[0]
    if matrix.is_complex and not petsc_is_complex() and v.getSize() == 2 * split.n:
        places = np.arange(start, start + values.size)  # the real form, as Matrix.mat takes it
        _, places, values = split.route(places // 2, places, values)
        return values[np.argsort(places)].view(complex)
    if v.getSize() != split.n:
        raise _wrong_length("The vector", v.getSize(), split.n)
    if np.array_equal(v.getOwnershipRanges(), split.offsets):
        return values.copy()
    return split.route(np.arange(start, start + values.size), values)[1].copy()


def _is_spec(text: str) -> bool:
    return text == "ones" or text.startswith(("unit:", "random:"))


def _from_spec(spec: str, split: RowSplit) -> np.ndarray:
    if spec == "ones":
        return np.full(split.size, 1 / np.sqrt(split.n))
    kind, _, argument = spec.partition(":")
    if not (argument.isdecimal() and len(argument) < 100):
        raise InputError(f"{kind}: needs a whole number from 0 up, as in {kind}:0; got {spec:.60}.")
    if kind == "random":
        return random.unit_vector(split, int(argument))
    if int(argument) >= split.n:
        raise InputError(f"{spec} is out of range: rows count from 0 to {split.n - 1}.")
    return (np.arange(split.start, split.stop) == int(argument)).astype(float)


def _open(name: str, split: RowSplit) -> Contents:
    def header() -> Contents:
        if not os.path.exists(path := os.path.expanduser(name)):
            raise InputError(
                f"The vector {name!r:.200} is not a file, ones, unit:I or random:SEED."
                f"{suggest(name.partition(':')[0], ['ones', 'unit:0', 'random:0'])}"
            )
        return open_columns(Path(path), split.n)

    return on_root(split.comm, header)


def _from_file(contents: Contents, column: int | None, split: RowSplit) -> np.ndarray:
    """Each rank reads a share of the file, and sends the elements to their owners."""
    comm, title = split.comm, str(contents.source)
    chosen = _chosen(title, _count(title, contents.shape, split.n), column)
    is_row = contents.shape[0] != split.n
    rows, found = [np.empty(0, np.int64)], 0
    values: list[np.ndarray] = [np.empty(0, contents.value_type)]
    with together(comm):
        read = contents.entries if is_row else partial(contents.column, chosen)
        for i, j, piece in read(comm.rank, comm.size):
            rows.append(j if is_row else i[j == chosen])
            values.append(piece if is_row else piece[j == chosen])
            found += piece.size
    if isinstance(contents, MatrixMarket):  # the other formats show their size in advance
        contents.check_count(comm.allreduce(found))
    places, elements = split.route(np.concatenate(rows), np.concatenate(values))
    part: np.ndarray = np.zeros(split.size, contents.value_type)
    with np.errstate(all="ignore"):
        np.add.at(part, places - split.start, elements)
    return part
