"""The benchmarks; scripts/benchmark starts them."""

import argparse
import warnings

from slq_mpi.runtime import threads

threads.cap_for_process()

import parts  # noqa: E402
from timing import describe_machine  # noqa: E402

from slq_mpi import AccuracyWarning  # noqa: E402
from slq_mpi.kernels import compiled  # noqa: E402

PARTS = ["steps", "rivals", "density", "pairs", "shifts", "scaling", "ghosts"]

parser = argparse.ArgumentParser(prog="scripts/benchmark")
parser.add_argument("part", choices=PARTS)
parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it runs")
parser.add_argument("--only", default="", help="problems whose names hold one of WORD/WORD/...")
parser.add_argument("--rounds", type=int, default=5, help="how often the rivals take turns")
parser.add_argument("--loops", default="", help="avx512, avx2 or portable, in place of the best")
parser.add_argument("--kwant", metavar="PYTHON", help="an interpreter that can import kwant")
options = parser.parse_args()
if options.loops not in ("", compiled.use(options.loops)):
    parser.error(f"This processor cannot run the {options.loops} loops.")

warnings.simplefilter("ignore", AccuracyWarning)
# Memory that was freed stays with the process, so `scaling` must not follow a large test.
bandwidth = describe_machine(options.quick, options.part not in ("scaling", "ghosts"))
rounds = 1 if options.quick else options.rounds
bench = parts.Bench(options.quick, options.only.split("/"), rounds, options.kwant, bandwidth)
getattr(bench, options.part)()
