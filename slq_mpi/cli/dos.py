"""`dos`: the density of states, or a vector's local spectral function."""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..api.density import Density, density_of_states
from ..distributed.collectives import on_root
from ..errors import InputError
from ..inputs.shifts import as_shifts
from ..runtime.startup import communicator
from ..solvers.densities import BROADENINGS
from .arguments import Parser, integer, interval
from .running import add_matrix_option, add_probe_options, run_command

DESCRIPTION = """\
Estimate the density of states, with each eigenvalue broadened to a Lorentzian
or a Gaussian, from random probes and with a standard error at each energy.
"""
EPILOG = """\
example:
  mpiexec -n 2 python -m slq_mpi dos --matrix anderson:size=20 --plot dos.png
"""


def main(arguments: list[str]) -> int:
    return run_command(_parser(), arguments, _compute)


def _compute(options: argparse.Namespace, keywords: dict[str, Any]) -> Density:
    if "energies" in options.given and "points" in options.given:
        raise InputError("Give either --energies or --points, not both.")
    for one, other in (("energies", "range"), ("range", "energies"), ("points", "energies")):
        if one in options.given and other not in options.given:  # replace a saved run's grid
            setattr(options, other, None)
    if isinstance(options.energies, str):
        options.energies = on_root(communicator(), lambda: _energies(options.energies))
    if isinstance(options.sites, str) and options.sites != "all":
        options.sites = on_root(communicator(), lambda: _sites(options.sites))
    names = "range points energies eta broadening probes seed vector sites"
    keywords |= {name: getattr(options, name) for name in names.split()}
    return density_of_states(options.matrix, **keywords)


def _energies(text: str) -> np.ndarray:
    """They are written as real shifts are."""
    numbers = as_shifts(text)
    if numbers.imag.any():
        raise InputError(f"The energies must be real, and {text} has complex ones. Use --eta.")
    return numbers.real


def _sites(text: str) -> list[int]:
    try:
        name = os.path.expanduser(text)
        items = (Path(name).read_text() if os.path.isfile(name) else text).replace(",", " ").split()
        parts = [[integer(word) for word in item.split(":")] for item in items]
        return [row for part in parts for row in (range(*part) if part[1:] else part)]
    except (ValueError, TypeError, OSError):
        raise InputError(
            f"--sites takes all, row numbers and ranges as in 0,7,100:200, or a file; got {text}."
        ) from None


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
    add("--energies", metavar="E", help="a grid of your own: a list such as -1,0,0.5, or a file")
    add(
        "--eta",
        type=float,
        metavar="H",
        help="the Lorentzian's half width, or the Gaussian's standard deviation "
        "(default: 1%% of the range)",
    )
    add("--broadening", choices=BROADENINGS, default="lorentzian", help="(default: lorentzian)")
    add(
        "--vector",
        action="append",
        metavar="V",
        help="give this vector's local spectral function, with no probes",
    )
    add("--sites", metavar="I", help="the same for each of these rows: all, 0,7,100:200 or a file")
    add_probe_options(parser, add)
    return parser
