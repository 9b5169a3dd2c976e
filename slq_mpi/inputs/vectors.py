"""The start vectors, from specs, files, arrays or PETSc Vecs."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from ..distributed import random
from ..distributed.collectives import collective_errors, on_root, require_same
from ..distributed.partition import RowPartition
from ..errors import InputError, suggest
from ..operators.matrix import Matrix
from ..runtime.startup import Vec, petsc, petsc_is_complex
from .foreign import dense_vectors
from .formats import open_columns
from .formats.contents import Contents, Entries
from .formats.matrix_market import MatrixMarket
from .lookup import without_variable
from .numbers import as_array, check_finite, widened

StartVector = Callable[[], np.ndarray]
"""Collective. Gives this rank's rows: complex on every rank, or real if the whole vector is."""


@dataclass(frozen=True)
class Vectors:
    """Each vector is made only when it is needed, so that many take little memory."""

    items: tuple[StartVector, ...] = ()
    is_several: bool = False  # a list or a table, even of one vector
    notes: tuple[str, ...] = ()  # how each file was read
    names: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[StartVector]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)


def read_vectors(v: object, matrix: Matrix) -> Vectors:
    """Collective. v is one vector, the columns of an array or a file, or a list of such."""
    v = dense_vectors(v)
    items = vector_items(v)
    require_same(matrix.comm, **{"the number of vectors": len(items)})
    if not items:
        raise InputError("The list of vectors is empty.")
    found = [_columns(item, matrix) for item in items]
    vectors = [vector for each in found for vector in each]
    if len(vectors) > 1:  # find a bad one now, and not after the others are solved
        for vector in vectors:
            vector()
    is_several = len(vectors) > 1 or _is_list(v) or getattr(v, "ndim", 1) == 2
    names = [name for each in found for name in each.names or [""] * len(each)]
    names = [name or f"vector {p}" for p, name in enumerate(names)]
    notes = tuple(note for each in found for note in each.notes)
    return Vectors(tuple(vectors), is_several, notes, tuple(names))


def vector_items(v: Any) -> list[Any]:
    return list(v) if _is_list(v) else [v]


def first_vector(v: Any) -> Any:
    """One vector of v, from which a function can learn its size."""
    first = dense_vectors(v[0] if _is_list(v) and v else v)
    is_table = isinstance(first, np.ndarray) and first.ndim == 2 and first.size
    return first[:, 0] if is_table else first


def _is_list(v: object) -> bool:
    """Whether v lists vectors, and not the entries of one vector."""
    return isinstance(v, list | tuple) and not (v and isinstance(v[0], Number | np.bool_))


def _columns(v: Any, matrix: Matrix) -> Vectors:
    partition, title, count, notes = matrix.partition, "The vector", 1, []
    names: tuple[str, ...] = ()
    read: Callable[[int], np.ndarray]
    if isinstance(v, petsc().Vec):
        read = lambda _: _from_vec(v, matrix)  # noqa: E731
    elif isinstance(v, str | os.PathLike):
        require_same(matrix.comm, v=(spec := os.fspath(v)))
        if _is_spec(spec):
            return Vectors((partial(_from_spec, spec, partition),), names=(spec,))
        contents, title = _open(spec, partition), spec
        count = _count(str(contents.source), contents.shape, matrix.n)
        read = _file_reader(contents, partition)
        file = os.path.basename(spec)
        numbered = (f"{file}, column {j}" if count > 1 else file for j in range(count))
        names = contents.names if len(contents.names) == count > 1 else tuple(numbered)
        kind = "complex" if contents.is_complex else "real"
        how = f", from {contents.how}" if contents.how and contents.shape[0] == matrix.n else ""
        notes.append(f"{spec}: {count:,} {kind} vector{'s' * (count != 1)}{how}")
    else:
        table = _as_table(v, partition)
        count, read = table.shape[1], partial(_from_table, table, partition)
    columns = (partial(_checked, read, j, title + _of_column(j), partition) for j in range(count))
    return Vectors(tuple(columns), notes=tuple(notes), names=names)


def _checked(
    read: Callable[[int], np.ndarray], column: int, title: str, partition: RowPartition
) -> np.ndarray:
    comm, part = partition.comm, read(column)
    with collective_errors(comm):
        check_finite(part, title, partition.start)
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


def _of_column(column: int) -> str:
    return f" (column {column}, from 0)" if column else ""


def _wrong_length(title: str, length: int, n: int) -> InputError:
    return InputError(f"{title} has length {length:,}, but the matrix has {n:,} rows.")


