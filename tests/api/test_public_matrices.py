"""Public matrices, against values from sparse LU with refinement in extended precision."""

import json
import re

import numpy as np
import pytest
from support.launch import slq
from support.problems import assert_promise
from support.public import public_file, reference

from slq_mpi import load_matrix, quadratic_form

# Steps that an independent NumPy run took to stop on the bound, and on ν with d = 5.
STEPS = {
    "mhd1280b": (232, 226),
    "VCNT400std": (16, 20),
    "bcspwr10": (494, 491),
    "CurlCurl_0": (1001, 612),
    "494_bus": (2635, 2469),
    "hangGlider_2": (25074, 17370),
    "NM1A": (159, 13),
}


def assert_steps(steps, expected):
    assert abs(steps - expected) <= max(0.05 * expected, 3)


@pytest.mark.filterwarnings("ignore:Rounding may exceed")
@pytest.mark.parametrize("kernel", ["fused", "petsc"])
@pytest.mark.parametrize("name", STEPS)
@pytest.mark.lengthy
def test_true_value_lies_within_bound(name, kernel):
    result = quadratic_form(public_file(f"{name}.mtx"), "ones", "circle:16", kernel=kernel)
    np.testing.assert_allclose(result.shifts, reference("shifts"), rtol=0, atol=1e-15)
    assert result.kernel == kernel
    assert_promise(result, reference(name))
    assert_steps(result.iterations, STEPS[name][0])
    assert result.status == ("rounding-limited" if name == "NM1A" else "converged")


@pytest.mark.filterwarnings("ignore:Rounding may exceed")
@pytest.mark.parametrize("name", ["VCNT400std", "NM1A"])
def test_estimates_stop_where_an_independent_run_does(name):
    """Short runs only: in a long one, rounding decides which dip of the estimate comes first."""
    matrix = load_matrix(public_file(f"{name}.mtx"))
    for stop in ("mu", "nu"):
        result = quadratic_form(matrix, "ones", "circle:16", stop=stop)
        assert result.status == "estimated"
        assert_steps(result.iterations, STEPS[name][1])
        assert_promise(result, reference(name))


@pytest.mark.launches
def test_matrix_is_found_by_name(folder):
    path = public_file("mhd1280b.mtx").parent
    output = folder / "g.json"
    done = slq("--matrix", "mhd1280b", "--output", output, ranks=2, env={"SLQ_MPI_PATH": path})
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads(output.read_text())
    assert (result["kernel"], result["ranks"], result["status"]) == ("fused", 2, "converged")
    assert result["iterations"] <= 245
    np.testing.assert_allclose(result["values"] @ np.array([1, 1j]), reference("mhd1280b"), 1e-10)


@pytest.mark.filterwarnings("ignore:Rounding may exceed")
@pytest.mark.parametrize("stop", ["bound", "nu"])
def test_accuracy_to_trust_covers_the_error(stop):
    result = quadratic_form(public_file("NM1A.mtx"), "ones", "circle:16", stop=stop)
    trust = re.search(r"to a relative (\S+)\.$", result.warnings[0])
    assert abs(result.values / reference("NM1A") - 1).max() <= float(trust[1]) < 1e-4
