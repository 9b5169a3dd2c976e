"""tr f(A) and log det A, against eigenvalues."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator
from support.functions import lattice, preferential_attachment, scalar_function
from support.problems import sparse_hermitian

from slq_mpi import InputError, logdet, trace
from slq_mpi.distributed import colouring

quiet = pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
A, EIGENVALUES = lattice(20, 0.5)
LOG_DET = np.log(EIGENVALUES).sum()
HUBS = preferential_attachment(200, 2, 0)


def exact_trace(a, name):
    return scalar_function(name)(np.linalg.eigvalsh(a.toarray())).sum()


def assert_covers(result, truth, status="converged"):
    assert result.status == status
    assert np.all(abs(result.trace - truth) <= 4 * result.standard_error + result.solver_error)


def test_colours_leave_a_fifth_of_the_error_of_plain_probes():
    plain, coloured = logdet(A, sampling="plain"), logdet(A)
    for result in (plain, coloured):
        assert_covers(result, LOG_DET)
        assert (result.probes, type(result.trace)) == (32, float)
        assert result.solver_error < result.standard_error / 4
    assert coloured.sampling == "coloured"
    assert coloured.standard_error < plain.standard_error / 5


def test_deflation_finds_the_trace_of_a_graph_with_hubs_within_a_hundredth():
    graph = preferential_attachment(2000, 3, 1)
    result = trace(graph, "exp:1", probes=64)
    truth = exact_trace(graph, "exp:1")
    assert_covers(result, truth)
    assert (result.sampling, result.probes) == ("deflated", 64)
    assert abs(result.trace / truth - 1) < 0.01


@pytest.mark.parametrize("sampling", ["plain", "coloured", "deflated"])
def test_several_functions_of_a_complex_matrix(sampling):
    a, names = sparse_hermitian(0, 80, True), ["exp:2", "exp:-3j", "fermi:0,4"]
    result = trace(a, names, sampling=sampling, probes=24)
    assert_covers(result, [exact_trace(a, name) for name in names])
    assert (result.sampling, result.probes) == (sampling, 24)


@pytest.mark.parametrize(("a", "name"), [(A, "log"), (HUBS, "exp:1")], ids=["coloured", "deflated"])
def test_probes_are_the_same_on_any_number_of_ranks(a, name, monkeypatch):
    from mpi4py import MPI

    monkeypatch.setattr(colouring, "BLOCK", 64)
    spread, alone = trace(a, name), trace(a, name, comm=MPI.COMM_SELF)
    assert_covers(spread, exact_trace(a, name))
    assert abs(spread.trace - alone.trace) <= spread.solver_error + alone.solver_error
    assert spread.standard_error == pytest.approx(alone.standard_error, rel=0.01)


@pytest.mark.parametrize("n", [1, 2, 12])
def test_matrix_with_a_colour_for_each_row_is_exact(n):
    a = sparse.diags([-1.0, 3.0, -1.0], [-1, 0, 1], (n, n))
    result = logdet(a)
    assert abs(result.trace - exact_trace(a, "log")) <= result.solver_error < 1e-8
    assert result.standard_error < 1e-12


@quiet
def test_probes_are_added_until_the_standard_error_is_met():
    met = logdet(A, standard_error=0.005, probes=16)
    assert_covers(met, LOG_DET)
    assert met.standard_error <= 0.005 < 16 < met.probes <= 256
    capped = logdet(A, standard_error=0.005, probes=16, max_probes=20)
    assert (capped.status, capped.probes) == ("not-converged", 20)
    assert "Raise --max-probes" in capped.warnings[0]


@quiet
def test_matrix_free_operator_and_own_function_are_estimated():
    free = logdet(aslinearoperator(A), probes=8)
    assert (free.sampling, "--spectrum" in free.warnings[0]) == ("plain", True)
    assert_covers(free, LOG_DET, "estimated")
    assert_covers(trace(A, np.log, probes=8), LOG_DET, "estimated")


@quiet
@pytest.mark.parametrize(("a", "name"), [(A, "log"), (HUBS, "exp:1")], ids=["coloured", "deflated"])
def test_run_goes_on_from_its_save(a, name, folder):
    run, whole = folder / "t.run", trace(a, name)
    assert trace(a, name, save=run, time_limit=0).status == "interrupted"
    assert trace(a, name, save=run, resume=run, max_iterations=4).status == "not-converged"
    resumed = trace(a, name, save=run, resume=run)
    assert resumed.status == "converged"
    assert abs(resumed.trace - whole.trace) <= resumed.solver_error + whole.solver_error
    steps = []
    again = trace(a, name, resume=run, progress=lambda step, *_: steps.append(step))
    assert (again.trace, steps) == (pytest.approx(resumed.trace, rel=1e-12), [])


@pytest.mark.serial
@pytest.mark.parametrize("sampling", ["plain", "coloured", "deflated"])
def test_two_standard_errors_cover_the_trace_over_200_seeds(sampling):
    from mpi4py import MPI

    a, name = lattice(10, 0.1)[0], "inverse"
    truth, covered = exact_trace(a, name), []
    for seed in range(200):
        found = trace(a, name, probes=24, sampling=sampling, seed=seed, comm=MPI.COMM_SELF)
        covered.append(abs(found.trace - truth) <= 2 * found.standard_error + found.solver_error)
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(
    ("a", "options", "message"),
    [
        (A - 2 * sparse.identity(400), {}, "positive definite.*Ritz value -"),
        (A, {"sampling": "colored"}, "sampling must be one of"),
        (A, {"sampling": "deflated", "probes": 8}, "16 probes or more"),
        (aslinearoperator(A), {"sampling": "coloured"}, "need a stored matrix"),
    ],
)
def test_bad_input_is_refused(a, options, message):
    with pytest.raises(InputError, match=message):
        logdet(a, **options)


@quiet
@pytest.mark.parametrize("mass_solver", ["direct", "chebyshev"])
def test_log_det_of_a_pencil_is_the_difference_of_two(mass_solver):
    a, B = lattice(8, 0.5)[0], sparse.diags(np.linspace(1, 2, 64)) + 0.1 * lattice(8)[0]
    result = logdet(a, B=B, mass_solver=mass_solver, spectrum=(0.1, 9), probes=16)
    assert_covers(result, np.log(linalg.eigvalsh(a.toarray(), B.toarray())).sum())
