"""The benchmarks; scripts/benchmark starts them."""

import argparse
import warnings

from slq_mpi.runtime import threads

threads.cap_for_process()

import parts  # noqa: E402
from timing import describe_machine  # noqa: E402

from slq_mpi import AccuracyWarning  # noqa: E402

PARTS = ["steps", "vectors", "shifts", "scaling"]

parser = argparse.ArgumentParser(prog="scripts/benchmark")
parser.add_argument("part", choices=PARTS)
parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it runs")
parser.add_argument("--only", default="", help="the problems whose names hold this")
options = parser.parse_args()

warnings.simplefilter("ignore", AccuracyWarning)
# Memory that was freed stays with the process, so `scaling` must not follow a large test.
bandwidth = describe_machine(options.quick, options.part != "scaling")
bench = parts.Bench(options.quick, options.only, bandwidth)
getattr(bench, options.part)()
