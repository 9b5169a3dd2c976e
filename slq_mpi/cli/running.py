"""What the commands that run on a matrix share: their options, and the course of a run."""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..distributed.collectives import on_root
from ..errors import AccuracyWarning, InputError
from ..inputs.lookup import input_files
from ..operators.plain import KERNELS
from ..outputs.progress import on_a_terminal
from ..outputs.saved import SavedRun, read_run
from ..runtime.interrupts import catching_signals
from ..runtime.startup import communicator, petsc
from ..solvers.mass import MASS_SOLVERS
from . import STARTED
from .arguments import Parser, duration, integer, interval
from .report import EXIT_CODES, add_output_options, check_outputs, path, report, warn

_PASSED_ON = "tol max_iterations spectrum symmetrize kernel reorder save save_every resume "
_PASSED_ON += "mass_solver shift_invert"


def sigma(text: str) -> float | str:
    return text if text == "auto" else float(text)


def add_matrix_option(parser: Parser) -> Any:
    add = parser.add_argument_group("the problem").add_argument
    add(
        "--matrix",
        metavar="M",
        help="a file in any common format; a name in SLQ_MPI_PATH or in the SuiteSparse "
        "collection; or a model",
    )
    add("--mass", "--overlap", metavar="B", help="a mass matrix, for zB - A in place of zI - A")
    add(
        "--symmetrize",
        choices=("mirror", "average"),
        help="fill an empty triangle from the other one, or take (A + A^H)/2",
    )
    return add


def add_run_options(parser: Parser, tol_help: str) -> tuple[Any, Any]:
    """Returns the functions that add options to the solver's group and to the output's."""
    solver = add = parser.add_argument_group("the solver").add_argument
    add("--tol", type=float, default=1e-10, help=tol_help)
    add("--max-iterations", type=integer, default=100_000, metavar="K", help="step limit (100000)")
    add(
        "--spectrum",
        type=interval,
        metavar="LO,HI",
        help="an interval that holds every eigenvalue; real shifts outside it get a bound",
    )
    add(
        "--shift-invert",
        type=sigma,
        metavar="SIGMA",
        help="factorise once at this real point, which helps a stiff matrix; or auto",
    )
    add("--mass-solver", choices=MASS_SOLVERS, default="auto", help="how to apply the inverse of B")
    add("--kernel", choices=KERNELS, default="auto", help="auto (default) is fused where built")
    add("--no-reorder", dest="reorder", action="store_false", help="keep the order of the rows")

    add = parser.add_argument_group("long runs").add_argument
    add("--save", type=path, metavar="RUN", help="save at the end, and on SIGTERM or SIGUSR1")
    add("--save-every", type=duration, default=600, metavar="T", help="and this often (600 s)")
    add("--time-limit", type=duration, metavar="T", help="save and stop after seconds, or H:MM:SS")
    add("--resume", type=path, metavar="RUN", help="go on; options left out are the saved run's")

    output = add_output_options(parser)
    output(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )
    return solver, output


def add_probe_options(parser: Parser, add: Any) -> None:
    add("--probes", type=integer, default=32, metavar="P", help="random vectors to average (32)")
    add("--seed", type=integer, default=0, metavar="S", help="chooses the probes (0)")
    add_run_options(parser, "no solve goes beyond this relative accuracy (default: 1e-10)")


def add_target_options(add: Any) -> None:
    add("--standard-error", type=float, metavar="E", help="add probes until this is met")
    add("--max-probes", type=integer, default=10_000, metavar="P", help="but no more (10000)")


def run_command(
    parser: Parser,
    arguments: list[str],
    compute: Callable[[argparse.Namespace, dict[str, Any]], Any],
) -> int:
    """`compute` gets the options, and the keywords that every public function takes."""
    cut = arguments.index("--") if "--" in arguments else len(arguments)
    options = parser.parse(arguments[:cut])
    if not (options.matrix or options.resume):
        parser.error("--matrix is required")
    with ExitStack() as cleanup:
        if options.save:  # from now until the results are written
            cleanup.enter_context(catching_signals())
        petsc(arguments[cut + 1 :])
        comm = communicator()
        if options.resume:
            _take_defaults(options, on_root(comm, lambda: read_run(options.resume)))
        on_root(comm, lambda: check_outputs(options, _inputs(options)))

        keywords = {name: getattr(options, name) for name in _PASSED_ON.split()}
        keywords["B"] = options.mass
        if options.time_limit is not None:
            keywords["time_limit"] = max(options.time_limit - (time.monotonic() - STARTED), 0)
        keywords["progress"] = on_a_terminal() if options.progress is None else options.progress
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # they follow the table instead
            warnings.showwarning = lambda message, *_: warn(message)  # type: ignore[assignment]
            result = compute(options, keywords)
        title = (
            os.path.basename(options.matrix) if os.path.isfile(options.matrix) else options.matrix
        )
        on_root(comm, lambda: report(options, result._sheet(), result, title))
    if options.save and not result.saved:
        return 2
    return EXIT_CODES.get(result.status, 0)


def _take_defaults(options: argparse.Namespace, run: SavedRun) -> None:
    saved: dict[str, Any] = run.arguments | vars(run.criterion) | {"shifts": run.shifts}
    if run.kind == "probes":
        saved["seed"] = run.vectors[0]["seed"]
    if run.kind == "pairs":
        saved["all_pairs"] = True
    if saved["spectrum"]:
        saved["spectrum"] = interval(saved["spectrum"])
    for name, value in saved.items():
        if hasattr(options, name) and name not in options.given:
            if name in ("matrix", "vector", "shifts") and (value is None or not np.size(value)):
                raise InputError(f"{options.resume} does not name its {name}. Give --{name}.")
            setattr(options, name, value)


def _inputs(options: argparse.Namespace) -> list[str]:
    others = (getattr(options, name, None) for name in ("vector", "left", "shifts", "operator"))
    return input_files(options.matrix, *others) + input_files(options.mass)
