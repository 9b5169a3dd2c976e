"""What was written against a release, or stored by one, works as it did."""

import json
import sys

import numpy as np
import pytest
from scipy import sparse
from support.launch import ROOT, run, slq
from support.problems import assert_promise, exact

from slq_mpi import density_of_states, load_coefficients, quadratic_form

DATA = ROOT / "tests/data"
CHAIN = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (24, 24))


@pytest.mark.launches
def test_program_of_the_first_release_runs(folder):
    done = run(sys.executable, DATA / "released-1-program.py", folder, ranks=2)
    assert (done.returncode, done.stderr, done.stdout.count("done")) == (0, "", 2)


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
def test_run_of_several_vectors_opens_and_resumes():
    path, v = DATA / "format-1-vectors.run", np.eye(24)[:, [0, 5]]
    truth = np.diagonal(exact(CHAIN, v, 1j)).T
    stored, resumed = (
        load_coefficients(path).evaluate(1j),
        quadratic_form(CHAIN, v, 1j, resume=path),
    )
    assert (stored.iterations, resumed.status) == (6, "converged")
    assert_promise(stored, truth)
    assert_promise(resumed, truth)


@pytest.mark.parametrize(
    ("name", "given"), [("dos", {"probes": 8}), ("local", {"vector": "unit:0"})]
)
def test_run_of_a_density_resumes(name, given):
    resumed, fresh = (
        density_of_states(CHAIN, points=5, eta=0.5, resume=path, **given)
        for path in (DATA / f"format-1-{name}.run", None)
    )
    assert resumed.status == "converged"
    assert (abs(resumed.density - fresh.density) <= resumed.solver_error + fresh.solver_error).all()


@pytest.mark.launches
def test_json_result_keeps_every_field_of_format_1(folder):
    slq("--resume", DATA / "format-1-vector.run", "--output", folder / "g.json")
    old, new = (json.loads(p.read_text()) for p in (DATA / "format-1.json", folder / "g.json"))
    assert {name: type(x) for name, x in old.items()}.items() <= {
        name: type(x) for name, x in new.items()
    }.items()
    assert (new["format"], new["status"], new["shifts"]) == (1, "converged", old["shifts"])
    np.testing.assert_allclose(new["values"], old["values"], rtol=1e-10)
