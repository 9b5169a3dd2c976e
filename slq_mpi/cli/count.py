"""`count`: how many eigenvalues lie in intervals."""

import argparse
from itertools import pairwise
from typing import Any

import numpy as np

from ..api.arguments import as_intervals
from ..api.counting import Count, count_eigenvalues
from ..errors import InputError, check_count
from .arguments import Parser, integer, interval, one_or_list
from .running import add_matrix_option, add_probe_options, add_target_options, run_command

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
        ((low, high),) = as_intervals(tuple(map(float, given)), "The interval")
        if options.slices == 1:
            slices.append((low, high))
        elif np.isinf([low, high]).any():
            raise InputError("An infinite interval has no equal slices. Give it two finite ends.")
        else:
            slices += pairwise(np.linspace(low, high, options.slices + 1))
    names = ("probes", "standard_error", "max_probes", "nodes", "exact", "seed")
    keywords |= {name: getattr(options, name) for name in names}
    return count_eigenvalues(options.matrix, one_or_list(slices), **keywords)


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
