"""An exception on one rank ends the whole job, and its cause is shown once.

In each case the other ranks wait in a collective, so only an abort can meet the time-out.
"""

import shutil
import sys
from types import SimpleNamespace

import pytest
from support.launch import ROOT, python, run, side_by_side

from slq_mpi.runtime import abort

pytestmark = pytest.mark.launches
CAUSE = "ZeroDivisionError: division by zero"

# A fault deep in the product: on the chosen ranks, the first object of `krylov` cannot be made.
IN_THE_PRODUCT = """
import sys
from mpi4py import MPI
from slq_mpi.cli import solve
from slq_mpi.cli.main import main
from slq_mpi.runtime import abort
abort._GRACE = 0

def fault(frame, event, argument):
    if event == "call" and frame.f_globals.get("__name__", "").startswith("slq_mpi.krylov"):
        if frame.f_code.co_name == "__init__":
            1 / 0

if MPI.COMM_WORLD.rank in {ranks}:
    sys.setprofile(fault)
raise SystemExit(main(["--matrix", "laplace:size=20,dim=2"]))
"""

IN_AN_OPERATOR = """
import itertools, numpy as np, slq_mpi.runtime.abort
from mpi4py import MPI
slq_mpi.runtime.abort._GRACE = 0

calls = itertools.count()
def apply(x):
    if next(calls) == 12 and MPI.COMM_WORLD.rank == {rank}:
        1 / 0
    return np.linspace(-1, 1, x.size) * x

slq_mpi.quadratic_form(apply, np.ones(300), 0.01j)
"""

# Each would leave a rank waiting for ever, as no uncaught exception reaches Python's own hook.
HIDDEN = """
import itertools, sys, threading, time, numpy as np, slq_mpi
from mpi4py import MPI

calls, rank = itertools.count(), MPI.COMM_WORLD.rank
def solve(fault=lambda: None, **options):
    def apply(x):
        if next(calls) == 12:
            fault()
        return np.linspace(-1, 1, x.size) * x
    return slq_mpi.quadratic_form(apply, np.ones(300), 0.01j, **options)
"""
WAYS_OUT = {
    "solve(lambda: rank and sys.exit(0))": "SystemExit: 0",
    "threading.Thread(target=solve, args=[lambda: 1 / (1 - rank)]).start()": CAUSE,
    "try: solve(progress=lambda *_: 1 / 0)\nexcept Exception: pass": CAUSE,
}
ON_ALL_RANKS = """
try:
    solve(lambda: (time.sleep(rank), 1 / 0))
except ZeroDivisionError:
    print(solve().status)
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


def test_exception_in_the_product():
    failing = [[0], [2], [1, 2], [0, 1, 2]]
    jobs = side_by_side(lambda x: python(IN_THE_PRODUCT.format(ranks=x), ranks=3), failing)
    for ranks, done in zip(failing, jobs, strict=True):
        assert_ended_with_the_cause_once(done)
        assert ranks[0] == 0 or f"[rank {ranks[0]}]" in done.stderr


def test_exception_in_a_users_operator():
    for done in side_by_side(lambda x: python(IN_AN_OPERATOR.format(rank=x), ranks=2), [0, 1]):
        assert_ended_with_the_cause_once(done)
        assert "in apply" in done.stderr


def test_rank_that_leaves_a_call_alone_ends_the_job():
    jobs = side_by_side(lambda code: python(HIDDEN + code, ranks=2), WAYS_OUT)
    for cause, done in zip(WAYS_OUT.values(), jobs, strict=True):
        assert (done.returncode != 0, done.stderr.count(cause)) == (True, 1), done.stderr


def test_exception_on_all_ranks_can_be_caught():
    done = python(HIDDEN + ON_ALL_RANKS, ranks=2)
    assert (done.returncode, done.stdout.count("converged"), done.stderr) == (0, 2, "")


def test_wait_before_an_abort_stays_short_in_a_large_job():
    assert abort._patience(SimpleNamespace(size=65536)) < 15


@pytest.mark.parametrize("rank", [0, 1])
def test_exception_in_a_test(folder, rank):
    shutil.copy(ROOT / "tests/conftest.py", folder)
    (folder / "test_it.py").write_text(IN_A_TEST.format(rank=rank))
    done = run(sys.executable, "-m", "pytest", ranks=2, cwd=folder, timeout=30)
    assert_ended_with_the_cause_once(done)
    assert "FAILED test_it.py::test_first" in done.stderr
