"""The commands, as a user starts them."""

import csv
import json
import signal
import sys
import time

import numpy as np
import pytest
from scipy import io
from support.launch import ROOT, python, run, slq, started
from support.problems import LAST_BITS, exact, gaussian, sparse_hermitian
from support.public import public_file

from slq_mpi import load_coefficients
from slq_mpi.cli.arguments import duration
from slq_mpi.cli.main import main
from slq_mpi.runtime import interrupts

A, V = sparse_hermitian(0, 40, True), gaussian(np.random.default_rng(0), (40, 3), True)
Z, SHIFTS = np.array([-1 + 0.1j, 2 + 0.5j]), "-1+0.1j,2+0.5i"
LONG = ["--matrix", "laplace:size=250,dim=2", "--vector", "random:0", "--shifts", "4+0.01j"]


def strict_json(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)


def complexes(pairs):
    return np.array(pairs) @ [1, 1j]


@pytest.fixture
def call(comm, folder, monkeypatch, capsys):
    """Runs a command on the ranks of the tests, in a folder with a.mtx, v.npy and V.npy."""
    monkeypatch.chdir(folder)
    if comm.rank == 0:
        io.mmwrite("a.mtx", A, precision=17)
        np.save("v.npy", V[:, 0])
        np.save("many.npy", V)
    comm.Barrier()

    def run(line, code=0):
        assert main(line.split()) == code
        comm.Barrier()
        printed = capsys.readouterr()
        if comm.rank and not line.startswith("evaluate"):
            assert printed == ("", "")
        return comm.bcast(tuple(printed))

    return run


def test_every_output_has_the_values_at_full_precision(call, folder, comm):
    for kind in ("json", "csv", "npz", "dat"):
        out, err = call(f"--matrix a.mtx --vector v.npy --shifts {SHIFTS} --output g.{kind}")
    result = strict_json(folder / "g.json")
    values = complexes(result["values"])
    assert (abs(values - exact(A, V[:, 0], Z)) <= np.add(result["bound"], result["rounding"])).all()
    facts = {"format": 1, "status": "converged", "method": "lanczos", "n": 40, "ranks": comm.size}
    assert facts.items() <= result.items()
    assert set(result["seconds"]) == {"load", "setup", "solve"}
    columns = np.column_stack([Z.real, Z.imag, values.real, values.imag])
    np.testing.assert_array_equal(np.loadtxt("g.dat"), columns)
    np.testing.assert_array_equal(np.loadtxt("g.csv", delimiter=",", skiprows=1)[:, :4], columns)
    with np.load("g.npz") as arrays:
        np.testing.assert_array_equal(dict(arrays)["values"], values)
    np.testing.assert_allclose(np.loadtxt(out.splitlines())[:, :4], columns, rtol=1e-11)
    assert err == ""


def test_step_limit_exits_3_with_marked_results(call, folder):
    out, err = call("--matrix a.mtx --shifts 0.1j,50j,0.3 --max-iterations 9 --output g.json", 3)
    result = strict_json(folder / "g.json")
    assert (result["status"], result["converged"]) == ("not-converged", [False, True, False])
    assert result["bound"][2] is None
    assert (out.count("# not converged"), err.count("had not converged")) == (2, 1)


