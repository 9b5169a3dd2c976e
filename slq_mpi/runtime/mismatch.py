"""Refusing a launcher, an mpi4py and a PETSc that do not share one MPI.

Left alone, the first mismatch runs the whole job once per task, and the second crashes.
"""

import ctypes
import sys
from typing import Any

from ..errors import InputError
from .launcher import SRUN, launched_tasks, launcher

_PROBE = "MPI_Get_library_version"  # every MPI has it, and it may be called before MPI_Init
_STAND_IN = "Petsc_MPI_Init"  # of MPIUNI, which a PETSc without MPI has in its place
_LONGEST_VERSION = 8192  # MPICH's MPI_MAX_LIBRARY_VERSION_STRING; Open MPI's is 256


def check_launcher(MPI: Any) -> None:
    tasks = launched_tasks()
    if tasks == 1 or MPI.COMM_WORLD.size > 1:
        return
    if launcher() == SRUN:
        remedy = (
            "srun does not speak this MPI's start-up protocol. Try `srun --mpi=pmix` for Open MPI "
            "or `srun --mpi=pmi2` for MPICH and Intel MPI, or use this MPI's own mpiexec. "
            "Intel MPI also needs I_MPI_PMI_LIBRARY to name SLURM's libpmi2.so."
        )
    else:
        remedy = "The launcher is most likely from another MPI. Use this MPI's own mpiexec."
    raise InputError(
        f"{tasks} tasks were started by {launcher()}, but each believes it is rank 0 of 1 and "
        f"would do the whole job alone. mpi4py uses {mpi_of(MPI)}. {remedy} If independent runs "
        "are what you want, start each with `mpiexec -n 1`."
    )


def check_libraries(MPI: Any, PETSc: Any) -> None:
    """PETSc is loaded but need not be started, which is where it would crash."""
    ours, theirs = _symbol(MPI, _PROBE), _symbol(PETSc, _PROBE)
    if ours is None:  # linked statically, so nothing can be told
        return
    if theirs is None:
        if _symbol(PETSc, _STAND_IN) is None:
            return
        raise InputError(
            f"PETSc was built without MPI, but mpi4py uses {mpi_of(MPI)}. Build PETSc and "
            "petsc4py again, with that MPI's mpicc on PATH."
        )
    if _address(ours) != _address(theirs):
        raise InputError(
            f"mpi4py uses {mpi_of(MPI)}, but PETSc uses another library, {mpi_of(PETSc)}. Both "
            "must use the same. With the mpicc of PETSc's MPI on PATH, run "
            f"`{sys.executable} -m pip install --force-reinstall --no-binary mpi4py mpi4py`."
        )


def mpi_of(extension: Any) -> str:
    """The name and version of the MPI that an extension module is linked with."""
    probe = _symbol(extension, _PROBE)
    if probe is None:
        return "an unknown MPI"
    text = ctypes.create_string_buffer(_LONGEST_VERSION)
    probe(text, ctypes.byref(ctypes.c_int()))
    first_line = text.value.decode(errors="replace").strip().partition("\n")[0]
    return " ".join(first_line.partition(",")[0].replace("Version:", "").split())


def _symbol(extension: Any, name: str) -> Any:
    """A function of the libraries that this extension brought in, and of no others; or None."""
    return getattr(ctypes.CDLL(extension.__file__), name, None)


def _address(function: Any) -> int | None:
    return ctypes.cast(function, ctypes.c_void_p).value
