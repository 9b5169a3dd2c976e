#!/usr/bin/env python
"""How much of the rounding estimate the true error uses, over many hard random problems.

For each method it prints quantiles of (|error| − bound)/rounding, the worst over all steps and
shifts of a problem. The promise holds where that is at most 1.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np

from slq_mpi import AccuracyWarning, quadratic_form
from slq_mpi.solvers.methods import METHODS

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.problems import exact
from support.spectra import SPECTRA, hard_problem


def share_used(seed: int, method: str) -> float:
    kind, scale = list(SPECTRA)[seed % len(SPECTRA)], (1, 1e-20, 1e20)[seed // len(SPECTRA) % 3]
    a, v, z = hard_problem(seed, kind, scale)
    if method in ("cocg", "cocr"):
        a = a.real.copy()
    options = {} if method == "direct" else {"tol": 0, "max_iterations": 300, "history": True}
    result = quadratic_form(a, v, z, method=method, **options)
    found = result.history or result
    return float(np.max((abs(found.values - exact(a, v, z)) - found.bound) / found.rounding))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=1000)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    options = parser.parse_args()
    warnings.simplefilter("ignore", AccuracyWarning)
    print("| Method | Median | 99% | Worst | Its seed |\n|---|--:|--:|--:|--:|")
    for method in options.methods:
        shares = [share_used(seed, method) for seed in range(options.problems)]
        figures = " | ".join(f"{x:.2f}" for x in np.quantile(shares, [0.5, 0.99, 1]))
        print(f"| {method} | {figures} | {np.argmax(shares)} |", flush=True)


if __name__ == "__main__":
    main()
