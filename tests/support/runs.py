"""A run that lasts long enough to be broken off, and the comparison of its results."""

import json

import numpy as np

LONG_RUN = ("--matrix", "laplace:size=800,dim=2", "--vector", "random:0")
LONG_RUN += ("--shifts", "line:1,7,4,0.008")


def read_result(path):
    result = json.loads(path.read_text())
    return result | {"values": np.array(result["values"]) @ [1, 1j]}


def assert_same_values(result, unbroken):
    assert result["status"] == unbroken["status"] == "converged"
    assert abs(result["iterations"] - unbroken["iterations"]) <= 0.05 * unbroken["iterations"]
    np.testing.assert_allclose(result["values"], unbroken["values"], rtol=2e-10)