def _as_table(v: Any, partition: RowPartition) -> np.ndarray:
    with collective_errors(partition.comm):
        table = as_array(dense_vectors(v), "The vector")
        if table.ndim not in (1, 2):
            raise InputError(f"The vector has shape {table.shape}, but must be ({partition.n},).")
        count = _count("The vector", (*table.shape, 1)[:2], partition.n)
    require_same(partition.comm, **{"the number of vectors": count})
    return table.reshape(partition.n, count)


def _from_table(table: np.ndarray, partition: RowPartition, column: int) -> np.ndarray:
    with collective_errors(partition.comm):
        whole = widened(table[:, column])
        check_finite(whole, f"The vector{_of_column(column)}")
    require_same(partition.comm, v=whole)
    return whole[partition.start : partition.stop]


def _from_vec(v: Vec, matrix: Matrix) -> np.ndarray:
    partition, values, start = matrix.partition, v.array_r, v.getOwnershipRange()[0]
    if matrix.is_complex and not petsc_is_complex() and v.getSize() == 2 * partition.n:
        places = np.arange(start, start + values.size)  # the real form, as Matrix.mat takes it
        _, places, values = partition.route(places // 2, places, values)
        return values[np.argsort(places)].view(complex)
    if v.getSize() != partition.n:
        raise _wrong_length("The vector", v.getSize(), partition.n)
    if np.array_equal(v.getOwnershipRanges(), partition.offsets):
        return values.copy()
    return partition.route(np.arange(start, start + values.size), values)[1].copy()


def _is_spec(text: str) -> bool:
    return text == "ones" or text.startswith(("unit:", "random:"))


def _from_spec(spec: str, partition: RowPartition) -> np.ndarray:
    if spec == "ones":
        return np.full(partition.size, 1 / np.sqrt(partition.n))
    kind, _, argument = spec.partition(":")
    if not (argument.isdecimal() and len(argument) < 100):
        raise InputError(f"{kind}: needs a whole number from 0 up, as in {kind}:0; got {spec:.60}.")
    if kind == "random":
        return random.unit_vector(partition, int(argument))
    if int(argument) >= partition.n:
        raise InputError(f"{spec} is out of range: rows count from 0 to {partition.n - 1}.")
    return (np.arange(partition.start, partition.stop) == int(argument)).astype(float)


def _open(name: str, partition: RowPartition) -> Contents:
    def header() -> Contents:
        file, variable = without_variable(name)
        if not os.path.exists(path := os.path.expanduser(file)):
            raise InputError(
                f"The vector {name!r:.200} is not a file, ones, unit:I or random:SEED."
                f"{suggest(name.partition(':')[0], ['ones', 'unit:0', 'random:0'])}"
            )
        return open_columns(Path(path), partition.n, variable)

    return on_root(partition.comm, header)


def _file_reader(contents: Contents, partition: RowPartition) -> Callable[[int], np.ndarray]:
    """Text is parsed once, and its entries are kept. Other files give a column when it is asked."""
    kept = None
    if contents.shape[0] != partition.n or type(contents).column is Contents.column:
        kept = _own_entries(contents, contents.entries, partition)

    def read(column: int) -> np.ndarray:
        i, j, values = kept or _own_entries(contents, partial(contents.column, column), partition)
        chosen = slice(*np.searchsorted(j, [column, column + 1]))
        part: np.ndarray = np.zeros(partition.size, contents.value_type)
        with np.errstate(all="ignore"):
            np.add.at(part, i[chosen] - partition.start, values[chosen])
        return part

    return read


def _own_entries(
    contents: Contents, read: Callable[[int, int], Iterator[Entries]], partition: RowPartition
) -> list[np.ndarray]:
    """Each rank reads a share of the file. It gets the entries of its rows, sorted by column."""
    comm = partition.comm
    empty: np.ndarray = np.empty(0, contents.index_type)
    with collective_errors(comm):
        pieces = [(empty, empty, np.empty(0, contents.value_type)), *read(comm.rank, comm.size)]
    i, j, values = (
        np.concatenate(arrays, dtype=first.dtype, casting="unsafe")
        for arrays, first in zip(zip(*pieces, strict=True), pieces[0], strict=True)
    )
    if isinstance(contents, MatrixMarket):  # the other formats show their size in advance
        contents.check_count(comm.allreduce(values.size))
    is_row = contents.shape[0] != partition.n
    entries = partition.route(*((j, i) if is_row else (i, j)), values)
    order = np.argsort(entries[1], kind="stable")
    return [array[order] for array in entries]
