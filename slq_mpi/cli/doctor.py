"""`doctor`: what is installed, what is wrong with it, and the remedy."""

import textwrap
from collections.abc import Callable, Iterator

from ..errors import InputError
from ..runtime.launcher import launched_rank, launcher
from ..runtime.startup import communicator
from . import checks
from .arguments import Parser
from .checks import PROBLEM, Line

DESCRIPTION = """\
Show which MPI, PETSc, BLAS and kernel slq_mpi uses, solve a small problem, and
say what is wrong. Start it as you start your jobs, to check the launcher too.
"""
EPILOG = """\
Exit codes: 0 nothing is broken, 1 there is a problem.

example:
  mpiexec -n 2 python -m slq_mpi doctor
"""


def main(arguments: list[str]) -> int:
    Parser(prog="slq-mpi doctor", description=DESCRIPTION, epilog=EPILOG).parse(arguments)
    report = _Report()
    for check in checks.OF_ONE_PROCESS:
        report.add(check)
    try:
        comm = communicator()
    except InputError as error:
        report.show(Line(PROBLEM, str(error)))
    else:
        report.add(lambda: checks.ranks(comm))
        report.add(lambda: checks.other_ranks(comm, report.lines))
        if not comm.allreduce(report.problems):
            report.add(checks.trial)
        if not (report.problems or launcher()):
            report.add(checks.trial_under_mpiexec)
    report.show(Line("verdict", "see PROBLEM above" if report.problems else "ready to run"))
    return 1 if report.problems and report.speaks else 0  # a failing task could cut the first short


class _Report:
    """Prints each line at once, because a broken MPI may end the process at the next."""

    def __init__(self) -> None:
        self.lines: list[Line] = []
        self.speaks = launched_rank() == 0

    @property
    def problems(self) -> int:
        return sum(line.topic == PROBLEM for line in self.lines)

    def add(self, check: Callable[[], Iterator[Line]]) -> None:
        try:
            for line in check():
                self.show(line)
        except (InputError, ImportError) as error:
            self.show(Line(PROBLEM, str(error)))

    def show(self, line: Line) -> None:
        if self.speaks and line not in self.lines:
            text = textwrap.wrap(line.text, 88, break_long_words=False, break_on_hyphens=False)
            print(f"{line.topic:<12}" + f"\n{'':<12}".join(text), flush=True)
        self.lines.append(line)
