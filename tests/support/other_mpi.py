"""A second MPI, with an mpi4py for it, which scripts/setup-cluster-tests installs."""

import sys
from pathlib import Path

import pytest

from slq_mpi.runtime.startup import mpi

from .launch import run

IS_OPEN_MPI = mpi().get_vendor()[0] == "Open MPI"
_PREFIX = Path(sys.prefix, "other-mpi")


def other_mpiexec():
    if not (_PREFIX / "complete").exists():
        pytest.skip("there is no second MPI; scripts/setup-cluster-tests installs one")
    return _PREFIX / "bin/mpiexec"


def other_mpi4py():
    """The variables under which `import mpi4py` brings the second MPI."""
    other_mpiexec()
    return {
        "PYTHONPATH": next(_PREFIX.glob("lib/python*/site-packages")),
        "LD_LIBRARY_PATH": _PREFIX / "lib",
        "MPI4PY_MPIABI": "mpich" if IS_OPEN_MPI else "openmpi",
    }


def unjoined(tasks, *arguments):
    """Python with Open MPI, under MPICH's mpiexec. The other way round, MPICH aborts by itself."""
    mpiexec, env = (other_mpiexec(), {}) if IS_OPEN_MPI else ("mpiexec", other_mpi4py())
    return run(mpiexec, "-n", tasks, sys.executable, *arguments, env=env)
