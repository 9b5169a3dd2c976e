"""One factorisation for all shifts: its values, its choice of σ, and when it is suggested."""

import numpy as np
import pytest
from scipy import sparse
from support.problems import assert_promise, exact
from support.public import pencil_values, public_file, public_pencil, reference

from slq_mpi import InputError, quadratic_form
from slq_mpi.distributed import memory

pytestmark = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")

CHAIN, V = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (41, 41)), np.linspace(1, 2, 41)
STIFF = sparse.diags(np.geomspace(1, 1e4, 300)) + sparse.diags([0.3, 0.3], [-1, 1], (300, 300))
NEAR = np.linspace(1, 2, 5) + 0.05j


@pytest.mark.parametrize("sigma", [2.0, 2 + 1e-13, 2 - 2 * np.cos(np.pi / 42)])
def test_sigma_on_an_eigenvalue_is_moved(sigma):
    z = np.array([1.9 + 0.1j, 2.2 + 0.05j])
    result = quadratic_form(CHAIN, V, z, shift_invert=sigma)
    assert (result.status, abs(result.sigma - sigma) > 1e-3) == ("converged", True)
    assert_promise(result, exact(CHAIN, V, z))


def test_real_shifts_have_a_bound_at_sigma_and_outside_the_spectrum():
    z = np.array([1.05, -0.5, 7, 1.1])
    result = quadratic_form(CHAIN, V, z, shift_invert=1.05)
    assert (result.sigma, np.isfinite(result.bound).tolist()) == (1.05, [True, True, True, False])
    assert_promise(result, exact(CHAIN, V, z))
    assert result.values[3] == pytest.approx(exact(CHAIN, V, 1.1)[0], rel=1e-9)


def test_wrong_spectrum_is_still_refused():
    with pytest.raises(InputError, match="at or below"):
        quadratic_form(CHAIN, V, 1j, shift_invert=-0.5, spectrum=(1, 4))


def test_refinement_mends_what_rounding_limits():
    a = CHAIN + sparse.diags(np.eye(41)[0] * 1e7)
    plain, inverted = (quadratic_form(a, V, 1 + 0.1j, shift_invert=s) for s in (None, "auto"))
    assert (plain.status, "--shift-invert" in plain.warnings[0]) == ("rounding-limited", True)
    assert inverted.status == "converged"
    assert_promise(inverted, exact(a, V, 1 + 0.1j))


def test_stiff_run_that_is_slow_or_cut_short_suggests_it():
    short, slow = (quadratic_form(STIFF, "ones", NEAR, max_iterations=k) for k in (50, 10**5))
    assert "--shift-invert" in short.warnings[-1]
    assert "--shift-invert" in slow.notes[0]
    assert "--shift-invert" not in quadratic_form(CHAIN, V, 0.5j, max_iterations=5).warnings[0]


def test_saved_plain_run_is_kept_when_it_is_resumed_with_a_sigma(folder):
    run = folder / "a.run"
    quadratic_form(STIFF, "ones", NEAR, max_iterations=50, save=run)
    result = quadratic_form(STIFF, "ones", NEAR, shift_invert=1.5, resume=run, save=run)
    assert (result.status, (folder / "a.run.1").exists()) == ("converged", True)
    assert_promise(result, exact(STIFF, np.full(300, 300**-0.5), NEAR))


@pytest.mark.parametrize(
    ("a", "options", "message"),
    [
        (CHAIN, {"shift_invert": 1j}, "a real number"),
        (CHAIN, {"shift_invert": "yes"}, "a real number"),
        (CHAIN, {"shift_invert": 1, "method": "cocg"}, "cannot shift and invert"),
        (CHAIN.dot, {"shift_invert": 1}, "needs the entries"),
    ],
)
def test_bad_request_is_refused(a, options, message):
    with pytest.raises(InputError, match=message):
        quadratic_form(a, V, 1j, **options)


def test_factors_that_will_not_fit_are_refused_before_they_are_begun(monkeypatch):
    monkeypatch.setattr(memory, "physical_memory", lambda: 100_000)
    with pytest.raises(InputError, match=r"factors may need .* leave out --shift-invert"):
        quadratic_form("laplace:size=8,dim=3", "ones", 1j, shift_invert=0)


@pytest.mark.parametrize(
    ("name", "most"), [("CurlCurl_0", 150), ("494_bus", 150), ("bcspwr10", None)]
)
def test_auto_inverts_only_where_it_pays(comm, name, most):
    """On several ranks, the solves of a matrix as small as 494_bus cost more than they save."""
    alone = comm.Split(comm.rank) if name == "494_bus" else comm
    file = public_file(f"{name}.mtx")
    result = quadratic_form(file, "ones", "circle:16", shift_invert="auto", comm=alone)
    assert result.status == "converged"
    assert result.sigma is None if most is None else result.iterations <= most
    assert_promise(result, reference(name))


@pytest.mark.lengthy
def test_auto_takes_few_steps_on_the_earth_model():
    files, z = public_pencil("NM1"), np.linspace(3.948e-7, 3.948e-5, 12) + 3.90852e-7j
    result = quadratic_form(files[0], "ones", z, B=files[1], shift_invert="auto")
    assert (result.status, result.iterations <= 400) == ("converged", True)
    assert_promise(result.coefficients.evaluate(z[::11]), pencil_values("NM1", *z[::11]))
