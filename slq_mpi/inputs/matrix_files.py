"""Loading a matrix from a file, a name or a model."""

import time
from collections.abc import Callable
from typing import TypeVar

from ..distributed.collectives import collective_errors, on_root, require_same
from ..distributed.hermitian import file_entry
from ..distributed.memory import check_complex_rows, check_memory
from ..distributed.partition import RowPartition, row_bins
from ..distributed.rows import LocalRows
from ..errors import InputError
from ..operators.matrix import Matrix, check_size, stored_matrix
from ..runtime.heap import release_freed_memory
from ..runtime.startup import Comm
from .assembly import assemble
from .collection import qcd
from .formats import open_matrix
from .formats.cached import Cached
from .formats.contents import Contents
from .formats.listed import Listed
from .lookup import obtain_matrix_file, without_variable
from .models import build_model
from .symmetry import hermitian_matrix

T = TypeVar("T")


def named_matrix(source: str, comm: Comm, symmetrize: str | None) -> Matrix:
    """Collective."""
    require_same(comm, matrix=source)
    contents = _while_others_sleep(comm, lambda: _open(source))
    if isinstance(contents, str):
        return build_model(contents, comm)

    title, n = str(contents.source), contents.shape[0]
    check_size(n, title)
    if contents.is_complex:
        check_complex_rows(n)
    check_memory(comm, title, n, 0 if contents.is_dense else contents.count)
    if isinstance(contents, Cached):
        rows = _cached_rows(contents, comm)
        if contents.is_hermitian:
            return stored_matrix(rows)
    else:
        rows = assemble(contents, comm, will_grow=symmetrize is not None)
        release_freed_memory()
    try:
        return hermitian_matrix(rows, title, file_entry, symmetrize)
    except InputError as error:
        is_triplets = isinstance(contents, Listed) and len(contents.table.used) == 3
        if not (
            is_triplets and contents.symmetry == "general" and "symmetrize average" in str(error)
        ):
            raise
        remedy = "If each line also stands for its reverse, put the line `# undirected` above them."
        raise InputError(f"{error} {remedy}") from None


def _open(source: str) -> Contents | str:
    """The header of a matrix file, or else the spec or the file of a model."""
    source, variable = without_variable(source)
    kappa = qcd.kappa_of(source)
    if (path := obtain_matrix_file(source)) is None:
        return source
    if path.suffix.lower() == ".json":
        return str(path)
    contents = open_matrix(path, variable=variable)
    return contents if kappa is None else qcd.wilson(contents, kappa)


def _cached_rows(cached: Cached, comm: Comm) -> LocalRows:
    edges = row_bins(cached.shape[0], comm.size)
    partition = RowPartition.by_work(
        comm, edges, on_root(comm, lambda: cached.entries_before(edges))
    )
    with collective_errors(comm):
        rows = cached.rows(partition.start, partition.stop)
    return LocalRows.from_csr(partition, rows)


def _while_others_sleep(comm: Comm, work: Callable[[], T]) -> T:
    """`on_root` for work that may take minutes, in which MPI's own waiting would busy each core."""

    def wait() -> None:
        request, start = comm.Ibarrier(), time.monotonic()
        while not request.Test():
            time.sleep(min((time.monotonic() - start) / 20, 0.05))

    def work_then_wake() -> T:
        try:
            result = work()
        except InputError:
            wait()
            raise
        wait()
        return result

    if comm.rank:
        wait()
    return on_root(comm, work_then_wake)
