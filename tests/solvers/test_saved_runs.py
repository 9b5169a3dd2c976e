"""Saving, resuming and evaluating, through the Python functions."""

import os
import signal
import zipfile

import numpy as np
import pytest
from mpi4py import MPI
from scipy import sparse
from support.launch import ROOT
from support.problems import LAST_BITS, SHIFTS, assert_promise, exact, gaussian, sparse_hermitian

from slq_mpi import (
    InputError,
    bilinear_forms,
    count_eigenvalues,
    load_coefficients,
    quadratic_form,
)
from slq_mpi.distributed import streaming
from slq_mpi.distributed.collectives import on_root
from slq_mpi.operators.fused_kernel import FusedKernel

pytestmark = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")

A, V = sparse_hermitian(0, 200), gaussian(np.random.default_rng(0), (200, 10))
v = V[:, 0]


@pytest.fixture
def run(folder):
    return folder / "a.run"


@pytest.fixture
def steps(monkeypatch):
    """A list that grows by one at each step. An item of `steps.actions` is done at its step."""

    class Steps(list):
        actions = {}  # noqa: RUF012

    taken, advance = Steps(), FusedKernel.advance

    def counted(self, factors):
        taken.append(self.width)
        taken.actions.get(len(taken), bool)()
        return advance(self, factors)

    monkeypatch.setattr(FusedKernel, "advance", counted)
    return taken


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("kernel", ["fused", "petsc"])
def test_resumed_run_equals_an_unbroken_one_bit_for_bit(run, kernel, is_complex, monkeypatch):
    monkeypatch.setattr(streaming, "_ROWS_AT_ONCE", 32)
    problem = {
        "A": sparse_hermitian(0, 200, is_complex),
        "v": v,
        "shifts": SHIFTS,
        "kernel": kernel,
    }
    first = quadratic_form(**problem, max_iterations=30, save=run)
    assert (first.status, first.saved) == ("not-converged", True)
    quadratic_form(**problem, max_iterations=60, save=run, resume=run)
    resumed, unbroken = quadratic_form(**problem, resume=run), quadratic_form(**problem)
    np.testing.assert_array_equal(resumed.values, unbroken.values)
    np.testing.assert_array_equal(resumed.steps, unbroken.steps)


def test_resuming_repeats_no_step(run, steps):
    quadratic_form(A, v, SHIFTS, tol=0, max_iterations=100, save=run)
    steps.clear()
    quadratic_form(A, v, SHIFTS, tol=0, max_iterations=130, resume=run, save=run)
    assert len(steps) == 31
    assert quadratic_form(A, v, 2j, resume=run, save=run).status == "converged"
    assert len(steps) == 31
    quadratic_form(A, v, SHIFTS, tol=0, max_iterations=140, resume=run)
    assert len(steps) == 42


def test_resumes_on_other_ranks_with_another_kernel_tolerance_and_shifts(comm, run):
    on_root(comm, lambda: quadratic_form(A, v, 1j, tol=1e-3, save=run, comm=MPI.COMM_SELF).saved)
    wide = quadratic_form(A, v, SHIFTS, tol=1e-6, resume=run, save=run, kernel="petsc")
    alone = quadratic_form(A.dot, v, SHIFTS, resume=run, comm=MPI.COMM_SELF)
    for result in (wide, alone):
        assert result.status == "converged"
        assert_promise(result, exact(A, v, SHIFTS))


def test_another_problem_is_refused(run):
    quadratic_form(A, v, 1j, save=run)
    nudged = A + sparse.diags(np.eye(200)[77] * 1e-15)
    for a, w, message in [
        (nudged, v, "with another matrix"),
        (lambda x: A @ x + 1e-6 * x, v, "with another matrix"),
        (np.eye(3), "ones", "of 200 rows and not 3"),
        (A, v[::-1], "with another vector"),
        (A, 2 * v, "with another vector"),
        (A, V[:, :2], r"with 1 vector\(s\), not 2"),
    ]:
        with pytest.raises(InputError, match=message):
            quadratic_form(a, w, 1j, resume=run)
    with pytest.raises(InputError, match="of given vectors"):
        count_eigenvalues(A, (0, 1), resume=run)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_signal_on_the_last_rank_saves_and_stops(comm, run, steps, number):
    before = signal.getsignal(number)
    if comm.rank == comm.size - 1:
        steps.actions = {10: lambda: os.kill(os.getpid(), number)}
    result = quadratic_form(A, v, SHIFTS, save=run)
    assert (result.status, result.saved, signal.getsignal(number)) == ("interrupted", True, before)
    assert_promise(result, exact(A, v, SHIFTS))
    resumed = quadratic_form(A, v, SHIFTS, resume=run)
    np.testing.assert_array_equal(resumed.values, quadratic_form(A, v, SHIFTS).values)


