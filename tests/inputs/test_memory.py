"""Peak memory of a load, above that of an idle process."""

import json
import sys

import numpy as np
import pytest
from scipy import sparse
from support.launch import ROOT, run
from support.writers import clean_matrix_market

from slq_mpi.cli import fetch

pytestmark = pytest.mark.launches


def measured(source, ranks):
    done = run(sys.executable, ROOT / "scripts/measure_load.py", source, ranks=ranks)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("model", "ranks"),
    [("heisenberg:sites=22", 2), ("laplace:size=80", 1), ("hofstadter:size=700", 2)],
)
def test_model_takes_at_most_three_times_its_csr(model, ranks):
    load = measured(model, ranks)
    assert load["csr"] / 2 < sum(load["peaks"]) <= 3 * load["csr"]


def test_peak_falls_as_ranks_are_added(folder):
    n, path = 250_000, folder / "cache/band.mtx"
    band = sparse.diags(np.arange(1.0, 7), [0, -1, -2, -3, -500, -501], (n, n))
    path.parent.mkdir()
    path.write_bytes(clean_matrix_market(band).replace(b"general", b"symmetric"))
    assert fetch.main(["band"]) == 0
    for source in (path, "band"):
        one, four = measured(source, 1), measured(source, 4)
        assert max(four["peaks"]) < 0.45 * one["peaks"][0]
    assert max(one["peaks"][0], sum(four["peaks"])) <= 3 * one["csr"]  # from the cache
