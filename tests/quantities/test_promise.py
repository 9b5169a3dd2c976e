"""|error| ≤ bound + rounding, on the kinds of problem that strain the rounding estimate."""

import numpy as np
import pytest
from scipy import sparse
from support.calibration import WAYS
from support.problems import assert_promise

from slq_mpi import AccuracyWarning, quadratic_form
from slq_mpi.solvers.methods import METHODS

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
every_method = pytest.mark.parametrize("method", METHODS)
every_kernel = pytest.mark.parametrize("kernel", ["fused", "petsc"])


@quiet
@pytest.mark.parametrize("way", WAYS)
def test_true_value_lies_within_bound_and_rounding(comm, way):
    seeds = range(
        12 * comm.size, 12 * comm.size + (12 if way in ("lanczos", "shift-invert") else 6)
    )
    assert max(map(WAYS[way], seeds)) <= 1


@quiet
@pytest.mark.parametrize(
    ("way", "seed"),
    [
        pytest.param("cocr", 1184, id="parallel residuals magnify the error of a long row"),
        pytest.param("block", 1107, id="graded penalties put z within rounding of the spectrum"),
        pytest.param("shift-invert", 1153, id="the terms of the offset cancel"),
    ],
)
def test_problems_that_once_broke_the_promise(way, seed):
    assert WAYS[way](seed) <= 1


@quiet
@every_method
@every_kernel
def test_dense_rows_of_equal_entries(method, kernel):
    z, eigenvalue = 1 + 1e-5j, np.longdouble(1 / 500) * 500
    result = quadratic_form(np.full((500, 500), 1 / 500), "ones", z, method=method, kernel=kernel)
    assert_promise(result, [complex(1 / (z - eigenvalue))])


@quiet
@pytest.mark.serial
@every_kernel
def test_long_dense_rows_from_a_unit_vector(kernel):
    from mpi4py import MPI

    n, z = 3000, 1 + 1e-3j
    a, eigenvalue = np.full((n, n), 1 / n), np.longdouble(1 / n) * n
    result = quadratic_form(a, "unit:0", z, kernel=kernel, comm=MPI.COMM_SELF)
    assert_promise(result, [complex((1 / (z - eigenvalue) + (n - 1) / z) / n)])


@pytest.mark.serial
@pytest.mark.parametrize("method", ["lanczos", "minres", "cocg", "cocr"])
def test_constant_vector_of_a_million_entries(method):
    from mpi4py import MPI

    z, lattice = np.array([0.01j, 1j, -20]), "laplace:size=100,boundary=periodic"
    assert_promise(quadratic_form(lattice, "ones", z, method=method, comm=MPI.COMM_SELF), 1 / z)


@quiet
def test_value_with_no_correct_digit_is_not_converged():
    """A penalty that ties two rows together cannot be taken out."""
    a = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (50, 50)).tolil()
    a[7:9, 7:9] = 1e30 * np.array([[1, -1], [-1, 1]])
    result = quadratic_form(a, "ones", 1 + 0.1j, max_iterations=200)
    assert (result.status, result.converged.tolist()) == ("not-converged", [False])
    assert "no correct digit" in result.warnings[0]
    assert "(rows 7, 8, from 0)" in result.warnings[0]


@pytest.mark.serial
def test_poles_of_a_long_run_take_no_square_of_memory():
    import tracemalloc

    from mpi4py import MPI

    with pytest.warns(AccuracyWarning):
        result = quadratic_form(
            "anderson:size=8", "random:0", 0.3j, tol=0, max_iterations=2000, comm=MPI.COMM_SELF
        )
    tracemalloc.start()
    poles, weights = result.coefficients.poles()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 2000
    assert (np.diff(poles) >= 0).all()
    np.testing.assert_allclose(weights @ (1 / (0.3j - poles)), result.values[0], rtol=1e-12)
