"""The default command: G(z) for one matrix and one vector."""

import argparse
import os
import sys
import warnings
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from ..errors import AccuracyWarning
from ..inputs.lookup import find_matrix_file
from ..krylov.steps import KERNELS
from ..outputs.files import check_writable
from ..outputs.results import write_result, writer_for
from ..outputs.table import table_lines
from ..parallel.agreement import on_root
from ..parallel.runtime import communicator, petsc
from ..quadratic import METHODS, quadratic_form
from ..recurrences.evaluation import Status
from ..recurrences.stopping import STOPS
from ..result import Result
from .arguments import Parser, integer, interval
from .progress import ProgressBar, on_a_terminal

EXIT_CODES = {Status.NOT_CONVERGED: 3, Status.INTERRUPTED: 4}
ROWS_BESIDE_A_FILE = 40

DESCRIPTION = """\
Compute G(z) = v^H (zI - A)^-1 v for a Hermitian matrix A at many shifts z, each
value with a bound on its error. Start it with mpiexec or srun to use many ranks.
"""
EPILOG = """\
models:
  heisenberg:sites=22            laplace:size=100,dim=3
  hofstadter:size=1000,flux=1/5  anderson:size=100,dim=3,disorder=4,seed=0

Options for PETSc follow a lone --, or stand in PETSC_OPTIONS.
Exit codes: 0 done, 2 bad input, 3 not converged.

example:
  mpiexec -n 2 python -m slq_mpi --matrix heisenberg:sites=16 \\
      --vector random:0 --shifts line:-8,4,100,0.1 --output green.csv
"""


def main(arguments: list[str]) -> int:
    cut = arguments.index("--") if "--" in arguments else len(arguments)
    options = _parser().parse(arguments[:cut])
    petsc(arguments[cut + 1 :])
    comm = communicator()
    if options.output:
        on_root(comm, lambda: _check_output(options))

    shows_bar = on_a_terminal() if options.progress is None else options.progress
    bar = ProgressBar(options.stop, options.tol, options.max_iterations)
    with closing(bar), warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # they follow the table instead
        warnings.showwarning = lambda message, *_: _warn(message)  # type: ignore[assignment]
        result = quadratic_form(
            options.matrix,
            options.vector,
            options.shifts,
            tol=options.tol,
            stop=options.stop,
            delay=options.delay,
            max_iterations=options.max_iterations,
            spectrum=options.spectrum,
            method=options.method,
            kernel=options.kernel,
            progress=bar if shows_bar else None,
        )
    on_root(comm, lambda: _report(result, options.output))
    return EXIT_CODES.get(result.status, 0)


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi",
        usage="%(prog)s --matrix M [--vector V] [--shifts Z] [--output FILE] [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"slq_mpi {version('slq_mpi')}")

    add = parser.add_argument_group("the problem").add_argument
    add(
        "--matrix",
        required=True,
        metavar="M",
        help="a Matrix Market file, a name in the folders of SLQ_MPI_PATH, or a model",
    )
    add(
        "--vector",
        default="ones",
        metavar="V",
        help="ones (default), unit:I or random:SEED, all of length 1; or a file, used as it is",
    )
    add(
        "--shifts",
        default="circle:16",
        metavar="Z",
        help="circle:N (default: circle:16), line:A,B,N,ETA, matsubara:BETA,N, "
        "a list such as -1+0.1j,2+0.1j, or a file",
    )
    add(
        "--spectrum",
        type=interval,
        metavar="LO,HI",
        help="an interval that holds every eigenvalue; real shifts outside it get a bound",
    )

    add = parser.add_argument_group("the solver").add_argument
    add(
        "--tol",
        type=float,
        default=1e-10,
        help="accuracy relative to each value (default: 1e-10); 0 runs to the step limit",
    )
    add(
        "--stop",
        choices=STOPS,
        default="bound",
        help="stop on the proven bound (default), or on one of the paper's estimates",
    )
    add("--delay", type=integer, default=5, metavar="D", help="steps mu and nu look ahead (5)")
    add("--max-iterations", type=integer, default=100_000, metavar="K", help="step limit (100000)")
    add("--method", choices=METHODS, default="lanczos", help="the Krylov method")
    add("--kernel", choices=KERNELS, default="auto", help="auto (default) is fused where built")

    add = parser.add_argument_group("output").add_argument
    add("--output", type=Path, metavar="FILE", help=".json, .csv, .npz or .dat, at full precision")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )
    return parser


def _check_output(options: argparse.Namespace) -> None:
    writer_for(options.output)
    inputs = [find_matrix_file(options.matrix) or "", options.vector, options.shifts]
    check_writable(options.output, map(os.path.expanduser, inputs))


def _report(result: Result, output: Path | None) -> None:
    most = None
    try:
        if output:
            write_result(output, result)
            most = ROWS_BESIDE_A_FILE
    finally:  # if the file cannot be written after all, the table holds every value
        with suppress(BrokenPipeError):
            sys.stdout.writelines(f"{line}\n" for line in table_lines(result, most))
            sys.stdout.flush()
        for warning in result.warnings:
            _warn(warning)


def _warn(message: object) -> None:
    print(f"slq_mpi: warning: {message}", file=sys.stderr, flush=True)
