"""`dos`: the density of states, or a vector's local spectral function."""

import argparse
from typing import Any

from ..api.density import Density, density_of_states
from ..outputs.estimates import density_sheet, draw_density
from .arguments import Parser, integer, interval
from .running import add_matrix_option, add_probe_options, run_command

DESCRIPTION = """\
Estimate the density of states, -Im tr ((E + i eta) I - A)^-1 / (pi n), from
random probes, with a standard error at each energy.
"""
EPILOG = """\
example:
  mpiexec -n 2 python -m slq_mpi dos --matrix anderson:size=20 --plot dos.png
"""


def main(arguments: list[str]) -> int:
    return run_command(_parser(), arguments, _compute, density_sheet, draw_density)


def _compute(options: argparse.Namespace, keywords: dict[str, Any]) -> Density:
    names = ("range", "points", "eta", "probes", "seed", "vector")
    return density_of_states(options.matrix, **{n: getattr(options, n) for n in names}, **keywords)


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi dos",
        usage="%(prog)s --matrix M [--range A,B] [--points N] [--eta H] [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
    )
    add = add_matrix_option(parser)
    add("--range", type=interval, metavar="A,B", help="of energies (default: the whole spectrum)")
    add("--points", type=integer, default=401, metavar="N", help="energies in the range (401)")
    add("--eta", type=float, metavar="H", help="the broadening (default: 1%% of the range)")
    add(
        "--vector",
        action="append",
        metavar="V",
        help="give this vector's local spectral function, with no probes",
    )
    add_probe_options(parser, add)
    return parser
