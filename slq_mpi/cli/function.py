"""`function`: v^H f(A) v for named functions f."""

import argparse
from typing import Any

from ..api.functions import FunctionValues, matrix_function
from ..errors import InputError
from ..inputs.functions import NAMES
from .arguments import Parser, one_or_list
from .running import add_matrix_option, add_run_options, run_command

DESCRIPTION = """\
Compute v^H f(A) v for any number of functions f from one run, each value with
a bound on its error. exp:T is exp(TA), for a real or complex T.
"""
EPILOG = """\
example:
  mpiexec -n 2 python -m slq_mpi function --matrix laplace:size=40,dim=2 \\
      --vector unit:0 --function exp:-5 --function exp:-20j
"""


def main(arguments: list[str]) -> int:
    return run_command(_parser(), arguments, _compute)


def add_function_option(add: Any) -> None:
    add("--function", action="append", metavar="F", help=f"{NAMES}; repeat it for several")


def required_functions(options: argparse.Namespace) -> list[str]:
    if not options.function:
        raise InputError(f"--function is required: {NAMES}.")
    return options.function


def _compute(options: argparse.Namespace, keywords: dict[str, Any]) -> FunctionValues:
    v = one_or_list(options.vector)
    return matrix_function(options.matrix, v, required_functions(options), **keywords)


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi function",
        usage="%(prog)s --matrix M --function F [--vector V] [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
    )
    add = add_matrix_option(parser)
    add_function_option(add)
    add(
        "--vector",
        action="append",
        default=["ones"],
        metavar="V",
        help="ones (default), unit:I, random:SEED or a file; repeat it for several",
    )
    add_run_options(parser, "accuracy relative to each value (default: 1e-10)")
    return parser
