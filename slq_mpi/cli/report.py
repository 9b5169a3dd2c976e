"""A command's output: the options for it, their check before the work, and the report after."""

import argparse
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..outputs.files import check_output, check_writable
from ..outputs.plots import check_plot
from ..outputs.sheets import Sheet
from ..outputs.table import table_lines
from ..outputs.writers import write_sheet, writer_for

EXIT_CODES = {"not-converged": 3, "interrupted": 4}
ROWS_BESIDE_A_FILE = 40


def add_output_options(parser: argparse.ArgumentParser) -> Any:
    add = parser.add_argument_group("output").add_argument
    add("--output", type=path, metavar="FILE", help=".json, .csv, .npz or .dat, at full precision")
    add("--plot", type=path, metavar="FILE", help=".png, .svg or .pdf")
    return add


def path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def check_outputs(options: argparse.Namespace, inputs: Iterable[object]) -> None:
    """Before the work. Only --save may replace an input, and only the run that is resumed."""
    sources = [os.path.expanduser(str(source)) for source in inputs if source]
    save, resume = (getattr(options, name, None) for name in ("save", "resume"))
    if options.output:
        writer_for(options.output)
    if options.plot:
        check_plot(options.plot)
    for target in filter(None, (options.output, options.plot)):
        check_output(target, [*sources, resume or ""], save)
    if save:
        check_writable(save, sources)


def report(options: argparse.Namespace, sheet: Sheet, result: Any, title: str) -> None:
    most = None
    try:
        if options.output:
            write_sheet(options.output, sheet)
            most = ROWS_BESIDE_A_FILE
    finally:  # if the file cannot be written after all, the table holds every value
        with suppress(BrokenPipeError):
            sys.stdout.writelines(f"{line}\n" for line in table_lines(sheet, most))
            sys.stdout.flush()
        for warning in sheet.facts.get("warnings", ()):
            warn(warning)
    if options.plot:
        result.plot(options.plot, title=title)


def warn(message: object) -> None:
    print(f"slq_mpi: warning: {message}", file=sys.stderr, flush=True)
