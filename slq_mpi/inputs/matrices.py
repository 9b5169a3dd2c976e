"""Loading a matrix from a file, a name or a model."""

import os
import time
from collections.abc import Callable
from typing import TypeVar

from ..distributed.collectives import collective_errors, on_root, require_same
from ..distributed.hermitian import file_entry
from ..distributed.memory import check_memory
from ..distributed.partition import RowPartition, row_bins
from ..distributed.rows import LocalRows
from ..errors import InputError
from ..operators.matrix import Matrix, check_size, checked_matrix, stored_matrix
from ..runtime.startup import Comm, communicator
from .assembly import assemble
from .collection import qcd
from .formats import open_matrix
from .formats.cached import Cached
from .formats.contents import Contents
from .lookup import obtain_matrix_file
from .models import build_model

T = TypeVar("T")


def load_matrix(source: str | os.PathLike[str], *, comm: Comm = None) -> Matrix:
    """Load a Hermitian matrix, of which each rank holds only its rows. Collective.

    `source` is a file, a model such as "heisenberg:sites=22", or a name such as "Bai/mhd1280b".
    A name is looked for in the folders of SLQ_MPI_PATH, then in SLQ_MPI_CACHE, and is then
    downloaded from the SuiteSparse collection. A matrix that is not Hermitian raises InputError.
    """
    comm, source = communicator(comm), os.fspath(source)
    require_same(comm, matrix=source)
    contents = _while_others_sleep(comm, lambda: _open(source))
    if isinstance(contents, str):
        return build_model(contents, comm)

    title, n = str(contents.source), contents.shape[0]
    check_size(n, title)
    check_memory(comm, title, n, 0 if contents.is_dense else contents.count)
    if not isinstance(contents, Cached):
        return checked_matrix(assemble(contents, comm), title, file_entry)
    rows = _cached_rows(contents, comm)
    return stored_matrix(rows) if contents.is_hermitian else checked_matrix(rows, title, file_entry)


def _open(source: str) -> Contents | str:
    """The header of a matrix file, or else the spec or the file of a model."""
    kappa = qcd.kappa_of(source)
    if (path := obtain_matrix_file(source)) is None:
        return source
    if path.suffix.lower() == ".json":
        return str(path)
    contents = open_matrix(path)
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
