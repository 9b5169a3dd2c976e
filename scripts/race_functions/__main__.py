"""Race imate and primate to the same error, and time the Gaussian density. One rank, one thread.

    python -m venv peers && peers/bin/pip install imate scikit-primate
    python scripts/race_functions logdet count density --peers peers/bin/python

The error is the root of bias² + variance, since the error of a single run is mostly luck. The
matrices are Laplacians, whose sine transform gives the bias of a Gauss rule of any degree. A peer
gets the degree and the probes that reach our error with the fewest products, which a user would
have to guess. Where that would take long, it runs fewer probes, and its time is projected.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from slq_mpi.runtime import threads

threads.cap_for_process()
sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))

import numpy as np  # noqa: E402
from problems import problems  # noqa: E402
from rivals import petsc_mat, plain_loop  # noqa: E402
from scipy import fft, sparse  # noqa: E402
from scipy.special import expit  # noqa: E402
from timing import clocked, heading, in_turn, say, spread  # noqa: E402

import slq_mpi  # noqa: E402
from slq_mpi.quantities.poles import gauss_rule  # noqa: E402
from slq_mpi.quantities.tridiagonal import Tridiagonal  # noqa: E402

MOST_PRODUCTS = 10**9  # times rows, for one run of a peer
Scalar = Callable[[np.ndarray], np.ndarray]


class Laplacian:
    """On a square grid, plus a shift."""

    def __init__(self, size: int, shift: float) -> None:
        chain = sparse.diags([-1.0, 2 + shift / 2, -1.0], [-1, 0, 1], (size, size))
        line = 2 + shift / 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))
        self.a, self.eigenvalues = sparse.kronsum(chain, chain, "csr"), np.add.outer(line, line)

    def cheapest(self, f: Scalar, rules: dict[float, Scalar], error: float, most: int) -> tuple:
        """The degree, the probes and the key of `rules` that reach this error in tr f."""
        degrees = np.unique(np.geomspace(4, most, 40).astype(int))
        biases = np.zeros((len(rules), degrees.size))
        for v in np.random.default_rng(0).choice([-1.0, 1.0], (2, *self.eigenvalues.shape)):
            exact = np.sum(fft.dstn(v, 1, norm="ortho") ** 2 * f(self.eigenvalues))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", slq_mpi.AccuracyWarning)
                run = slq_mpi.quadratic_form(self.a, v.ravel(), 1j, tol=0, max_iterations=most)
            steps = Tridiagonal(1.0, run.coefficients.alpha, run.coefficients.beta)
            for j, (x, w) in enumerate(gauss_rule(steps.until(k)) for k in degrees):
                biases[:, j] += [(v.size * w @ rule(x) - exact) / 2 for rule in rules.values()]
        # A degree does not count as good if it is so only by luck, and the next ones are not.
        biases = np.maximum.accumulate(abs(biases[:, ::-1]), axis=1)[:, ::-1]
        variance = 2 * self.eigenvalues.size * np.var(f(self.eigenvalues))
        probes = np.ceil(variance / np.maximum(error**2 - biases**2, 1e-300 * variance))
        i, j = np.unravel_index(np.argmin(probes * degrees), probes.shape)
        return int(degrees[j]), int(probes[i, j]), list(rules)[i]


def race(
    python: str, grid: Laplacian, truth: float, ours: tuple, ends: list, plans: dict[str, tuple]
) -> None:
    value, seconds, result = ours
    say("slq_mpi", result.iterations, result.probes, f"{value - truth:+.0f}", f"{seconds:.2f}", "")
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(file := f"{folder}/a.npz", grid.a, compressed=False)
        for name, (degree, probes, width) in plans.items():
            run = min(probes, max(MOST_PRODUCTS // (degree * grid.a.shape[0]), 3))
            job = json.dumps([name.split(",")[0], degree, run, ends, width])
            command = [python, str(Path(__file__).with_name("peer.py")), file, job]
            found, taken = json.loads(subprocess.check_output(command))
            taken *= probes / run
            error = f"{found - truth:+.0f}" if run == probes else f"projected from {run} probes"
            say(name, degree, probes, error, f"{taken:.1f}", f"{taken / seconds:.1f}×")


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """The median time of three calls, each with the checks and the set-up, and the result."""
    results = []
    times = [clocked(lambda: results.append(call()))() for _ in range(3)]
    return float(np.median(times)), results[0]


def logdet(python: str) -> None:
    grid = Laplacian(1000, 0.01)
    seconds, result = timed(lambda: slq_mpi.logdet(grid.a))
    error = np.hypot(result.standard_error, result.solver_error)
    plan = grid.cheapest(np.log, {0: np.log}, error, 100)
    heading(f"log det, 1,000,000 rows, to an error of {error:.0f}", *COLUMNS)
    ours, truth = (result.trace, seconds, result), np.log(grid.eigenvalues).sum()
    race(python, grid, truth, ours, [], {"imate": plan, "primate": plan})


def count(python: str) -> None:
    grid, ends = Laplacian(300, 0), [1.0, 3.0]

    def share(width: float) -> Scalar:
        return lambda x: expit((x - ends[0]) / width) - expit((x - ends[1]) / width)

    step, smooth = share(1e-300), {w: share(w) for w in np.geomspace(0.003, 0.1, 12)}
    seconds, result = timed(lambda: slq_mpi.count_eigenvalues(grid.a, ends))
    error = np.linalg.norm([result.standard_error, result.solver_error, result.smoothing_error])
    sharp = grid.cheapest(step, {0: step}, error, 4000)
    plans = {"imate": sharp, "primate": sharp}
    plans["primate, with the best smooth step"] = grid.cheapest(step, smooth, error, 1000)
    heading(f"Count, 90,000 rows, to an error of {error:.0f}", *COLUMNS)
    race(python, grid, step(grid.eigenvalues).sum(), (result.count, seconds, result), ends, plans)


def density(python: str) -> None:
    a = problems(quick=False)["Honeycomb"]()
    matrix, results = slq_mpi.load_matrix(a), []
    options = {"range": (-2.9, 2.9), "points": 201, "probes": 8, "broadening": "gaussian"}
    sigma = 0.1 / np.sqrt(2 * np.log(2))  # the full width is 0.2
    rivals = {
        "plain": plain_loop(petsc_mat(a), 100),
        "dos": clocked(
            lambda: results.append(slq_mpi.density_of_states(matrix, eta=sigma, **options))
        ),
    }
    times = in_turn(rivals, 5)
    heading(f"Gaussian density of graphene, {matrix.n:,} rows", "Steps", "Seconds", "Plain steps")
    say(results[0].iterations, spread(times["dos"], ""), spread(times["dos"] / times["plain"], ""))


COLUMNS = "Program", "Steps", "Probes", "This run's error", "Seconds", "Our speed"
RACES = {"logdet": logdet, "count": count, "density": density}
parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
parser.add_argument("races", nargs="+", choices=RACES)
parser.add_argument("--peers", default=sys.executable, help="a Python with imate and primate")
arguments = parser.parse_args()
for name in arguments.races:
    RACES[name](arguments.peers)
