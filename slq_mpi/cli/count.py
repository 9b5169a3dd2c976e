"""`count`: how many eigenvalues lie in intervals."""

import argparse
from itertools import pairwise
from typing import Any

import numpy as np

from ..api.counting import Count, checked_intervals, count_eigenvalues
from ..errors import InputError, check_count
from .arguments import Parser, integer, interval
from .running import add_matrix_option, add_probe_options, run_command

DESCRIPTION = """\
Estimate how many eigenvalues lie in each interval, from random probes. An end
may be -inf or inf. The errors of the sampling, of the solves and of smoothing
the ends are reported apart.
"""
EPILOG = """\
example:
  mpiexec -n 2 python -m slq_mpi count --matrix laplace:size=20 --interval 2,4 \\
      --slices 4 --standard-error 3
"""


def main(arguments: list[str]) -> int:
    return run_command(_parser(), arguments, _compute)


def _compute(options: argparse.Namespace, keywords: dict[str, Any]) -> Count:
    if not options.interval:
        raise InputError("--interval is required. See slq-mpi count --help.")
    check_count("--slices", options.slices, most=100_000)
    if "interval" not in options.given and options.slices > 1:
        raise InputError("The saved intervals are cut already. Leave out --slices, or give both.")
    slices: list[tuple[float, float]] = []
    for given in options.interval:
        ((low, high),) = checked_intervals(tuple(map(float, given)))
        if options.slices == 1:
            slices.append((low, high))
        elif np.isinf([low, high]).any():
            raise InputError("An infinite interval has no equal slices. Give it two finite ends.")
        else:
            slices += pairwise(np.linspace(low, high, options.slices + 1))
    names = ("probes", "standard_error", "max_probes", "nodes", "exact", "seed")
    keywords |= {name: getattr(options, name) for name in names}
    return count_eigenvalues(options.matrix, slices if slices[1:] else slices[0], **keywords)


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi count",
        usage="%(prog)s --matrix M --interval A,B [--probes P] [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
    )
    add = add_matrix_option(parser)
    add("--interval", action="append", type=interval, metavar="A,B", help="repeat it for several")
    add("--slices", type=integer, default=1, metavar="S", help="cut each into S equal parts")
    add("--nodes", type=integer, metavar="N", help="fix the edges (default: as sharp as needed)")
    add("--exact", action="store_true", help="factorise at each end, in place of the probes")
    add_probe_options(parser, add)
    add_target_options(add)
    return parser


def add_target_options(add: Any) -> None:
    add("--standard-error", type=float, metavar="E", help="add probes until this is met")
    add("--max-probes", type=integer, default=10_000, metavar="P", help="but no more (10000)")
