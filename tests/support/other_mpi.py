"""A second MPI, with an mpi4py for it, which scripts/setup-cluster-tests installs."""

import sys
from pathlib import Path

import pytest

_PREFIX = Path(sys.prefix, "other-mpi")


def other_mpiexec():
    if not (_PREFIX / "complete").exists():
        pytest.skip("there is no second MPI; scripts/setup-cluster-tests installs one")
    return _PREFIX / "bin/mpiexec"


def other_mpi4py():
    """The variables under which `import mpi4py` brings the second MPI."""
    is_mpich = other_mpiexec().with_name("mpichversion").exists()
    return {
        "PYTHONPATH": next(_PREFIX.glob("lib/python*/site-packages")),
        "LD_LIBRARY_PATH": _PREFIX / "lib",
        "MPI4PY_MPIABI": "mpich" if is_mpich else "openmpi",
    }
