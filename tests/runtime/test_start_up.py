"""What starting the package does, and does not do, to the process around it."""

import json
import os

import pytest
from support.launch import python, side_by_side, slq

from slq_mpi.cli.main import COMMANDS
from slq_mpi.runtime.threads import VARIABLES

pytestmark = pytest.mark.launches
MODEL = ("--matrix", "laplace:size=6,dim=2")
STARTED = "print('started:', [m for m in ('mpi4py.MPI', 'petsc4py.PETSc') if m in sys.modules])"

EVERY_MODULE = """
import importlib, pkgutil, sys, slq_mpi
from slq_mpi import *
for module in pkgutil.walk_packages(slq_mpi.__path__, "slq_mpi."):
    if module.name != "slq_mpi.__main__":
        importlib.import_module(module.name)
"""


def test_importing_starts_neither_mpi_nor_petsc():
    done = python(EVERY_MODULE + STARTED)
    assert (done.stdout, done.stderr) == ("started: []\n", "")


def test_help_starts_neither_mpi_nor_petsc_and_ends_with_an_example():
    code = f"""
import contextlib, importlib.util, sys
from slq_mpi.cli.main import main
for command in [[]] + [[c] for c in {COMMANDS} if importlib.util.find_spec("slq_mpi.cli." + c)]:
    with contextlib.suppress(SystemExit):
        main([*command, "--help"])
    print("=====")
{STARTED}
"""
    *pages, last = python(code).stdout.split("=====\n")
    assert last == "started: []\n"
    assert len(pages) >= 2
    assert all(page.rstrip().rpartition("\n\n")[2].startswith("example") for page in pages)


@pytest.mark.parametrize(
    ("before", "env"),
    [
        ("from slq_mpi import *", "None"),
        ("import slq_mpi; slq_mpi.quadratic_form([[1.0]], [1.0], 1j)", "os.environ"),
    ],
    ids=["imported", "used"],
)
def test_mpiexec_starts_from_a_process_that_has_the_package(before, env):
    command = f"['mpiexec', '-n', '2', sys.executable, '-m', 'slq_mpi', *{MODEL}]"
    launch = f"subprocess.run({command}, env={env}, check=True, timeout=50)"
    done = python(f"import os, subprocess, sys\n{before}\n{launch}")
    assert done.returncode == 0, done.stderr
    assert "on 2 ranks" in done.stdout


COUNT = "print(max(i['num_threads'] for i in threadpoolctl.threadpool_info()))"
COMMAND_LINE = f"""
import contextlib, io, threadpoolctl
from slq_mpi.cli.main import main
with contextlib.redirect_stdout(io.StringIO()):
    main({list(MODEL)})
{COUNT}
"""
LIBRARY = f"""
import numpy as np, slq_mpi, threadpoolctl
def apply(x):
    {COUNT}
    return x
{COUNT}
slq_mpi.quadratic_form(apply, np.ones(3), 1j)
{COUNT}
"""
SETTINGS = [
    ({}, 1),
    ({"OMP_NUM_THREADS": 2}, 2),
    ({"OPENBLAS_NUM_THREADS": 2}, 2),
    ({"MKL_NUM_THREADS": 2}, 1),  # it says nothing of the OpenBLAS that is in use
]
many_cores = pytest.mark.skipif(os.cpu_count() < 2, reason="one core allows one thread only")


def thread_counts(code, setting):
    done = python(code, env=dict.fromkeys(VARIABLES) | setting)
    assert done.returncode == 0, done.stderr
    return list(map(int, done.stdout.split()))


@many_cores
@pytest.mark.parametrize(("setting", "expected"), SETTINGS, ids=str)
def test_command_line_takes_one_thread_unless_told_otherwise(setting, expected):
    assert thread_counts(COMMAND_LINE, setting) == [expected]


@many_cores
@pytest.mark.parametrize(("setting", "expected"), SETTINGS, ids=str)
def test_library_takes_one_thread_unless_told_otherwise_and_gives_them_back(setting, expected):
    before, *during, after = thread_counts(LIBRARY, setting)
    assert set(during) == {expected}
    assert before == after > 1


def test_petsc_sees_none_of_the_products_flags():
    done = slq(*MODEL, "--tol", "1e-8", "--shifts", "-1+1j", "--", "-options_left", ranks=2)
    assert done.returncode == 0
    assert "no unused options" in done.stdout
    assert "WARNING" not in done.stdout + done.stderr


@pytest.mark.parametrize("way", ["arguments", "environment"])
def test_petsc_options_can_be_given(folder, way):
    log, output = folder / "petsc.log", folder / "g.json"
    options = ("-log_view", f":{log}")
    words = ("--", *options) if way == "arguments" else ()
    env = {} if words else {"PETSC_OPTIONS": " ".join(options)}
    done = slq(*MODEL, "--kernel", "petsc", "--output", output, *words, ranks=2, env=env)
    assert (done.returncode, done.stderr) == (0, "")
    products = next(line for line in log.read_text().splitlines() if line.startswith("MatMult "))
    assert int(products.split()[1]) >= json.loads(output.read_text())["iterations"]


def test_mpi_is_not_asked_for_concurrent_threads_unless_the_caller_wants_them():
    def level(case):
        before, env = case
        code = "from slq_mpi.runtime.startup import mpi; MPI = mpi()\n"
        code += (
            "print({MPI.THREAD_SERIALIZED: 'one', MPI.THREAD_MULTIPLE: 'many'}[MPI.Query_thread()])"
        )
        return python(before + code, env={"MPI4PY_RC_THREAD_LEVEL": env}).stdout.strip()

    chosen = "import mpi4py; mpi4py.rc.thread_level = 'multiple'\n"
    cases = [("", None), (chosen, None), ("", "multiple")]
    assert side_by_side(level, cases) == ["one", "many", "many"]
