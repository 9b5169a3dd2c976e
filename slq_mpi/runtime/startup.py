"""MPI and PETSc, each started on first use."""

import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import TracebackType
from typing import Any, TypeAlias

from ..errors import InputError
from .abort import end_job, report_once_without_mpi
from .launcher import launched_tasks
from .mismatch import check_launcher, check_libraries

# mpi4py's and petsc4py's classes, which cannot be imported without starting MPI.
Comm: TypeAlias = Any
Mat: TypeAlias = Any
Vec: TypeAlias = Any

_REMEDIES = {
    "mpi4py": "Load your MPI's module, or install one: `pip install mpich mpi4py`.",
    "petsc4py": (
        "Load PETSc's module, and keep the NumPy that it was built with. Debian's petsc4py needs "
        "PETSC_DIR to name a folder such as /usr/lib/petscdir/petsc*/*-real."
    ),
}


@cache
def mpi() -> Any:
    """mpi4py's MPI. From the first call on, an uncaught exception on one rank ends them all."""
    try:
        with _importing("mpi4py"):
            import mpi4py

            # The default, "multiple", makes Open MPI pass over a UCX that was built without
            # threads, and with it the fast network. A level that the caller has chosen stands.
            if "thread_level" not in vars(mpi4py.rc):
                mpi4py.rc.thread_level = "serialized"
            from mpi4py import MPI
    except InputError as error:
        if launched_tasks() == 1:
            raise
        report_once_without_mpi(f"slq_mpi: error: {error}")  # nothing else could end the others
        raise SystemExit(2) from error

    if max(MPI.COMM_WORLD.size, launched_tasks()) > 1:
        sys.excepthook = _end_job_on_exception
    return MPI


def petsc(options: Sequence[str] = ()) -> Any:
    """petsc4py's PETSc, given `options` if this call starts it. PETSC_OPTIONS is read too.

    Raises InputError if the launcher, mpi4py and PETSc do not share one MPI.
    """
    PETSc = _matching_petsc()
    if not PETSc.Sys.isInitialized():
        import_module("petsc4py").init(["slq_mpi", "-no_signal_handler", *options])
    return PETSc


def load_petsc() -> Any:
    """petsc4py's PETSc, loaded but not started."""
    with _importing("petsc4py"):
        return sys.modules.get("petsc4py.PETSc") or import_module("petsc4py.lib").ImportPETSc()


def communicator(comm: Comm = None) -> Comm:
    """The mpi4py form of an mpi4py or PETSc communicator; by default, PETSc's world."""
    world = petsc().COMM_WORLD
    comm = world if comm is None else comm
    return comm.tompi4py() if hasattr(comm, "tompi4py") else comm


def petsc_is_complex() -> bool:
    return issubclass(petsc().ScalarType, complex)


@cache
def _matching_petsc() -> Any:
    check_launcher(mpi())
    PETSc = load_petsc()
    check_libraries(mpi(), PETSc)
    return PETSc


@contextmanager
def _importing(package: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, RuntimeError, ValueError) as error:  # no libmpi; another NumPy's ABI
        cause = " ".join(str(error).split()).rstrip(".")
        raise InputError(f"{package} cannot be imported: {cause}. {_REMEDIES[package]}") from error


def _end_job_on_exception(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    end_job(mpi().COMM_WORLD, "".join(traceback.format_exception(kind, error, trace)), 1)