@pytest.mark.parametrize(
    ("options", "truth", "labels"),
    [
        ("--vector many.npy", np.einsum("ppj->pj", exact(A, V, Z)), ["vector"]),
        ("--vector v.npy --vector v.npy", np.array([exact(A, V[:, 0], Z)] * 2), ["vector"]),
        ("--vector many.npy --all-pairs", exact(A, V, Z), ["p", "q"]),
        ("--vector v.npy --left many.npy", exact(A, V[:, 0], Z, V), ["vector"]),
    ],
)
def test_several_vectors(call, folder, options, truth, labels):
    for kind in ("json", "csv", "dat"):
        call(f"--matrix a.mtx --shifts {SHIFTS} {options} --output g.{kind}")
    result = strict_json(folder / "g.json")
    values = complexes(result["values"])
    assert values.shape == truth.shape == np.shape(result["bound"]) == np.shape(result["mu"])
    assert (abs(values - truth) <= np.add(result["bound"], result["rounding"])).all()
    for row in csv.DictReader((folder / "g.csv").read_text().splitlines()):
        place = *(int(row[name]) for name in labels), list(Z.real).index(float(row["re_z"]))
        found = complex(float(row["re_g"]), float(row["im_g"]))
        assert found == pytest.approx(values[place], rel=LAST_BITS)
    np.testing.assert_allclose(complexes(np.loadtxt("g.dat")[:, 2:]), values.ravel(), LAST_BITS)


def test_resume_takes_what_is_left_out_from_the_saved_run(call, folder):
    problem = f"--matrix a.mtx --vector many.npy --all-pairs --shifts {SHIFTS} --tol 1e-5"
    call(f"{problem} --max-iterations 5 --save a.run", 3)
    call("--resume a.run --output g.json")
    result = strict_json(folder / "g.json")
    assert (result["tol"], result["status"]) == (1e-5, "converged")
    np.testing.assert_allclose(complexes(result["values"]), exact(A, V, Z), rtol=1e-4)


def test_resume_keeps_a_half_open_spectrum(call, folder):
    call("--matrix laplace:size=9,dim=2 --shifts 0.1 --spectrum 0.15,inf --save a.run")
    call("--resume a.run --output g.json")
    assert strict_json(folder / "g.json")["status"] == "converged"


def test_dos_and_count_write_their_fields_and_resume(call, folder):
    model = "--matrix laplace:size=8,dim=2"
    call(f"dos {model} --range -1,9 --points 5 --eta 0.5 --seed 3 --output d.json --save d.run")
    call("dos --resume d.run --output again.json")
    density, again = (strict_json(folder / name) for name in ("d.json", "again.json"))
    assert density["energies"] == [-1, 1.5, 4, 6.5, 9]
    for name in ("density", "standard_error"):
        np.testing.assert_allclose(again[name], density[name], LAST_BITS)
    call(f"count {model} --interval -9,17 --probes 8 --output one.json")
    assert strict_json(folder / "one.json")["count"] == pytest.approx(64, abs=1e-6)
    out, _ = call(f"count {model} --interval -1,9 --slices 2 --output two.json --save c.run")
    assert "cut already" in call("count --resume c.run --slices 2", 2)[1]
    halves = strict_json(folder / "two.json")
    assert halves["intervals"] == [[-1, 4], [4, 9]]
    assert (abs(np.subtract(halves["count"], 32)) < 4 * np.array(halves["standard_error"])).all()
    assert "edge width" in out


@pytest.mark.parametrize(
    ("line", "name", "words"),
    [
        ("--matrix a.mtx --history", "p.svg", ["Re G", "Im G", "bound", "step"]),
        ("--matrix a.mtx --vector many.npy --all-pairs", "p.svg", ["2; many.npy, column 1"]),
        ("dos --matrix a.mtx --points 9 --eta 1", "p.svg", ["standard errors"]),
        ("count --matrix a.mtx --interval 0,1 --nodes 4", "p.svg", ["count"]),
        ("--matrix a.mtx", "p.png", ["PNG"]),
        ("--matrix a.mtx", "p.pdf", ["%PDF"]),
    ],
)
@pytest.mark.lengthy
def test_plot(call, folder, line, name, words):
    call(f"{line} --plot {name}")
    assert all(word.encode() in (folder / name).read_bytes() for word in words)


