import numpy as np
import pytest
from scipy import sparse
from support.problems import SHIFTS, assert_promise, exact, gaussian, sparse_hermitian
from support.public import public_file, reference

from slq_mpi import InputError, quadratic_form
from slq_mpi.distributed import memory
from slq_mpi.operators import factors

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")


@pytest.fixture(params=["as built", "scipy"])
def _either_solver(request, monkeypatch):
    if request.param == "scipy":
        monkeypatch.setattr(factors, "has_mumps", lambda: False)


@pytest.mark.usefixtures("_either_solver")
def test_complex_problem_has_a_residual_at_rounding_level():
    a, v = sparse_hermitian(0, 50, True), gaussian(np.random.default_rng(0), 50, True)
    result = quadratic_form(a, v, SHIFTS, method="direct")
    assert_promise(result, exact(a, v, SHIFTS))
    assert ((result.residual > 0) & (result.residual < 1e-14)).all()


@pytest.mark.usefixtures("_either_solver")
def test_agrees_with_the_reference():
    z = reference("shifts")[::5]
    result = quadratic_form(public_file("hangGlider_2.mtx"), "ones", z, method="direct")
    assert_promise(result, reference("hangGlider_2")[::5])
    np.testing.assert_allclose(result.values, reference("hangGlider_2")[::5], rtol=1e-13)


@quiet
@pytest.mark.usefixtures("_either_solver")
def test_real_shift_within_the_spectrum_is_solved_without_a_bound():
    a, v = sparse_hermitian(1, 30), np.ones(30)
    result = quadratic_form(a, v, 0.123, method="direct")
    assert (result.status, result.bound[0]) == ("estimated", np.inf)
    np.testing.assert_allclose(result.values, exact(a, v, 0.123), rtol=1e-12)


def test_operator_is_refused():
    with pytest.raises(InputError, match="needs the entries"):
        quadratic_form(lambda x: 2 * x, np.ones(4), 1j, method="direct")


def test_warns_of_factors_that_will_not_fit(comm, monkeypatch, recwarn):
    monkeypatch.setattr(memory, "physical_memory", lambda: 200_000)
    quadratic_form(sparse.diags([1.0, 1.0], [-1, 1], (512, 512)), "ones", 1j, method="direct")
    assert not recwarn
    quadratic_form("laplace:size=8,dim=3", "ones", 1j, method="direct")
    assert ["factors may need" in str(w.message) for w in recwarn] == [True] * (comm.rank == 0)


@quiet
def test_time_limit_leaves_valid_bounds():
    a, v = sparse_hermitian(2, 30), np.ones(30)
    result = quadratic_form(a, v, SHIFTS, method="direct", time_limit=0)
    assert (result.status, len(result.warnings)) == ("interrupted", 1)
    assert_promise(result, exact(a, v, SHIFTS))
