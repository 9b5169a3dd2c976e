"""Every script in jobs/, submitted to a real SLURM of two nodes with two CPUs each."""

import json
import re
import shlex
import sys

import numpy as np
import pytest
from scipy import io, sparse
from support.launch import ROOT, wait_until
from support.other_mpi import IS_OPEN_MPI, other_mpi4py
from support.problems import exact, sparse_hermitian
from support.runs import LONG_RUN, assert_same_values, read_result
from support.slurm import private_slurm

pytestmark = [pytest.mark.launches, pytest.mark.timeout(300)]
PROTOCOL = "--mpi=pmix" if IS_OPEN_MPI else "--mpi=pmi2"
PROGRAM = (sys.executable, "-m", "slq_mpi")
MODEL = ("--matrix", "laplace:size=12,dim=2")
ODD_NAME = "it's a $(name); * `too`"
PAPER = ("mhd1280b", "conf5.4-00l8x8-2000", "apache2", "VCNT1000000std", "CurlCurl_3", "thermal2")


@pytest.fixture(scope="module")
def slurm():
    with private_slurm() as running:
        yield running


@pytest.fixture
def submit(slurm, folder):
    """As a user does it: read a site file, then call sbatch, in a folder outside the project."""

    def submit(script, *arguments, options=("--ntasks=2",), launch=None, **env):
        site = ROOT / "jobs/site.sh"
        if launch or not IS_OPEN_MPI:
            lines = ["SLQ_MPI_SITE=$BASH_SOURCE", f". {shlex.quote(str(site))}"]
            lines.append(f"LAUNCH=({launch})" if launch else f"LAUNCH[1]={PROTOCOL}")
            site = folder / "my site.sh"
            site.write_text("\n".join(lines))
        command = ("sbatch", "--parsable", *options, ROOT / "jobs" / script)
        shell = ("bash", "-c", '. "$1" && "${@:2}"', "-", site)
        return slurm.ask(*shell, *command, *arguments, cwd=folder, env=env).strip()

    yield submit
    slurm.cancel_all()


def logs(folder):
    return "".join(path.read_text() for path in folder.glob("slq-*.out"))


def test_every_script_has_a_test_here():
    scripts = {path.name for path in (ROOT / "jobs").iterdir()} - {"site.sh"}
    assert scripts == set(
        re.findall(r'submit\(\s*"(\w+\.sbatch)"', ROOT.joinpath(__file__).read_text())
    )


def test_no_script_fixes_a_size_that_would_override_the_users():
    for script in (ROOT / "jobs").glob("*.sbatch"):
        assert not re.search(r"^#SBATCH +(--ntasks|--nodes|-[nN])", script.read_text(), re.M)


@pytest.mark.parametrize("launch", [None, "mpiexec"], ids=["srun", "mpiexec"])
def test_one_run_on_two_nodes(slurm, submit, folder, launch):
    a, z = sparse_hermitian(0, 200), 0.3 + 0.2j
    io.mmwrite(folder / f"{ODD_NAME}.mtx", a)
    arguments = ("--matrix", f"{ODD_NAME}.mtx", "--shifts", z, "--output", f"{ODD_NAME}.json")
    size = ["--ntasks=4"] if launch else ["-N", 2, "--ntasks-per-node=2"]
    job = submit("run.sbatch", *arguments, options=size, launch=launch)
    assert slurm.wait(job) == ["COMPLETED"], logs(folder)
    assert slurm.facts(job, "NumNodes") == ["2"]
    result = read_result(folder / f"{ODD_NAME}.json")
    assert (result["ranks"], result["status"]) == (4, "converged")
    np.testing.assert_allclose(result["values"], exact(a, np.ones(200) / 200**0.5, z), 1e-9)


def test_bad_input_fails_the_job_with_one_message(slurm, submit, folder):
    job = submit("run.sbatch", *MODEL, "--shifts", "line:1", options=["-N2"])
    assert slurm.wait(job) == ["FAILED"]
    assert logs(folder).count("slq_mpi: error:") == 1


def test_array_solves_each_of_the_papers_matrices(slurm, submit, folder):
    """Multiples of I stand in for them, each of its own size: 12 L^4 would suit the QCD name."""
    sizes = {name: 192 if name.startswith("conf") else 20 + i for i, name in enumerate(PAPER)}
    for name, n in sizes.items():
        io.mmwrite(folder / f"{name}.mtx", sparse.identity(n) / 2)
    job = submit("paper.sbatch", ODD_NAME, "--shifts", "1j,2j", SLQ_MPI_PATH=folder)
    assert slurm.wait(job) == ["COMPLETED"] * 6, logs(folder)
    results = {name: read_result(folder / ODD_NAME / f"{name}.json") for name in PAPER}
    assert {name: result["n"] for name, result in results.items()} == sizes
    assert all((r["ranks"], len(r["values"])) == (2, 2) for r in results.values())


