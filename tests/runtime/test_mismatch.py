"""A launcher, an mpi4py and a PETSc from different MPIs are refused, with the cause."""

import shutil
import sys
from types import SimpleNamespace

import pytest
from support.launch import python, run, slq
from support.other_mpi import IS_OPEN_MPI, other_mpi4py, other_mpiexec, unjoined

from slq_mpi import InputError
from slq_mpi.runtime.mismatch import check_libraries
from slq_mpi.runtime.startup import mpi

pytestmark = pytest.mark.launches
MODEL = ("--matrix", "laplace:size=6,dim=2")
CALL = """
import slq_mpi
for attempt in range(2):
    try:
        slq_mpi.quadratic_form("laplace:size=6,dim=2", "ones", 1j)
    except slq_mpi.InputError as error:
        print("refused:", error)
"""


def assert_refused_once(done, cause):
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("slq_mpi: error:") == 1
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_tasks_that_are_each_rank_0_of_1_are_refused(folder):
    done = unjoined(3, "-m", "slq_mpi", *MODEL, "--output", folder / "g.json")
    assert_refused_once(done, "each believes it is rank 0 of 1")
    assert "3 tasks" in done.stderr
    assert "another MPI" in done.stderr
    assert not (folder / "g.json").exists()


def test_each_such_task_gets_an_input_error_on_every_call():
    done = unjoined(2, "-c", CALL)
    assert done.stdout.count("refused: 2 tasks") == 4


def test_one_task_from_mpichs_launcher_runs_with_any_mpi():
    mpiexec = other_mpiexec() if IS_OPEN_MPI else "mpiexec"
    done = run(mpiexec, "-n", 1, sys.executable, "-m", "slq_mpi", *MODEL)
    assert done.returncode == 0, done.stderr
    assert "converged" in done.stdout


def test_mpi4py_and_petsc_with_different_mpis_are_refused():
    command = (sys.executable, "-m", "slq_mpi", *MODEL)
    done = run(other_mpiexec(), "-n", 2, *command, env=other_mpi4py())
    assert_refused_once(done, "PETSc uses another library")
    assert "Open MPI" in done.stderr
    assert "MPICH" in done.stderr


def test_different_mpis_give_an_input_error_on_every_call():
    done = python(CALL, env=other_mpi4py())
    assert (done.returncode, done.stdout.count("PETSc uses another library")) == (0, 2)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_petsc_without_mpi_is_refused(folder):
    """Such a PETSc takes minutes to build, so this library has only the symbol that marks one."""
    (folder / "uni.c").write_text("int Petsc_MPI_Init(void) { return 0; }")
    assert run("cc", "-shared", "-fPIC", "uni.c", "-o", "uni.so", cwd=folder).returncode == 0
    with pytest.raises(InputError, match="PETSc was built without MPI"):
        check_libraries(mpi(), SimpleNamespace(__file__=str(folder / "uni.so")))


@pytest.mark.parametrize("package", ["mpi4py", "petsc4py"])
def test_package_that_cannot_be_imported_is_named_once(folder, package):
    (folder / f"{package}.py").write_text("raise ImportError('libgone.so is missing')")
    done = slq(*MODEL, ranks=2, env={"PYTHONPATH": folder})
    assert_refused_once(done, f"{package} cannot be imported: libgone.so is missing")


def test_petsc_that_the_caller_started_is_used_as_it_is():
    start = "import petsc4py; petsc4py.init(['me', '-mine', '7']); from petsc4py import PETSc\n"
    done = python(start + CALL + "print(PETSc.Options().getInt('mine'))", ranks=2)
    assert (done.returncode, done.stdout.count("7"), "refused" in done.stdout) == (0, 2, False)
