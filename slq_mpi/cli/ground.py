"""`ground`: the lowest eigenvalue and its vector."""

import argparse
from typing import Any

from ..api.ground import GroundState, ground_state
from ..distributed.collectives import on_root
from ..inputs.lookup import input_files
from ..outputs.files import check_npy
from ..runtime.startup import communicator
from .arguments import Parser, integer
from .report import path
from .running import add_matrix_option, add_run_options, run_command

DESCRIPTION = """\
Find the lowest eigenvalue of a Hermitian matrix and its vector, in the memory
of four vectors. The residual is computed from the vector. A warning says if
the state is seen to be degenerate.
"""
EPILOG = """\
example:
  mpiexec -n 2 python -m slq_mpi ground --matrix heisenberg:sites=16 \\
      --eigenvector ground.npy --output ground.json
"""


def main(arguments: list[str]) -> int:
    return run_command(_parser(), arguments, _compute)


def _compute(options: argparse.Namespace, keywords: dict[str, Any]) -> GroundState:
    if options.eigenvector:
        on_root(communicator(), lambda: _check_target(options))
    result = ground_state(options.matrix, options.vector, seed=options.seed, **keywords)
    if options.eigenvector and result.vector is not None:
        result.write(options.eigenvector)
    return result


def _check_target(options: argparse.Namespace) -> None:
    inputs = input_files(options.matrix, options.vector, options.resume) + input_files(options.mass)
    check_npy(options.eigenvector, "the eigenvector", inputs, options.save)


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi ground",
        usage="%(prog)s --matrix M [--eigenvector X.npy] [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
    )
    add = add_matrix_option(parser)
    add("--vector", metavar="V", help="where to start (default: a random vector)")
    add("--seed", type=integer, default=0, metavar="S", help="chooses the random vectors (0)")
    _, output = add_run_options(parser, "the residual, relative to the eigenvalue (default: 1e-10)")
    output("--eigenvector", type=path, metavar="FILE", help="write the vector to this .npy file")
    return parser
