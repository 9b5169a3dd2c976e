"""Eigenvalue counts against the exact, unsmoothed ones."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator
from support.problems import sparse_hermitian, with_eigenvalues
from support.public import public_file

from slq_mpi import count_eigenvalues
from slq_mpi.distributed import random
from slq_mpi.quantities import filters

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
CHAIN = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (200, 200), "csr")  # the 134th eigenvalue is 3
# 20 eigenvalues are 0, and 180 are 10.
CLIQUES = sparse.block_diag([sparse.coo_matrix(10 * np.eye(10) - 1)] * 20)


def reach(result, standard_errors=2):
    return standard_errors * result.standard_error + result.solver_error + result.smoothing_error


def assert_counts(result, truth):
    assert result.status == "converged"
    assert np.all(abs(result.count - truth) <= reach(result, 3))
    assert np.all(result.smoothing_error <= np.maximum(result.standard_error, 1e-6))


def clamped_beam(elements):
    """K, and the lumped and the consistent M, of a clamped steel bar, 2 m by 1 cm by 1 cm."""
    h, stiffness, mass = 2 / elements, 210e9 * 1e-8 / 12, 7850 * 1e-4

    def assembled(element):
        whole = np.zeros((2 * elements + 2,) * 2)
        for i in range(0, 2 * elements, 2):
            whole[i : i + 4, i : i + 4] += np.outer(*[[1, h, 1, h]] * 2) * element
        return sparse.csr_matrix(whole[2:-2, 2:-2])

    bending = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    inertia = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    lumped = assembled(np.diag([12, 1, 12, 1])) * (mass * h / 24)
    return assembled(bending) * (stiffness / h**3), lumped, assembled(inertia) * (mass * h / 420)


@pytest.mark.serial
@pytest.mark.parametrize("widths", [(1 / 64, 1 / 64), (1e-9, 1e-2), (1e-3, 1e-6)])
def test_each_edge_has_its_own_width_and_stays_below_its_bump(widths):
    ends, x = np.array([0.0, 1.0]), np.geomspace(1e-3, 1e12, 400)
    points = np.concatenate(
        [e + s * w * x for e, w in zip(ends, widths, strict=True) for s in (-1, 1)]
    )

    def at(rule, points):
        return (rule.weights @ (1 / (rule.shifts[:, None] - points))).real[0]

    circle = filters.graded_circle(ends, np.array(widths))
    bumps = sum(at(filters.edge_moments(*edge), points) for edge in zip(ends, widths, strict=True))
    errors = abs(at(circle, points) - ((points > 0) & (points < 1)))
    assert (errors <= bumps + filters.RIPPLE).all()
    shares = at(circle, ends + np.log(9) * np.array([-1, 1]) * widths)
    assert ((shares > 0.07) & (shares < 0.11)).all()


@pytest.mark.lengthy
def test_far_end_neither_blurs_the_other_nor_costs_steps():
    near = count_eigenvalues(CHAIN, (-0.5, 3))
    for A, low in [(CHAIN, -1e6), (CHAIN, -np.inf), (aslinearoperator(CHAIN), -np.inf)]:
        result = count_eigenvalues(A, (low, 3))
        assert_counts(result, 134)
        assert abs(result.count - near.count) < 1
        assert result.iterations <= 1.3 * near.iterations


@pytest.mark.lengthy
def test_half_lines_and_the_whole_line():
    intervals = [(3, np.inf), (-np.inf, np.inf), (1e9, np.inf), (-1e300, -5)]
    result = count_eigenvalues(CHAIN, intervals)
    assert_counts(result, [66, 200, 0, 0])
    np.testing.assert_allclose(result.count[1:], [200, 0, 0], atol=1e-6)
    np.testing.assert_array_equal(result.intervals, intervals)


def test_given_nodes_keep_their_filter_and_report_its_error():
    result = count_eigenvalues(CHAIN, (-1e6, 3), nodes=16)
    assert result.count == pytest.approx(100.003, abs=1e-3)
    assert result.smoothing_error > 34


@quiet
def test_eigenvalues_on_the_ends_are_named():
    result = count_eigenvalues(CLIQUES, (0, 10), probes=8)
    (warning,) = result.warnings
    assert "of the end 0, and" in warning
    assert "of the end 10." in warning
    assert result.status == "estimated"
    np.testing.assert_allclose([result.count, result.smoothing_error], 100, atol=0.1)
    assert_counts(count_eigenvalues(CLIQUES, (1e-4, 10 + 1e-4), probes=8), 180)


@quiet
def test_step_limit_leaves_a_blunter_edge_and_a_warning():
    A = sparse.block_diag([CHAIN, sparse.identity(100) * 1.5])
    result = count_eigenvalues(A, (-1, 1.5), probes=8, max_iterations=100)
    assert (result.status, "of the end 1.5." in result.warnings[0]) == ("estimated", True)
    assert result.solver_error < result.standard_error < 45 < result.smoothing_error


@pytest.mark.parametrize(("mass", "shift_invert"), [(1, None), (2, None), (2, "auto"), (2, -1e4)])
@pytest.mark.lengthy
def test_low_modes_of_a_beam_are_not_lost_on_the_edge(mass, shift_invert):
    beam, top = clamped_beam(16), (2 * np.pi * 450) ** 2
    K, M = beam[0], beam[mass]
    assert np.count_nonzero(linalg.eigvalsh(K.toarray(), M.toarray()) < top) == 8
    result = count_eigenvalues(K, (0, top), B=M, probes=8, shift_invert=shift_invert)
    assert_counts(result, 8)
    blunt = count_eigenvalues(K, (0, top), B=M, probes=8, shift_invert=shift_invert, nodes=16)
    assert 0.4 < result.count - blunt.count < blunt.smoothing_error


@pytest.mark.parametrize("shift_invert", [None, 0.9])
@pytest.mark.lengthy
def test_penalty_rows_count_as_huge_eigenvalues(shift_invert):
    a = CHAIN[:40, :40].tolil()
    a[0, 0] = a[39, 39] = 1e30
    intervals = [(0, 2), (-np.inf, 1e20), (-1, np.inf), (1e29, 1e31)]
    result = count_eigenvalues(a, intervals, probes=8, shift_invert=shift_invert)
    assert_counts(result, [19, 38, 40, 2])
    np.testing.assert_allclose(result.count[1:], [38, 40, 2], atol=1e-5)


@pytest.mark.serial
@pytest.mark.parametrize(
    ("names", "interval", "truth"),
    [(("NM1A", "NM1B"), (3.948e-7, 3.948e-5), 61), (("BNZ30_A", "BNZ30_B"), (-1.2, 0.5), 20)],
)
def test_pencils_have_their_published_counts(names, interval, truth):
    from mpi4py import MPI

    A, B = (public_file(f"{name}.mtx") for name in names)
    options = {"probes": 4, "shift_invert": "auto", "comm": MPI.COMM_SELF}
    assert_counts(count_eigenvalues(A, interval, B=B, **options), truth)


def test_two_equal_samples_are_no_evidence():
    A = sparse.block_diag([[[0, 1], [1, 0]], sparse.diags(np.linspace(3, 5, 50))])
    few = count_eigenvalues(A, (0.5, 1.5), probes=2)
    assert abs(few.count - 2) < 1e-5 < 0.5 < few.standard_error
    result = count_eigenvalues(A, (0.5, 1.5), probes=2, standard_error=0.1)
    assert_counts(result, 1)
    assert result.standard_error <= 0.1 < 50 < result.probes


def test_diagonal_matrix_is_counted_exactly():
    result = count_eigenvalues(sparse.diags(np.linspace(0, 1, 40)), (0.2, 0.7), probes=4)
    assert abs(result.count - 20) < 1e-5
    assert result.standard_error < 1e-8


def test_count_is_the_mean_of_its_probes_on_the_exact_projector():
    a = sparse_hermitian(3, 150, True)
    eigenvalues, vectors = np.linalg.eigh(a.toarray())
    numbers = np.array([random.uniform(0, random.PROBES + i, 0, 150) for i in range(8)])
    weights = (abs(1j ** (4 * numbers // 1) @ vectors.conj()) ** 2).mean(axis=0)
    below = weights[eigenvalues < 0.3].sum()
    result = count_eigenvalues(a, [(-np.inf, 0.3), (0.3, 99)], probes=8)
    moved = abs(result.count - [below, 150 - below]) - result.solver_error
    assert (moved <= 2 * result.smoothing_error).all()  # it is a typical error, not a bound
    assert (moved < result.standard_error / 2).all()


def hard_spectrum(kind, rng):
    """Eigenvalues for the interval (0, 1)."""
    if kind == "gaps":
        return np.concatenate([rng.uniform(-1, -0.02, 30), rng.uniform(0.001, 0.3, 3), [1.01] * 9])
    if kind == "flat band":
        return np.append(rng.uniform(-1, 2, 40), [0.998] * 20)
    return np.append(rng.uniform(-1, 2, 40), [1e-4, 1e-3, 3e-3, 1 - 1e-3])


@quiet
@pytest.mark.serial
@pytest.mark.parametrize("probes", [4, 32])
def test_errors_cover_the_exact_count_over_200_seeds(probes):
    from mpi4py import MPI

    covered, kinds = [], ["gaps", "flat band", "near the ends"]
    for seed in range(200):
        rng = np.random.default_rng(seed)
        eigenvalues = hard_spectrum(kinds[seed % 3], rng)
        a = with_eigenvalues(rng, eigenvalues)
        result = count_eigenvalues(a, (0, 1), probes=probes, seed=seed, comm=MPI.COMM_SELF)
        truth = np.count_nonzero((eigenvalues > 0) & (eigenvalues < 1))
        covered.append(abs(result.count - truth) <= reach(result))
    assert np.mean(covered) >= 0.9
