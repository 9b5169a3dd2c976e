"""A many-body run whose ranks share memory in pairs, and talk over a network between them."""

import sys

import numpy as np
import pytest
from support.hosts import two_hosts
from support.runs import read_result

from slq_mpi import response
from slq_mpi.runtime.startup import mpi

pytestmark = [pytest.mark.launches, pytest.mark.timeout(300)]


def test_response_across_two_hosts(folder):
    model, operator, z = "heisenberg:sites=16", "s+:q=1/4", 1.5 + 0.5j
    arguments = ("--matrix", model, "--operator", operator, "--shifts", z)
    command = (
        sys.executable,
        "-m",
        "slq_mpi",
        "response",
        *arguments,
        "--output",
        folder / "g.json",
    )
    with two_hosts(folder) as hosts:
        with hosts.start(2, *command) as job:
            errors = job.communicate(timeout=200)[1]
        assert job.returncode == 0, errors
        assert hosts.bytes_on_the_cable() > 5_000_000  # half of a vector, every step
    result = read_result(folder / "g.json")
    assert (result["ranks"], result["energy"]) == (4, pytest.approx(-7.142296360617, abs=1e-12))
    alone = response(model, operator, z, comm=mpi().COMM_SELF)
    np.testing.assert_allclose(result["values"], alone.values, rtol=1e-9)
