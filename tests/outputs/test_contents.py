"""Tables and plots show the right numbers under the right names, against dense answers."""

import numpy as np
import pytest
from mpi4py import MPI

import slq_mpi

pytestmark = pytest.mark.serial
ALONE = {"comm": MPI.COMM_SELF}
A = 2 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1)
EIGENVALUES, VECTORS = np.linalg.eigh(A)
Z = np.linspace(0, 4, 20) + 0.3j
G = np.linalg.inv(Z[:, None, None] * np.eye(30) - A)


def texts(artists):
    return [artist.get_text() for artist in artists]


def rows(result):
    return [line.split() for line in repr(result).splitlines()[1:]]


def local_density(energies, eta):
    return VECTORS**2 @ (eta / np.pi / (np.subtract.outer(EIGENVALUES, energies) ** 2 + eta**2))


def test_size_of_g_is_on_a_logarithmic_axis():
    panel = slq_mpi.quadratic_form(A, "unit:3", Z, **ALONE).plot().axes[2]
    assert (panel.get_ylabel(), panel.get_yscale()) == ("|G|", "log")
    np.testing.assert_allclose(panel.lines[0].get_ydata(), abs(G[:, 3, 3]), 1e-9)


def test_zero_response_is_drawn_without_a_warning(folder):
    slq_mpi.response("xxz:sites=4", "sz:q=0", "matsubara:5,3", **ALONE).plot(folder / "zero.svg")


def test_each_pair_has_a_panel():
    figure = slq_mpi.bilinear_forms(A, [f"unit:{i}" for i in range(5)], Z, **ALONE).plot()
    assert figure.legends[0].get_title().get_text() == "first 4 × 4\nof 5 × 5"
    for (p, q), panel in zip(np.ndindex(4, 4), figure.axes, strict=True):
        curves = {line.get_label(): line.get_ydata() for line in panel.lines}
        assert panel.get_title() == f"unit:{p}; unit:{q}"
        np.testing.assert_allclose(curves["Re G"] + 1j * curves["Im G"], G[:, p, q], atol=1e-9)


def test_density_at_one_energy_is_a_point():
    result = slq_mpi.density_of_states(A, vector="unit:3", energies=[1.0], eta=0.3, **ALONE)
    point = result.plot().axes[0].lines[0]
    assert point.get_marker() == "o"
    assert point.get_ydata()[0] == pytest.approx(local_density([1.0], 0.3)[3, 0])


def test_map_gives_each_site_one_row():
    sites = [0, 7, *range(20, 30)]
    result = slq_mpi.density_of_states(A, sites=sites, energies=Z.real, eta=0.3, **ALONE)
    panel = result.plot().axes[0]
    (mesh,) = panel.collections
    assert texts(panel.get_yticklabels()) == list(map(str, sites))
    assert (np.diff(mesh.get_coordinates()[:, 0, 1]) == 1).all()
    np.testing.assert_allclose(mesh.get_array().ravel(), local_density(Z.real, 0.3)[sites].ravel())


def test_exact_count_shows_no_errors_but_saves_them(folder):
    result = slq_mpi.count_eigenvalues(A, (-np.inf, 1.1), exact=True, **ALONE)
    count, panel = str(np.sum(EIGENVALUES < 1.1)), result.plot().axes[0]
    assert rows(result) == [["low", "high", "count"], ["-inf", "1.1", count]]
    assert (texts(panel.texts), texts(panel.get_xticklabels())) == ([count], ["-∞", "1.1"])
    result.save(folder / "n.csv")
    assert (folder / "n.csv").read_text().splitlines()[1].count(",") == 6


def test_functions_are_named_and_a_sweep_is_drawn_along_its_parameter():
    times = np.linspace(0, 3, 12)
    result = slq_mpi.matrix_function(A, "unit:3", [f"exp:{-1j * t}" for t in times], **ALONE)
    assert rows(result)[-1][0] == "exp:-3j"
    echo = VECTORS[3] ** 2 @ np.exp(-1j * np.outer(EIGENVALUES, times))
    curve = result.plot().axes[0].lines[0].get_xydata()
    np.testing.assert_allclose(curve.T, [times, echo.real], atol=1e-9)


def test_operators_are_named_in_tables_and_numbered_in_files(folder):
    """On two sites, Sᶻ at q = π takes the singlet to the triplet, 1 higher, with weight ½."""
    result = slq_mpi.response("xxz:sites=2,boundary=open", "sz:q=all", Z, **ALONE)
    headings, *_, last = rows(result)
    assert (headings[:3], last[0]) == (["sz", "at", "q/2π"], "1/2")
    assert float(last[3]) == pytest.approx((0.5 / (Z[-1] - 1)).real)
    assert texts(result.plot().axes[0].get_legend().get_texts()) == list(result.operators)
    result.save(folder / "s.csv")
    assert np.genfromtxt(folder / "s.csv", delimiter=",", names=True)["operator"][-1] == 1


def test_operators_of_one_name_are_told_apart():
    result = slq_mpi.response("xxz:sites=4", [[["z", [[1, i]]]] for i in (0, 1)], Z, **ALONE)
    assert [row[0] for row in rows(result)[::7]] == ["operator", "1"]
    assert len(set(texts(result.plot().axes[0].get_legend().get_texts()))) == 2


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
def test_plot_says_that_a_run_has_not_converged():
    result = slq_mpi.response("xxz:sites=8", "sz:q=pi", Z, max_iterations=3, **ALONE)
    assert texts(result.plot(title="ring").texts) == ["ring (not-converged)"]
