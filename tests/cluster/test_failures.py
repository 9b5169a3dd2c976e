"""An exception on one rank ends the whole job, and its cause is shown once.

In each case the other ranks wait in a collective, so only an abort can meet the time-out.
"""

import shutil
import sys

import pytest
from support.launch import ROOT, python, run

pytestmark = pytest.mark.launches
CAUSE = "ZeroDivisionError: division by zero"

# A fault deep in the product: on the chosen ranks, the first object of `krylov` cannot be made.
IN_THE_PRODUCT = """
import sys
from mpi4py import MPI
from slq_mpi.cli.main import main

def fault(frame, event, argument):
    if event == "call" and frame.f_globals.get("__name__", "").startswith("slq_mpi.krylov"):
        if frame.f_code.co_name == "__init__":
            1 / 0

if MPI.COMM_WORLD.rank in {ranks}:
    sys.setprofile(fault)
raise SystemExit(main(["--matrix", "laplace:size=20,dim=2"]))
"""

IN_AN_OPERATOR = """
import itertools, numpy as np, slq_mpi
from mpi4py import MPI

calls = itertools.count()
def apply(x):
    if next(calls) == 12 and MPI.COMM_WORLD.rank == {rank}:
        1 / 0
    return np.linspace(-1, 1, x.size) * x

slq_mpi.quadratic_form(apply, np.ones(300), 0.01j)
"""

IN_A_TEST = """
def test_first(comm):
    if comm.rank == {rank}:
        1 / 0
    comm.Barrier()
"""


def assert_ended_with_the_cause_once(done):
    assert done.returncode != 0
    assert (done.stdout + done.stderr).count(CAUSE) == 1, done.stderr


@pytest.mark.parametrize("ranks", [[0], [2], [1, 2], [0, 1, 2]], ids=str)
def test_exception_in_the_product(ranks):
    done = python(IN_THE_PRODUCT.format(ranks=ranks), ranks=3, timeout=30)
    assert_ended_with_the_cause_once(done)
    assert ranks[0] == 0 or f"[rank {ranks[0]}]" in done.stderr


@pytest.mark.parametrize("rank", [0, 1])
def test_exception_in_a_users_operator(rank):
    done = python(IN_AN_OPERATOR.format(rank=rank), ranks=2, timeout=30)
    assert_ended_with_the_cause_once(done)
    assert "in apply" in done.stderr


@pytest.mark.parametrize("rank", [0, 1])
def test_exception_in_a_test(folder, rank):
    shutil.copy(ROOT / "tests/conftest.py", folder)
    (folder / "test_it.py").write_text(IN_A_TEST.format(rank=rank))
    done = run(sys.executable, "-m", "pytest", ranks=2, cwd=folder, timeout=30)
    assert_ended_with_the_cause_once(done)
    assert "FAILED test_it.py::test_first" in done.stderr