CALLS = {
    "vectors": lambda **options: quadratic_form(A, V, SHIFTS, **options),
    "pairs": lambda **options: bilinear_forms(A, V[:, :4], SHIFTS, **options),
    "count": lambda **options: count_eigenvalues(A, (0, 1), probes=24, nodes=8, **options),
}


@pytest.mark.parametrize("name", CALLS)
def test_many_vectors_finish_through_repeated_interruptions(run, steps, name):
    unbroken, work = CALLS[name](), sum(steps)
    steps.clear()
    steps.actions = dict.fromkeys(
        range(70, 9999, 170), lambda: os.kill(os.getpid(), signal.SIGUSR1)
    )
    result, rounds = CALLS[name](save=run, time_limit=0), 0
    while result.status == "interrupted":
        result, rounds = CALLS[name](save=run, resume=run), rounds + 1
    assert (result.status, rounds > 1) == ("converged", True)
    assert sum(steps) < 1.3 * work
    if name == "count":
        assert abs(result.count - unbroken.count) <= result.solver_error + unbroken.solver_error
    else:
        errors = result.bound + result.rounding + unbroken.bound + unbroken.rounding
        assert (abs(result.values - unbroken.values) <= errors).all()
        again = load_coefficients(run).evaluate(SHIFTS)
        np.testing.assert_allclose(again.values, result.values, rtol=0, atol=LAST_BITS * 200)


def test_crash_leaves_the_last_periodic_save(comm, run, steps):
    steps.actions = {90: lambda: 1 / 0}
    with pytest.raises(ZeroDivisionError):
        quadratic_form(A, v, SHIFTS, save=run, save_every=0)
    assert 40 < load_coefficients(run).alpha.size < 90
    assert_promise(quadratic_form(A, v, SHIFTS, resume=run), exact(A, v, SHIFTS))


def test_nan_leaves_an_earlier_save_untouched(run):
    quadratic_form(A, v, 1j, save=run)
    before = run.read_bytes()
    with pytest.raises(InputError, match="element 199"):
        quadratic_form(A, np.where(np.arange(200) == 199, np.nan, v), 1j, save=run)
    assert run.read_bytes() == before


def test_evaluate_equals_a_fresh_run_and_marks_what_it_cannot_reach(run):
    result, z = quadratic_form(A, v, 0.1j, save=run), np.linspace(-3, 3, 500) + 0.3j
    fresh = quadratic_form(A, v, z)
    for coefficients in (result.coefficients, load_coefficients(run)):
        found = coefficients.evaluate(z)
        for name in ("values", "steps", "status"):
            np.testing.assert_array_equal(getattr(found, name), getattr(fresh, name))
        for name in ("bound", "rounding", "mu", "nu"):
            np.testing.assert_allclose(getattr(found, name), getattr(fresh, name), LAST_BITS)
        short = coefficients.evaluate([1j, 1e-3j])
        assert (short.converged.tolist(), short.status) == ([True, False], "not-converged")
        assert "--resume" in short.warnings[0]
        assert_promise(short, exact(A, v, [1j, 1e-3j]))


def test_poles_and_weights_are_the_eigenvalues_and_overlaps():
    result = quadratic_form(np.diag([3.0, -1, 2, 2]), [1, 2, 3, 4j], 1j)
    np.testing.assert_allclose(result.coefficients.poles(), [[-1, 2, 3], [4, 25, 1]])


