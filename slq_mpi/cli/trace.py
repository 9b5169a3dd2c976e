"""`trace`: tr f(A), such as log det A."""

import argparse
from typing import Any

from ..api.trace import Trace, trace
from ..solvers.function_traces import SAMPLINGS
from .arguments import Parser, one_or_list
from .function import add_function_option, required_functions
from .running import add_matrix_option, add_probe_options, add_target_options, run_command

DESCRIPTION = """\
Estimate tr f(A) from random probes, with the sampling error and the solver
error apart. The function log gives log det A.
"""
EPILOG = """\
example:
  mpiexec -n 2 python -m slq_mpi trace --matrix laplace:size=100,dim=2 \\
      --function log --spectrum 0.001,8 --standard-error 1
"""


def main(arguments: list[str]) -> int:
    return run_command(_parser(), arguments, _compute)


def _compute(options: argparse.Namespace, keywords: dict[str, Any]) -> Trace:
    functions = one_or_list(required_functions(options))
    names = ("probes", "standard_error", "max_probes", "sampling", "seed")
    keywords |= {name: getattr(options, name) for name in names}
    return trace(options.matrix, functions, **keywords)


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi trace",
        usage="%(prog)s --matrix M --function F [--probes P] [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
    )
    add = add_matrix_option(parser)
    add_function_option(add)
    add_probe_options(parser, add)
    add_target_options(add)
    add("--sampling", choices=SAMPLINGS, default="auto", help="the kind of probe (default: auto)")
    return parser