def test_file_name_in_a_plot_stays_text(call, folder, comm):
    if comm.rank == 0:
        (folder / "a.mtx").rename(folder / r"$\bad{$.mtx")
    comm.Barrier()
    call(r"--matrix $\bad{$.mtx --plot p.svg")
    assert r"$\bad{$.mtx" in (folder / "p.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "--matrix is required"),
        ("--matrx a.mtx", "Did you mean --matrix"),
        ("cuont --matrix a.mtx", "Did you mean count"),
        ("--matrix a.mtx --tol 1 --tol 2", "given twice"),
        ("--matrix a.mtx --output g.xls", "must end in one of .json"),
        ("--matrix a.mtx --plot g.bmp", "must end in one of .png"),
        ("--matrix absent.mtx.gz/x/y --output absent/g.json", "absent"),
        ("--matrix a.mtx --output absent/g.json", "Cannot write absent/g.json"),
        ("--matrix a.mtx --save a.mtx", "a.mtx is an input"),
        ("--matrix a.mtx --vector v.npy --save v.npy", "v.npy is an input"),
        ("--matrix a.mtx --save g.json --output g.json", "named for two outputs"),
        ("--matrix a.mtx --history", "needs somewhere to go"),
        ("--matrix a.mtx --all-pairs --method minres", "use the lanczos method"),
        ("--matrix a.mtx --time-limit soon", "invalid duration"),
        ("--matrix a.mtx --time-limit -5", "invalid duration"),
        ("--resume a.mtx", "not a run written by --save"),
        ("count --matrix a.mtx", "--interval is required"),
    ],
)
def test_bad_usage_gets_one_message_and_changes_nothing(call, folder, line, message):
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    out, err = call(line, 2)
    assert (out, err.count("\n"), message in err) == ("", 1, True)
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before


@pytest.mark.serial
def test_durations_are_seconds_or_slurms_times():
    times = ("90", "1.5", "2:30", "1:00:00", "2-00:00:01")
    assert list(map(duration, times)) == [90, 1.5, 150, 3600, 172_801]


@pytest.mark.launches
def test_shiftk_sample_is_reproduced_to_its_five_digits(folder):
    matrix, vector, table = map(public_file, ("zvo_Ham.dat", "zvo_Excited.dat", "dynamicalG.dat"))
    problem = ["--matrix", matrix, "--vector", vector, "--shifts", "line:-2,1,100,0.1"]
    assert slq(*problem, "--output", folder / "g.dat", ranks=2).returncode == 0
    rounded = np.vectorize(lambda x: float(f"{x:.4e}"))(np.loadtxt(folder / "g.dat"))
    np.testing.assert_allclose(rounded, np.loadtxt(table), rtol=0, atol=1e-15)


