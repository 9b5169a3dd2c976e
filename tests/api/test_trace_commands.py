"""The commands function, trace, dos and count: what they write, and what a resumed run repeats."""

import json

import numpy as np
import pytest
from support.functions import exact_forms, lattice

from slq_mpi.cli.main import main

A, EIGENVALUES = lattice(6)
MODEL = "--matrix laplace:size=6,dim=2"


@pytest.fixture
def written(folder, comm):
    """Run a command, and then again from its saved run. Gives the JSON that both agree on."""

    def run(command, options):
        saved, results = folder / "a.run", []
        first = [*options.split(), "--save", str(saved), "--plot", str(folder / "p.svg")]
        for words in (first, ["--resume", str(saved)]):
            assert main([command, *words, "--output", str(folder / "out.json")]) == 0
            results.append(json.loads((folder / "out.json").read_text()))
            comm.Barrier()
        for name in results[0].keys() & {"values", "trace", "density", "count"}:
            np.testing.assert_allclose(results[1][name], results[0][name], rtol=1e-9)
        return results[1]

    return run


def test_function(written):
    found = written("function", f"{MODEL} --vector unit:3 --function exp:-2i --function power:0.5")
    truth = exact_forms(A, np.eye(36)[3], ["exp:-2j", "power:0.5"])
    errors = abs(np.array(found["values"]) @ [1, 1j] - truth)
    assert (errors <= np.add(found["bound"], found["rounding"])).all()
    assert (found["status"], found["functions"]) == ("converged", ["exp:-2i", "power:0.5"])


def test_trace(written):
    found = written("trace", f"{MODEL} --function log --spectrum 0.3,8 --probes 16 --seed 2")
    error = abs(found["trace"] - np.log(EIGENVALUES).sum())
    assert error <= 4 * found["standard_error"] + found["solver_error"] < 1
    assert (found["probes"], found["sampling"]) == (16, "coloured")


def test_local_densities(written):
    options = "--sites 0,4:6 --energies -1,2.5 --eta 0.5 --broadening gaussian"
    found = written("dos", f"{MODEL} {options}")
    eigenvalues, vectors = np.linalg.eigh(A.toarray())
    shares = np.exp(-2 * np.subtract.outer(eigenvalues, [-1, 2.5]) ** 2) / np.sqrt(np.pi / 2)
    np.testing.assert_allclose(found["density"], vectors[[0, 4, 5]] ** 2 @ shares, atol=1e-9)
    assert (found["sites"], found["energies"]) == ([0, 4, 5], [-1, 2.5])


def test_count_of_a_half_line(written):
    found = written("count", f"{MODEL} --interval -inf,3.1")
    reach = 3 * found["standard_error"] + found["solver_error"] + found["smoothing_error"]
    assert abs(found["count"] - np.count_nonzero(EIGENVALUES < 3.1)) <= reach < 3
    assert found["intervals"] == [[None, 3.1]]
