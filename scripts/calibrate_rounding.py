#!/usr/bin/env python
"""How much of the rounding estimate the true error uses, over many hard random problems.

For each way of solving it prints quantiles of (|error| − bound)/rounding, the worst over all steps
and shifts of a problem. The promise holds where that is at most 1.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np

from slq_mpi import AccuracyWarning

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.calibration import WAYS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=1200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("ways", nargs="*", default=list(WAYS))
    options = parser.parse_args()
    warnings.simplefilter("ignore", AccuracyWarning)
    seeds = range(options.first_seed, options.first_seed + options.problems)
    print("| Way | Median | 99% | Worst | Its seed |\n|---|--:|--:|--:|--:|")
    for way in options.ways:
        shares = [WAYS[way](seed) for seed in seeds]
        figures = " | ".join(f"{x:.2f}" for x in np.quantile(shares, [0.5, 0.99, 1]))
        print(f"| {way} | {figures} | {seeds[np.argmax(shares)]} |", flush=True)


if __name__ == "__main__":
    main()