def test_sweep_takes_the_same_steps_on_each_number_of_ranks(slurm, submit, folder):
    problem = (*MODEL, "--vector", "random:1")
    job = submit("scaling.sbatch", ODD_NAME, *problem, options=["--ntasks=3"], STEPS=20)
    assert slurm.wait(job) == ["COMPLETED"], logs(folder)
    results = [read_result(folder / ODD_NAME / f"{ranks}.json") for ranks in (1, 2, 3)]
    assert [(r["ranks"], r["iterations"]) for r in results] == [(1, 20), (2, 20), (3, 20)]
    np.testing.assert_allclose(results[2]["values"], results[0]["values"], 1e-9)
    assert re.findall(r"^ +(\d) .*%$", logs(folder), re.MULTILINE) == ["1", "2", "3"]


def test_sweep_stops_at_a_run_that_fails(slurm, submit, folder):
    job = submit("scaling.sbatch", "sweep", "--matrix", "laplace:size=-1", options=["-N2"])
    assert slurm.wait(job) == ["FAILED"]
    assert logs(folder).count("slq_mpi: error:") == 1


@pytest.mark.parametrize("launch", [None, "mpiexec"], ids=["srun", "mpiexec"])
def test_long_run_is_signalled_requeued_and_finished(slurm, submit, folder, unbroken, launch):
    job = submit("long.sbatch", ODD_NAME, *LONG_RUN, "--save-every", 0.3, launch=launch)
    wait_until((folder / f"{ODD_NAME}.npz").exists, 60)
    slurm.ask("scancel", "--batch", "--signal=USR1", job)  # as the approach of the limit does
    wait_until(lambda: slurm.facts(job, "Restarts") == ["1"], 60)
    first = read_result(folder / f"{ODD_NAME}.json")
    assert first["status"] == "interrupted"
    assert 0 < first["iterations"] < unbroken["iterations"]

    assert slurm.wait(job, 200) == ["COMPLETED"], logs(folder)
    assert re.findall(r"turn (\d+) (\w+)", logs(folder)) == [("1", "begins"), ("2", "resumes")]
    assert_same_values(read_result(folder / f"{ODD_NAME}.json"), unbroken)


def test_long_run_takes_a_command(slurm, submit, folder):
    job = submit("long.sbatch", "run", "count", *MODEL, "--interval", "-1,9")
    assert slurm.wait(job) == ["COMPLETED"], logs(folder)
    assert json.loads((folder / "run.json").read_text())["count"] == pytest.approx(144, abs=0.01)


def test_structure_factor_on_two_nodes(slurm, submit, folder):
    job = submit("structure_factor.sbatch", 12, options=["--ntasks=4"])
    assert slurm.wait(job) == ["COMPLETED"], logs(folder)
    result = json.loads((folder / "ring-12.json").read_text())
    assert (result["ranks"], result["energy"]) == (4, pytest.approx(-5.387390917445, abs=1e-11))


def test_cancelled_long_run_saves_and_stays_cancelled(slurm, submit, folder):
    job = submit("long.sbatch", "run", *LONG_RUN, "--save-every", 0.3)
    wait_until((folder / "run.npz").exists, 60)
    slurm.ask("scancel", job)
    assert slurm.wait(job) == ["CANCELLED"]
    assert slurm.facts(job, "Restarts") == ["0"]
    assert json.loads((folder / "run.json").read_text())["status"] == "interrupted"


def test_srun_that_leaves_each_task_rank_0_of_1_is_refused(slurm):
    mpich = other_mpi4py() if IS_OPEN_MPI else {}  # Open MPI aborts by itself
    done = slurm.run("srun", "--mpi=none", "-n2", *PROGRAM, *MODEL, env=mpich)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("rank 0 of 1") == 1
    assert "srun --mpi=pmi2" in done.stderr


def test_one_process_inside_a_larger_allocation_runs(slurm):
    assert "on 1 rank\n" in slurm.ask("salloc", "-n4", *PROGRAM, *MODEL)


def test_doctor_under_srun(slurm):
    report = slurm.ask("srun", PROTOCOL, "-n2", *PROGRAM, "doctor")
    assert "2 task(s) from srun" in report
    assert report.count("ready to run") == 1
