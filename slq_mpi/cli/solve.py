"""The default command: G(z) for one matrix and some vectors."""

import argparse
from importlib.metadata import version
from typing import Any

from ..api.bilinear import bilinear_forms
from ..api.quadratic import quadratic_form
from ..api.results import Result
from ..api.solutions import Solutions, shifted_solve
from ..errors import InputError
from ..quantities.stopping import STOPS
from ..solvers.methods import METHODS
from ..solvers.pairs import PAIRS_BY
from .arguments import SHIFTS_HELP, Parser, integer, one_or_list, shift
from .report import path
from .running import add_matrix_option, add_run_options, run_command

DESCRIPTION = """\
Compute G(z) = v^H (zI - A)^-1 v for a Hermitian matrix A at many shifts z, each
value with a bound on its error. Use mpiexec or srun to run on many ranks.

other commands, each with its own --help:
  dos       the density of states           ground    the lowest eigenpair
  count     eigenvalues in intervals        response  many-body spectra
  function  v^H f(A) v, such as exp(-tA)    evaluate  new shifts, from a run
  trace     tr f(A), such as log det A      fetch     download matrices
  doctor    check the installation
"""
EPILOG = """\
models:
  heisenberg:sites=22            laplace:size=100,dim=3
  hofstadter:size=1000,flux=1/5  anderson:size=100,dim=3,disorder=4,seed=0
  xxz:sites=16,delta=1           hubbard:sites=4x2,u=4

Options for PETSc follow a lone --, or stand in PETSC_OPTIONS.
Exit codes: 0 done, 2 bad input, 3 not converged, 4 interrupted.

example:
  mpiexec -n 2 python -m slq_mpi --matrix heisenberg:sites=16 \\
      --vector random:0 --shifts line:-8,4,100,0.1 --output green.csv
"""
_OF_METHODS = ("method", "seed_shift", "allow_complex", "history")
_PLAIN = ["lanczos", None, False, False]


def main(arguments: list[str]) -> int:
    return run_command(_parser(), arguments, _compute)


def _compute(options: argparse.Namespace, keywords: dict[str, Any]) -> Result | Solutions:
    A, v, z = options.matrix, one_or_list(options.vector), options.shifts
    of_methods = {name: getattr(options, name) for name in _OF_METHODS}
    if options.history and not (options.plot or _holds_history(options)):
        raise InputError("--history needs somewhere to go: --plot, or a .json or .npz --output.")
    if options.solutions:
        return _with_solutions(options, keywords, list(of_methods.values()))
    keywords |= {"stop": options.stop, "delay": options.delay}
    if not (options.all_pairs or options.left):
        return quadratic_form(A, v, z, **of_methods, **keywords)
    if options.all_pairs and options.left:
        raise InputError("Give either --all-pairs or --left, not both.")
    if list(of_methods.values()) != _PLAIN:
        raise InputError("--all-pairs and --left use the lanczos method, and keep no history.")
    left = options.left and one_or_list(options.left)
    return bilinear_forms(A, v, z, left=left, pairs_by=options.pairs_by, **keywords)


def _with_solutions(
    options: argparse.Namespace, keywords: dict[str, Any], method: list
) -> Solutions:
    if options.all_pairs or options.left or options.stop != "bound" or method != _PLAIN:
        raise InputError("--solutions takes one vector, by the lanczos method and its bound.")
    v = options.vector  # a list of several is refused there
    return shifted_solve(options.matrix, v, options.shifts, solutions=options.solutions, **keywords)


def _holds_history(options: argparse.Namespace) -> bool:
    return bool(options.output) and options.output.suffix.lower() in (".json", ".npz")


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi",
        usage="%(prog)s --matrix M [--vector V] [--shifts Z] [--output FILE] [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"slq_mpi {version('slq_mpi')}")

    add = add_matrix_option(parser)
    add(
        "--vector",
        action="append",
        default=["ones"],
        metavar="V",
        help="ones (default), unit:I or random:SEED, all of length 1; or a file, used as it is. "
        "Repeat it for several",
    )
    add("--shifts", default="circle:16", metavar="Z", help=f"{SHIFTS_HELP} (default: circle:16)")
    add("--all-pairs", action="store_true", help="give the whole matrix V^H (zI - A)^-1 V")
    add(
        "--left", action="append", metavar="U", help="give u^H (zI - A)^-1 v; repeat it for several"
    )

    add, output = add_run_options(
        parser, "accuracy relative to each value (default: 1e-10); 0 runs to the step limit"
    )
    add(
        "--stop",
        choices=STOPS,
        default="bound",
        help="stop on the proven bound (default), or on one of the paper's estimates",
    )
    add("--delay", type=integer, default=5, metavar="D", help="steps mu and nu look ahead (5)")
    add("--method", choices=METHODS, default="lanczos", help="lanczos (default) is the fastest")
    add("--pairs-by", choices=PAIRS_BY, default="auto", help="auto (default) takes the faster")
    add("--seed-shift", type=shift, metavar="Z", help="the first seed of cocg and cocr")
    add("--allow-complex", action="store_true", help="let cocg and cocr run on a complex matrix")
    output("--solutions", type=path, metavar="X", help="write each (zI - A)^-1 v to this .npy")
    output("--history", action="store_true", help="add every step to the output and the plot")
    return parser