def test_damaged_file_gives_the_right_values_or_a_clean_refusal(comm, run, folder):
    quadratic_form(A, v, SHIFTS, max_iterations=20, save=run)
    whole, rng, refusals = run.read_bytes(), np.random.default_rng(0), 0
    truth, damaged = quadratic_form(A, v, 0.5j).values, folder / "damaged.run"
    for trial in range(24):
        data, at = bytearray(whole), int(rng.integers(len(whole)))
        data[at:] = data[at:at] if trial % 4 == 0 else bytes([data[at] ^ 0x10]) + data[at + 1 :]
        on_root(comm, lambda data=data: damaged.write_bytes(data))
        try:
            found = quadratic_form(A, v, 0.5j, resume=damaged)
            np.testing.assert_array_equal(found.values, truth)
        except InputError as error:
            refusals += "damaged.run" in str(error)
    assert refusals >= 18


def test_missing_foreign_and_newer_files_are_refused(comm, run, folder):
    with pytest.raises(InputError, match=r"Cannot read .*No such file"):
        quadratic_form(A, v, 1j, resume=run)
    with pytest.raises(InputError, match="Cannot write"):
        quadratic_form("laplace:size=not-yet-read", v, 1j, save=folder / "absent/a.run")
    if comm.rank == 0:
        np.savez(folder / "other.npz", x=[1])
        with pytest.raises(InputError, match="not a run written by --save"):
            load_coefficients(folder / "other.npz")
        with zipfile.ZipFile(run, "w") as archive:
            archive.writestr("run.json", '{"name": "slq_mpi saved run", "format": 3}')
        with pytest.raises(InputError, match="has format 3"):
            load_coefficients(run)


@pytest.mark.parametrize("name", ["vector", "pairs", "count"])
def test_runs_of_format_1_still_open_and_resume(name):
    """tests/data/README.md says how they were made. They must never be made again."""
    run, a = (
        ROOT / f"tests/data/format-1-{name}.run",
        sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (24, 24)),
    )
    if name == "count":
        resumed, fresh = (
            count_eigenvalues(a, (1, 3), probes=8, nodes=4, resume=path) for path in (run, None)
        )
        assert abs(resumed.count - fresh.count) <= resumed.solver_error + fresh.solver_error
        return
    solve, vectors = (bilinear_forms, [0, 5]) if name == "pairs" else (quadratic_form, 0)
    w = np.eye(24)[:, vectors]
    stored, resumed = load_coefficients(run).evaluate(SHIFTS), solve(a, w, SHIFTS, resume=run)
    assert (stored.iterations, resumed.status) == (6, "converged")
    for result in (stored, resumed):
        assert_promise(result, exact(a, w, SHIFTS))


def test_save_onto_a_longer_run_or_another_problem_keeps_that_run(run, folder):
    quadratic_form(A, v, SHIFTS, tol=0, max_iterations=100, save=run)
    assert quadratic_form(A, v, SHIFTS, tol=0, max_iterations=120, save=run).notes == ()
    (note,) = quadratic_form(A, v, SHIFTS, tol=0, max_iterations=7, save=run).notes
    assert note.endswith("a.run.1.")
    quadratic_form(2 * A, v, SHIFTS, tol=0, max_iterations=9, save=run)
    runs = (load_coefficients(folder / name) for name in ("a.run.1", "a.run.2", "a.run"))
    assert [each.alpha.size for each in runs] == [120, 7, 9]


def test_save_never_replaces_an_input(comm, folder):
    files = {"A": folder / "a.npy", "v": folder / "v.npy", "shifts": folder / "z.npy"}
    on_root(comm, lambda: list(map(np.save, files.values(), (np.eye(2), [1, 2], [1j]))))
    for path in files.values():
        with pytest.raises(InputError, match="is an input of this run"):
            quadratic_form(**files, save=path)


def test_damage_that_shows_only_while_saving_fails_the_save_on_all_ranks(comm, run, folder):
    values = quadratic_form(A, v, 1j, save=run).values
    if comm.rank == 0:
        data = bytearray(run.read_bytes())
        data[data.index(b"stands/0/next.npy") + 900] ^= 1
        run.write_bytes(data)
    result = quadratic_form(A, v, 1j, resume=run, save=folder / "b.run")
    assert (result.saved, "is damaged" in result.warnings[0]) == (False, True)
    np.testing.assert_array_equal(result.values, values)


def test_saved_run_does_not_gather_vectors_over_resumes(run):
    for probes in (8, 16, 24, 32):
        resume = run if probes > 8 else None
        count_eigenvalues(A, (0, 1), nodes=2, probes=probes, save=run, resume=resume)
    with np.load(run) as members:
        assert sum(name.endswith("next") for name in members) <= 16
