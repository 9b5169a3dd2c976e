#!/usr/bin/env python
"""Pencils at size: shift-and-invert against direct solves, and how the polynomial scales.

Both parts use trilinear elements for the wave equation in a cube with fixed walls.
"""

import argparse
import resource
import time
import warnings
from contextlib import closing
from functools import reduce
from typing import Any

from slq_mpi.runtime import threads

threads.cap_for_process()

import numpy as np  # noqa: E402
from scipy import sparse  # noqa: E402

from slq_mpi import AccuracyWarning, load_matrix, quadratic_form  # noqa: E402
from slq_mpi.operators.factors import factorise  # noqa: E402


def cube(side: int) -> tuple[Any, Any]:
    """The stiffness and the mass matrix, with side³ unknowns."""
    h = 1 / (side + 1)
    k, m = (sparse.diags(x, [-1, 0, 1], (side, side)) for x in ([-1, 2, -1], [1, 4, 1]))
    k, m = k / h, m * h / 6

    def product(*factors: Any) -> Any:
        return reduce(lambda a, b: sparse.kron(a, b, "csr"), factors)

    return product(k, m, m) + 1.3 * product(m, k, m) + 1.7 * product(m, m, k), product(m, m, m)


def response(side: int, solves: int) -> None:
    """200 frequencies over the lowest modes, with 1% of damping."""
    (K, M), z = cube(side), np.linspace(4, 16, 200) ** 2 * (1 - 0.02j)
    v = np.eye(1, side**3, (side // 3) * (1 + side + side**2) + 2)[0]
    A, B = load_matrix(K), load_matrix(M)
    began = time.perf_counter()
    ours = quadratic_form(A, v, z, B=B, shift_invert="auto", tol=1e-8)
    seconds = time.perf_counter() - began

    mine, errors, began = slice(*A.local_range), [], time.perf_counter()
    for j in np.linspace(0, 199, solves).astype(int):
        with closing(factorise(A.partition, (z[j] * M - K)[mine], "zM − K")) as factors:
            errors.append(
                A.comm.allreduce(v[mine] @ factors.solve(v[mine] + 0j)) / ours.values[j] - 1
            )
    each = (time.perf_counter() - began) / solves
    if A.comm.rank == 0:
        print(f"n = {side**3:,}: {ours.status} in {ours.iterations} steps and {seconds:.1f} s.")
        print(f"A direct solve takes {each:.1f} s, and differs by {max(map(abs, errors)):.0e}.")
        print(f"200 of them would take {200 * each / seconds:.0f} times as long.")


def polynomial(side: int) -> None:
    K, M = cube(side)
    A, B = load_matrix(K), load_matrix(M)
    del K, M
    options = {"B": B, "mass_solver": "chebyshev", "tol": 0}
    found = quadratic_form(A, "ones", 100j, max_iterations=3 + 10**6 // side**3 * 2, **options)
    step = found.seconds["solve"] / (found.iterations + 2)  # starting takes two more
    peak = A.comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 1e3
    if A.comm.rank == 0:
        print(f"n = {side**3:,}: {1e3 * step:.0f} ms a step, and a peak of {peak:,.0f} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("response", "polynomial"))
    parser.add_argument("--side", type=int, default=37, help="unknowns along an edge")
    parser.add_argument("--solves", type=int, default=2, help="direct solves to time, of the 200")
    given = parser.parse_args()
    warnings.simplefilter("ignore", AccuracyWarning)
    response(given.side, given.solves) if given.part == "response" else polynomial(given.side)
