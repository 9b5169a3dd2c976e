"""MPI and PETSc, each started on first use."""

import sys
import traceback
from collections.abc import Sequence
from functools import cache
from types import TracebackType
from typing import Any, TypeAlias

from .ending import end_job

# mpi4py's and petsc4py's classes, which cannot be imported without starting MPI.
Comm: TypeAlias = Any
Mat: TypeAlias = Any
Vec: TypeAlias = Any


@cache
def mpi() -> Any:
    """mpi4py's MPI. From the first call on, an uncaught exception on one rank ends them all."""
    from mpi4py import MPI

    if MPI.COMM_WORLD.size > 1:
        sys.excepthook = _end_job_on_exception
    return MPI


def petsc(options: Sequence[str] = ()) -> Any:
    """petsc4py's PETSc, given `options` if this call starts it. PETSC_OPTIONS is read too."""
    if "petsc4py.PETSc" not in sys.modules:
        import petsc4py

        mpi()
        petsc4py.init(["slq_mpi", "-no_signal_handler", *options])
    from petsc4py import PETSc

    return PETSc


def communicator(comm: Comm = None) -> Comm:
    """The mpi4py form of an mpi4py or PETSc communicator; by default, PETSc's world."""
    mpi()
    if comm is None:
        comm = petsc().COMM_WORLD
    return comm.tompi4py() if hasattr(comm, "tompi4py") else comm


def petsc_is_complex() -> bool:
    return issubclass(petsc().ScalarType, complex)


def _end_job_on_exception(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    end_job(mpi().COMM_WORLD, "".join(traceback.format_exception(kind, error, trace)), 1)