@pytest.mark.launches
def test_evaluate_needs_neither_the_matrix_nor_mpi(folder):
    io.mmwrite(folder / "a.mtx", A, precision=17)
    assert slq("--matrix", "a.mtx", "--tol", 1e-4, "--save", "a.run", cwd=folder).returncode == 0
    (folder / "a.mtx").unlink()
    code = """
import sys
sys.modules.update(mpi4py=None, petsc4py=None)
from slq_mpi.cli.main import main
assert main("evaluate a.run --shifts 3j,0.0001j --tol 1e-12 --output g.json".split()) == 3
assert main("evaluate a.run --poles --output poles.csv".split()) == 0
"""
    done = python(code, cwd=folder)
    assert (done.returncode, "--resume" in done.stderr) == (0, True)
    result, truth = strict_json(folder / "g.json"), exact(A, np.full(40, 40**-0.5), 3j)[0]
    assert result["converged"] == [True, False]
    np.testing.assert_allclose(complexes(result["values"])[0], truth, rtol=1e-11)
    poles, weights = np.loadtxt(folder / "poles.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(weights @ (1 / (3j - poles)), truth, rtol=1e-11)


@pytest.mark.launches
def test_evaluate_under_a_launcher_refuses_bad_input_once():
    done = slq("evaluate", ROOT / "tests/data/format-1-vector.run", "--shifts", "line:0", ranks=3)
    assert (done.returncode, done.stderr.count("slq_mpi: error")) == (2, 1)


@pytest.mark.launches
def test_each_task_of_a_farm_does_its_own_work(folder):
    run_file, words = ROOT / "tests/data/format-1-vector.run", "-m slq_mpi evaluate"
    task = {"SLURM_PROCID": 1, "SLURM_STEP_NUM_TASKS": 4}
    assert slq("evaluate", run_file, "--output", folder / "srun.json", env=task).stdout
    assert slq("fetch", "no_such_matrix", env=task).returncode == 2
    script = (
        f'exec "$0" {words} "$1" --shifts 1e3j --output "$2/$OMPI_COMM_WORLD_RANK$PMI_RANK.json"'
    )
    run("sh", "-c", script, sys.executable, run_file, folder, ranks=2)
    assert sorted(path.stem for path in folder.glob("*.json")) == ["0", "1", "srun"]


@pytest.mark.launches
def test_ctrl_c_without_a_launcher_saves_the_run(folder):
    saved = folder / "a.run"
    command = (sys.executable, "-m", "slq_mpi", *LONG, "--tol", 0, "--save", saved)
    with started(*command, "--save-every", 0.2, "--output", folder / "g.json") as process:
        wait_for(saved.exists)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 4
    result = strict_json(folder / "g.json")
    assert result["status"] == "interrupted"
    assert load_coefficients(saved).alpha.size >= result["iterations"] > 0


@pytest.mark.serial
def test_second_ctrl_c_stops_at_once(monkeypatch):
    monkeypatch.setattr(interrupts, "_SAME_PRESS", 0.2)
    with interrupts.catching_signals() as catcher:
        signal.raise_signal(signal.SIGINT)
        assert catcher.caught
        time.sleep(0.25)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


@pytest.mark.launches
def test_run_survives_a_time_limit_a_signal_and_a_kill_during_a_save(folder):
    run, steps = folder / "a.run", []
    done = slq(*LONG, "--save", run, "--time-limit", 0, "--output", folder / "g.json", ranks=3)
    assert (done.returncode, strict_json(folder / "g.json")["status"]) == (4, "interrupted")

    resume = [sys.executable, "-m", "slq_mpi", "--resume", run, "--save", run, "--save-every", 0]
    with started(*resume, ranks=2) as process:
        wait_for(lambda: load_coefficients(run).alpha.size > 5)
        process.send_signal(signal.SIGUSR1)
        assert process.wait(30) == 4
    steps.append(load_coefficients(run).alpha.size)

    with started(*resume) as process:
        while (
            not list(folder.glob(".a.run.*.part"))
            or load_coefficients(run).alpha.size < steps[0] + 1
        ):
            process.send_signal(signal.SIGCONT)
            wait_for(lambda: list(folder.glob(".a.run.*.part")))
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.01)
        process.kill()
    assert list(folder.glob(".a.run.*.part"))

    assert slq(*resume[3:7], "--output", folder / "g.json", ranks=2).returncode == 0
    assert not list(folder.glob(".*.part"))
    assert slq(*LONG, "--output", folder / "unbroken.json").returncode == 0
    resumed, unbroken = (strict_json(folder / name) for name in ("g.json", "unbroken.json"))
    np.testing.assert_allclose(*(complexes(r["values"]) for r in (resumed, unbroken)), rtol=3e-10)


@pytest.mark.launches
def test_full_disk_leaves_the_previous_save_and_the_results(folder):
    run = folder / "a.run"
    assert slq(*LONG, "--save", run, "--max-iterations", 20).returncode == 3
    before = run.read_bytes()
    code = """
import resource, sys
from mpi4py import MPI
from slq_mpi.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))
sys.exit(main("--resume a.run --save a.run --save-every 0 --tol 0.5 --output g.json".split()))
"""
    done = python(code, cwd=folder, ranks=2)
    assert (done.returncode, "The run is not saved. Cannot write" in done.stderr) == (2, True)
    assert strict_json(folder / "g.json")["status"] == "converged"
    assert (run.read_bytes(), list(folder.glob(".*.part"))) == (before, [])
