"""Every result prints briefly, shows as a table, and can be plotted and saved."""

import json

import numpy as np
import pytest
from mpi4py import MPI
from support.launch import ROOT, python

import slq_mpi

pytestmark = pytest.mark.serial
A, Z, ALONE = "laplace:size=30,dim=1", "line:0,4,200,0.3", {"comm": MPI.COMM_SELF}


def green(*vectors):
    return slq_mpi.quadratic_form(A, list(vectors), Z, **ALONE)


RESULTS = {
    "Result": (lambda: green("ones", "unit:3"), "values"),
    "Evaluation": (lambda: green("ones").coefficients.evaluate(Z), "values"),
    "FunctionEvaluation": (lambda: green("ones").coefficients.function("exp:-1"), "values"),
    "Density": (lambda: slq_mpi.density_of_states(A, **ALONE), "density"),
    "Count": (lambda: slq_mpi.count_eigenvalues(A, (0.5, 2), **ALONE), "count"),
    "FunctionValues": (lambda: slq_mpi.matrix_function(A, "ones", "exp:-1", **ALONE), "values"),
    "Trace": (lambda: slq_mpi.trace(A, "exp:-1", **ALONE), "trace"),
    "Solutions": (lambda: slq_mpi.shifted_solve(A, "ones", Z, **ALONE), "shifts"),
    "Solutions of a function": (lambda: slq_mpi.apply_function(A, "ones", "exp:1", **ALONE), "tol"),
    "GroundState": (lambda: slq_mpi.ground_state(A, **ALONE), "energy"),
    "Response": (lambda: slq_mpi.response("xxz:sites=6", "sz:q=all", Z, **ALONE), "values"),
}


@pytest.mark.parametrize("name", RESULTS)
def test_result_can_be_looked_at(name, folder):
    make, field = RESULTS[name]
    result = make()
    lines = repr(result).splitlines()
    assert lines[0].startswith(f"{name.split()[0]}: converged after ")
    assert 3 <= len(lines) <= 10
    assert 2 <= result._repr_html_().count("<tr>") <= 14
    result.save(folder / "r.npz")
    np.testing.assert_array_equal(np.load(folder / "r.npz")[field], getattr(result, field))
    figure = result.plot(folder / "r.png")
    assert (folder / "r.png").read_bytes()[:4] == figure._repr_png_()[:4] == b"\x89PNG"


def test_legend_names_the_vectors(folder):
    rows = "".join(f"{i}.5,1.0\n" for i in range(30))
    (folder / "v.csv").write_text(f"psi1,psi2\n{rows}")

    def legend(result):
        return [text.get_text() for text in result.plot().legends[0].get_texts()]

    assert legend(green("unit:3", folder / "v.csv", np.ones(30))) == [
        *("unit:3", "psi1", "psi2", "vector 3")
    ]
    run = slq_mpi.quadratic_form(A, folder / "v.csv", Z, save=folder / "v.run", **ALONE)
    for coefficients in run.coefficients, slq_mpi.load_coefficients(folder / "v.run"):
        assert legend(coefficients.evaluate(Z)) == ["psi1", "psi2"]
    crossed = slq_mpi.bilinear_forms(A, ["ones"], Z, left=["unit:0", "unit:1"], **ALONE)
    assert [panel.get_title() for panel in crossed.plot().axes] == ["unit:0; ones", "unit:1; ones"]


def test_bad_names_are_refused(folder):
    result = green("ones")
    for call, name in ((result.save, "r.txt"), (result.plot, "r.gif"), (result.save, "no/r.json")):
        with pytest.raises(slq_mpi.InputError, match=r"must end in|Cannot write"):
            call(folder / name)


def test_advice_to_install_matplotlib_keeps_numpy(monkeypatch):
    """Without the pin, pip replaces the NumPy that Debian's petsc4py was compiled against."""
    monkeypatch.setattr("slq_mpi.outputs.plots.find_spec", lambda _: None)
    with pytest.raises(slq_mpi.InputError) as refusal:
        green("ones").plot()
    assert f"`pip install matplotlib numpy=={np.__version__}`" in str(refusal.value)


def test_progress_bar_from_python(capsys):
    slq_mpi.quadratic_form("anderson:size=30", "ones", 0.01j, tol=1e-2, progress=True, **ALONE)
    assert "%|" in capsys.readouterr().err


@pytest.mark.launches
def test_notebook_runs_and_shows_tables_and_pictures(folder):
    done = python(
        "import nbclient, nbformat\n"
        f"book = nbformat.read({str(ROOT / 'examples/tour.ipynb')!r}, 4)\n"
        "nbformat.write(nbclient.execute(book, timeout=60), 'run.ipynb')",
        cwd=folder,
        timeout=100,
    )
    assert done.returncode == 0, done.stderr
    cells = json.loads((folder / "run.ipynb").read_text())["cells"]
    kinds = [
        kind for c in cells for shown in c.get("outputs", ()) for kind in shown.get("data", ())
    ]
    assert (kinds.count("text/html"), kinds.count("image/png")) == (5, 2)
    assert json.loads((folder / "green.json").read_text())["status"] == "converged"
