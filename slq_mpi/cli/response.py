"""`response`: the Green's functions and spectra of a many-body ground state."""

import argparse
from typing import Any

from ..api.response import Response, response
from ..errors import InputError
from .arguments import SHIFTS_HELP, Parser, integer, one_or_list
from .running import add_matrix_option, add_run_options, run_command

DESCRIPTION = """\
Find the ground state |0> of spins or fermions, and compute
G(z) = <0|O^H (z + E0 - H)^-1 O|0>. No matrix is stored. Each value has a
bound, and an estimate of what the ground state's error adds.
"""
EPILOG = """\
models:
  xxz:sites=16,delta=1   hubbard:sites=4x2,u=4   a .json file of terms

operators: sx, sy, sz, s+, s-, and for fermions n, c and cdag
  sz:site=3   sz:q=0.5 (a share of 2 pi)   sz:q=pi   sz:q=all
  sz:qx=all,qy=0   cdag:site=all,spin=down   a .json file of terms

example:
  mpiexec -n 2 python -m slq_mpi response --matrix xxz:sites=16 \\
      --operator sz:q=all --shifts line:0,4,200,0.05 --tol 1e-6 --plot s.png
"""


def main(arguments: list[str]) -> int:
    return run_command(_parser(), arguments, _compute)


def _compute(options: argparse.Namespace, keywords: dict[str, Any]) -> Response:
    for name in ("operator", "shifts"):
        if getattr(options, name) is None:
            raise InputError(f"--{name} is required. See slq-mpi response --help.")
    keywords |= {name: getattr(options, name) for name in ("all_pairs", "one_particle", "seed")}
    return response(options.matrix, one_or_list(options.operator), options.shifts, **keywords)


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi response",
        usage="%(prog)s --matrix H --operator O --shifts Z [options]",
        description=DESCRIPTION,
        epilog=EPILOG,
    )
    add = add_matrix_option(parser)
    add("--operator", action="append", metavar="O", help="see below; repeat it for several")
    add("--shifts", metavar="Z", help=f"measured from E0: {SHIFTS_HELP}")
    add("--all-pairs", action="store_true", help="give the matrix G_pq of the operators")
    add("--one-particle", action="store_true", help="add the hole part, for c or cdag")
    add("--seed", type=integer, default=0, metavar="S", help="chooses the first vector (0)")
    add_run_options(parser, "accuracy relative to each value (default: 1e-10)")
    return parser
