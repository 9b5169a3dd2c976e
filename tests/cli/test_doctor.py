"""`doctor` tells the truth about a sound installation, and names the fault in a broken one."""

import os
import re
import shutil
import sys

import numpy as np
import pytest
from support.launch import ROOT, python, run, slq
from support.other_mpi import other_mpi4py, other_mpiexec, unjoined

from slq_mpi.runtime.startup import mpi, petsc

pytestmark = pytest.mark.launches


def topics(done):
    """The report as {topic: its text on one line}."""
    assert "Traceback" not in done.stderr
    found = {}
    for topic, text in re.findall(r"^(\S+) +(.*(?:\n .*)*)", done.stdout, re.MULTILINE):
        found[topic] = " ".join([found.get(topic, ""), *text.split()]).strip()
    return found


def test_sound_installation_is_described(folder):
    done = slq("doctor", env={"SLQ_MPI_PATH": f"{folder}{os.pathsep}{folder}/typo"})
    report, PETSc = topics(done), petsc()
    assert (done.returncode, report["verdict"]) == (0, "ready to run"), done.stdout
    vendor, release = mpi().get_vendor()
    assert vendor in report["MPI"]
    assert ".".join(map(str, release)) in report["MPI"]
    assert report["PETSc"].startswith(".".join(map(str, PETSc.Sys.getVersion())))
    assert f"{np.dtype(PETSc.ScalarType)} scalars" in report["PETSc"]
    assert f"{np.iinfo(PETSc.IntType).bits}-bit" in report["PETSc"]
    assert report["kernel"].startswith("fused")
    assert "1 thread(s)" in report["BLAS"]
    assert f"{folder}/typo, which is not a folder" in report["advice"]
    assert report["cache"].startswith(os.environ["SLQ_MPI_CACHE"])
    assert "mpiexec -n 2: converged" in report["trial"]


def test_ranks_give_one_report_with_what_differs_between_them():
    code = """
import os
from slq_mpi.cli.main import main
from slq_mpi.runtime.launcher import launched_rank
if launched_rank() == 2:
    os.environ["SLQ_MPI_PATH"] = "/no/such"
exit(main(["doctor"]))
"""
    done = python(code, ranks=3)
    report = topics(done)
    assert (done.returncode, report["verdict"]) == (0, "ready to run")
    assert report["ranks"] == "3 on 1 host(s)"
    assert "On rank 2: SLQ_MPI_PATH names /no/such" in report["advice"]
    assert re.search(r"converged after \d+ steps on 3 rank", report["trial"])


@pytest.mark.parametrize("package", ["mpi4py", "petsc4py", "scipy"])
def test_report_goes_on_past_a_package_that_cannot_be_imported(folder, package):
    (folder / f"{package}.py").write_text(f"raise ImportError('lib{package}.so is missing')")
    done = slq("doctor", env={"PYTHONPATH": folder})
    report = topics(done)
    assert done.returncode == 1
    assert report["PROBLEM"].count(f"lib{package}.so is missing") == 1
    assert {"launcher", "BLAS", "kernel", "matrices"} <= report.keys()


def test_cache_that_cannot_be_made_is_pointed_out(folder):
    (folder / "file").touch()
    report = topics(slq("doctor", ranks=1, env={"SLQ_MPI_CACHE": folder / "file/cache"}))
    assert f"cannot be written, because of {folder}/file." in report["advice"]


def test_missing_extension_is_advice_and_no_problem():
    hide = "import sys; sys.modules['slq_mpi.kernels._compiled'] = None\n"
    done = python(hide + "from slq_mpi.cli.main import main; exit(main(['doctor']))", ranks=1)
    report = topics(done)
    assert (done.returncode, report["kernel"]) == (0, "petsc; the C extension is not built")
    assert "install a C compiler" in report["advice"]


@pytest.mark.parametrize(
    ("compiler", "message"), [(None, "error: .*no such intrinsic"), ("/no/cc", "/no/cc")]
)
def test_kernel_that_fails_to_compile_is_reported_in_the_compilers_words(folder, compiler, message):
    left_out = shutil.ignore_patterns("*.so", "*.c", "__pycache__")
    shutil.copytree(ROOT / "slq_mpi", folder / "slq_mpi", ignore=left_out)
    shutil.copy(ROOT / "setup.py", folder)
    (folder / "slq_mpi/kernels/module.c").write_text("#error no such intrinsic\n")
    build = (sys.executable, "setup.py", "build_ext", "--inplace")
    assert run(*build, cwd=folder, env={"CC": compiler}).returncode == 0
    hide = "import sys; sys.modules['slq_mpi.kernels._compiled'] = None\n"  # an editable install's
    done = python(hide + "from slq_mpi.cli.main import main; main(['doctor'])", cwd=folder, ranks=1)
    report = topics(done)
    assert re.search(message, report["compiler"])
    assert "failed to compile" in report["advice"]


def test_mpiexec_of_another_mpi_on_path_is_found_out():
    path = f"{other_mpiexec().parent}{os.pathsep}{os.environ['PATH']}"
    done = slq("doctor", env={"PATH": path})
    assert done.returncode == 1
    assert re.match(r"`mpiexec -n 2` fails: .*(rank 0 of 1|PMI)", topics(done)["PROBLEM"])


def test_tasks_that_mpi_has_not_joined_give_one_report():
    done = unjoined(2, "-m", "slq_mpi", "doctor")
    assert done.returncode == 1
    assert topics(done)["PROBLEM"].count("rank 0 of 1") == 1


def test_mpi4py_of_another_mpi_is_found_out():
    done = slq("doctor", env=other_mpi4py())
    assert done.returncode == 1
    assert "PETSc uses another library" in topics(done)["PROBLEM"]
