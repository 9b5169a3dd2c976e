"""Matrices whose boundary conditions are huge diagonal entries."""

import numpy as np
import pytest
from scipy import sparse
from support.launch import ROOT
from support.problems import SHIFTS, assert_promise, exact, gaussian, sparse_hermitian

from slq_mpi import (
    bilinear_forms,
    density_of_states,
    ground_state,
    load_coefficients,
    quadratic_form,
    shifted_solve,
)
from slq_mpi.solvers.methods import METHODS

FILE = ROOT / "tests/data/penalty_1e30.mtx"
quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")


def chain(first, last, n=100):
    diagonal = np.concatenate([[first], np.full(n - 2, 2.0), [last]])
    return sparse.diags([-1.0, diagonal, -1.0], [-1, 0, 1], (n, n))


@pytest.mark.parametrize("method", METHODS)
def test_boundary_condition_of_a_finite_element_code(method):
    result = quadratic_form(FILE, "ones", 0.3 + 0.2j, method=method)
    assert result.status == "converged"
    assert result.values[0] == pytest.approx(2.074547462392 - 1.636962302724j, rel=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("penalties", [(1e30, 1e30), (2e16, 1e40), (-1e20, 1e20)])
def test_every_method_meets_the_tolerance(method, penalties):
    a, v = chain(*penalties), np.full(100, 0.1)
    result = quadratic_form(a, v, 1 + 0.1j, method=method)
    assert result.status == "converged"
    assert_promise(result, exact(a, v, 1 + 0.1j))


@quiet
@pytest.mark.parametrize("penalty", [1e7, 1e9])
def test_milder_penalty_is_named_as_the_cause(penalty):
    a, v = chain(penalty, penalty), np.ones(100)
    result = quadratic_form(a, v, 1 + 0.1j)
    assert result.status == "rounding-limited"
    assert "2 penalty row(s)" in result.warnings[0]
    assert "rows 0, 99" in result.warnings[0]
    assert_promise(result, exact(a, v, 1 + 0.1j))


@quiet
def test_vectors_in_the_penalty_rows_keep_the_promise(folder):
    a = sparse_hermitian(4, 40, True).tolil()
    a[3, :] = a[:, 3] = 0
    a[3, 3], a[9, 9] = 1e20, 1e25
    v = np.column_stack([np.eye(40)[:, [3, 9]], gaussian(np.random.default_rng(0), (40, 2))])
    v[9, 3] = 1e25
    truth = exact(a, v, SHIFTS)
    pairs = bilinear_forms(a, v, SHIFTS, save=folder / "a.run")
    assert_promise(pairs, truth)
    assert_promise(load_coefficients(folder / "a.run").evaluate(SHIFTS), truth)
    assert_promise(bilinear_forms(a, v, SHIFTS, left=v), truth)
    for method in ("lanczos", "minres", "direct"):
        result = quadratic_form(a, v, SHIFTS, method=method)
        assert result.status == "converged"
        assert_promise(result, np.diagonal(truth).T)


@quiet
def test_saved_run_gives_no_digit_at_the_penalties_themselves():
    coefficients = quadratic_form(chain(1e20, 1e20), "ones", 1j).coefficients
    assert coefficients.evaluate([1j, 1e20 + 1e19j]).converged.tolist() == [True, False]


def test_shifts_among_large_entries_keep_those_rows():
    a, v, z = np.diag([1e-12, 1e-13, 1.0, 2.0]), np.ones(4), [0.1j, 1.5 + 0.1j]
    result = quadratic_form(a, v, z)
    assert result.status == "converged"
    assert_promise(result, exact(a, v, z))


def test_density_with_no_range_keeps_weakly_coupled_levels():
    a = sparse.diags([1e-9, np.repeat([0.0, 1.0], 10), 1e-9], [-1, 0, 1], (20, 20))
    assert density_of_states(a).energies[-1] > 1
    assert density_of_states(FILE).energies[-1] < 10


@quiet
def test_solution_counts_its_penalty_rows():
    a, z = np.diag([1e12, 1, 2, 3]), 1e3j
    result = shifted_solve(a, "unit:0", z)
    assert "1 penalty row(s)" in result.notes[0]
    assert result.norms[0] == pytest.approx(1e-12, abs=0)
    assert abs(result.vectors[0, 0] - 1 / (z - 1e12)) <= result.bound[0] + result.rounding[0]


@quiet
def test_ground_state_is_found_beside_penalties_or_they_are_named():
    lowest = 2 - 2 * np.cos(np.pi / 99)
    fixed, mild = (ground_state(chain(d, d)) for d in (1e30, 1e13))
    assert (fixed.status, fixed.energy) == ("converged", pytest.approx(lowest, rel=1e-9))
    assert mild.status != "converged"
    assert any("rows 0, 99" in warning for warning in mild.warnings)
    assert ground_state(chain(-1e30, 1e30)).energy == pytest.approx(-1e30)
