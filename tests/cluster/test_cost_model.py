"""The counting and fitting behind the cost model. Its timings are not tested."""

import runpy

import numpy as np
import pytest
from mpi4py import MPI
from support.launch import ROOT
from support.problems import gathered

from slq_mpi import load_matrix

pytestmark = pytest.mark.serial
SCRIPT = runpy.run_path(str(ROOT / "scripts/cost_model.py"))


@pytest.mark.parametrize("ranks", [2, 7, 64])
def test_sampled_counts_are_those_of_the_chain_itself(ranks):
    a = gathered(load_matrix("heisenberg:sites=14", comm=MPI.COMM_SELF))
    n, (i, j) = a.shape[0], a.nonzero()
    mine, theirs = i * ranks // n, j * ranks // n
    far = mine != theirs
    work, partners = SCRIPT["chain_work"](14, ranks, 50_000)
    assert work.ghosts == pytest.approx(len({*zip(mine[far], j[far], strict=True)}) / ranks, 0.02)
    assert work.ghosts == pytest.approx(SCRIPT["mesh_work"](a, ranks).ghosts, 0.02)
    assert work.packed_entries == pytest.approx(far.size / ranks, 0.02)
    assert partners == pytest.approx(len({*zip(mine[far], theirs[far], strict=True)}) / ranks, 0.02)


def test_fit_recovers_the_costs_that_made_the_times():
    costs = np.array([5e-6, 1e-10, 2e-10, 3e-9, 1e-6])
    works = np.random.default_rng(0).random((12, 5)) / costs
    np.testing.assert_allclose(SCRIPT["fit"](works, works @ costs), costs, 1e-8)
