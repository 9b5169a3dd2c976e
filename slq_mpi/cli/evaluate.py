"""`evaluate`: new shifts from a saved run, with neither the matrix nor MPI."""

from ..api.coefficients import saved_coefficients
from ..errors import InputError
from ..inputs.lookup import input_files
from ..outputs.saved import read_run
from ..outputs.sheets import poles_sheet
from .arguments import SHIFTS_HELP, Parser
from .function import add_function_option
from .report import EXIT_CODES, add_output_options, check_outputs, path, report

EPILOG = """\
Shifts for which the run was too short are marked, and the exit code is then 3.

example:
  python -m slq_mpi evaluate chain.run --shifts line:-8,4,2000,0.2
"""


def main(arguments: list[str]) -> int:
    options = _parser().parse(arguments)
    run = read_run(options.run)
    coefficients = saved_coefficients(run)
    check_outputs(options, input_files(None, options.run, options.shifts))
    if options.poles:
        if options.shifts or options.function or options.plot:
            raise InputError("--poles takes no --shifts, --function or --plot.")
        report(options, poles_sheet(*coefficients.poles(), run.n), None, "")
        return 0
    if options.function and options.shifts:
        raise InputError("Give either --shifts or --function, not both.")
    if functions := options.function or (not options.shifts and run.arguments.get("function")):
        found = coefficients.function(functions, tol=options.tol)
        report(options, found._sheet(n=run.n), found, options.run.name)
        return EXIT_CODES.get(found.status, 0)
    if not (options.shifts or run.shifts.size):
        raise InputError(f"{options.run} holds no shifts. Give --shifts.")
    result = coefficients.evaluate(options.shifts or run.shifts, tol=options.tol)
    rule = vars(run.criterion) | ({} if options.tol is None else {"tol": options.tol})
    report(options, result._sheet(n=run.n, **rule), result, options.run.name)
    return EXIT_CODES.get(result.status, 0)


def _parser() -> Parser:
    parser = Parser(
        prog="slq-mpi evaluate",
        description="Values and bounds at any shifts, from the coefficients in a saved run.",
        epilog=EPILOG,
    )
    add = parser.add_argument
    add("run", type=path, metavar="RUN", help="a file written by --save")
    add("--shifts", metavar="Z", help=f"{SHIFTS_HELP} (default: the run's)")
    add_function_option(add)
    add("--tol", type=float, help="accuracy relative to each value (default: the run's)")
    add("--poles", action="store_true", help="list the poles and their weights instead")
    add_output_options(parser)
    return parser
