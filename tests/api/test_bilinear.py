"""Several vectors: each by itself, all pairs, and left vectors."""

from functools import reduce

import numpy as np
import pytest
from scipy import sparse
from support.problems import LAST_BITS, SHIFTS, assert_promise, exact, gaussian, sparse_hermitian

from slq_mpi import InputError, bilinear_forms, quadratic_form

every_kernel = pytest.mark.parametrize("kernel", ["fused", "petsc"])


def hubbard(sites=4, repulsion=4.0):
    """A half-filled ring: H − E_0 with one more electron, and c†_{p↑} on the ground state."""
    up, sign, same = (
        sparse.csr_matrix(m) for m in ([[0, 0], [1, 0]], [[1, 0], [0, -1]], np.eye(2))
    )
    create = [
        reduce(sparse.kron, [sign] * i + [up] + [same] * (2 * sites - i - 1)).tocsr()
        for i in range(2 * sites)
    ]
    number = [c @ c.T for c in create]
    hops = sum(create[i] @ create[i - i % sites + (i + 1) % sites].T for i in range(2 * sites))
    h = -(hops + hops.T) + repulsion * sum(number[i] @ number[i + sites] for i in range(sites))
    ups, downs = (sum(number[first : first + sites]).diagonal() for first in (0, sites))
    half, more = (np.flatnonzero((ups == k) & (downs == sites // 2)) for k in (2, 3))
    energies, states = np.linalg.eigh(h[half][:, half].toarray())
    V = np.column_stack([create[p][more][:, half] @ states[:, 0] for p in range(sites)])
    return h[more][:, more] - energies[0] * sparse.identity(more.size), V


def assert_pairs(result, a, V):
    truth = exact(a, V, result.shifts)
    assert result.status == "converged"
    assert_promise(result, truth)
    sizes = np.sqrt(abs(np.einsum("ppj->pj", truth)))
    assert (result.bound <= 1e-10 * sizes[:, None] * sizes[None, :]).all()


@pytest.mark.parametrize("shifts", ["line:0,10,21,0.1", "matsubara:10,16"])
def test_hubbard_green_matrix_agrees_with_the_dense_inverse(comm, shifts):
    a, V = comm.bcast(hubbard())
    assert_pairs(bilinear_forms(a, V, shifts), a, V)


@every_kernel
@pytest.mark.parametrize("complex_parts", ["", "V", "A", "AV"])
def test_all_pairs_agree_with_the_dense_inverse(kernel, complex_parts):
    a = sparse_hermitian(0, 60, "A" in complex_parts)
    V = gaussian(np.random.default_rng(1), (60, 3), "V" in complex_parts)
    V[:, 0] = V[:, 0].real
    result = bilinear_forms(a, V, SHIFTS, kernel=kernel)
    assert_pairs(result, a, V)
    again = result.coefficients.evaluate(SHIFTS)
    np.testing.assert_allclose(again.values, result.values, LAST_BITS)


def test_equal_parallel_zero_and_unequal_vectors():
    a, (u, w) = sparse_hermitian(2, 40, True), gaussian(np.random.default_rng(3), (2, 40), True)
    V = np.column_stack([u, u, -3 * u, 1j * u, 0 * u, 1e-60 * w, 1e60 * (u + w)])
    assert_pairs(bilinear_forms(a, V, SHIFTS), a, V)


def test_elements_that_vanish_or_differ_widely_converge():
    a = sparse.block_diag([sparse_hermitian(4, 20), sparse_hermitian(5, 20) + 100 * sparse.eye(20)])
    V = np.kron(np.eye(2), np.ones((20, 1)))
    assert_pairs(bilinear_forms(a, V, SHIFTS[[0, 2]]), a, V)


@every_kernel
def test_each_of_many_vectors_stops_by_itself(kernel):
    a = sparse.block_diag([sparse_hermitian(6, 99), [[2.0]]])
    vectors = list(gaussian(np.random.default_rng(7), (14, 100)))
    vectors[2], vectors[3], vectors[5] = np.eye(100)[99], np.zeros(100), 1j * vectors[4] + 1
    vectors[6:9] = [1j * v for v in vectors[6:9]]
    result = quadratic_form(a, [*vectors, "unit:0"], SHIFTS, kernel=kernel)
    assert_promise(result, np.array([exact(a, v, SHIFTS) for v in [*vectors, np.eye(100)[0]]]))
    assert (result.status, result.steps[2].max(), result.steps[3].max()) == ("converged", 1, 0)
    assert [part.alpha.size for part in result.coefficients] == result.steps.max(axis=1).tolist()


@every_kernel
@pytest.mark.parametrize("complex_parts", ["", "U", "v", "A", "AUv"])
def test_left_vectors_agree_with_the_dense_inverse(kernel, complex_parts):
    a, rng = sparse_hermitian(8, 80, "A" in complex_parts), np.random.default_rng(9)
    U = gaussian(rng, (80, 4), "U" in complex_parts) * [1, 1e-30, 1e30, 0]
    v = 7 * gaussian(rng, 80, "v" in complex_parts)
    result = bilinear_forms(a, v, SHIFTS, left=U, kernel=kernel)
    assert result.status == "converged"
    assert_promise(result, exact(a, v, SHIFTS, U))
    scale = np.linalg.norm(U, axis=0)[:, None] * abs(exact(a, v, SHIFTS)) / np.linalg.norm(v)
    assert (result.bound <= 1.001e-10 * scale).all()


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
@pytest.mark.parametrize("steps", [1, 5, 20])
def test_bounds_hold_in_a_short_run(steps):
    a, V = sparse_hermitian(10, 50, True), gaussian(np.random.default_rng(11), (50, 2), True)
    for left in (None, V):
        result = bilinear_forms(a, V, SHIFTS, left=left, max_iterations=steps)
        assert result.status == "not-converged"
        assert_promise(result, exact(a, V, SHIFTS))


def test_one_left_vector_has_no_axis():
    a = sparse_hermitian(12, 20)
    result = bilinear_forms(a, "unit:1", SHIFTS, left="unit:4")
    assert_promise(result, exact(a, np.eye(20)[1], SHIFTS, np.eye(20)[4]))


def test_bad_vector_is_found_before_any_solve():
    seen = []
    with pytest.raises(InputError, match="length 2, but the matrix has 3"):
        quadratic_form(np.eye(3), ["ones", np.ones(2)], 1j, progress=lambda *_: seen.append(1))
    assert not seen
