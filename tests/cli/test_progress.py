"""The progress bar, on a real terminal."""

import os
import pty
import re
import select
import sys
from contextlib import suppress

import pytest
from support.launch import slq, started

pytestmark = pytest.mark.launches
RUN = ("--matrix", "laplace:size=300,dim=2", "--vector", "random:0", "--shifts", "1+0.004j,2+1j")


def on_terminal(*arguments, streams=("stdout", "stderr"), **options):
    """All that the command writes to the terminal that has `streams`."""
    screen, terminal = pty.openpty()
    command = (sys.executable, "-m", "slq_mpi", *arguments)
    with started(*command, **dict.fromkeys(streams, terminal), **options) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # the last writer has closed the terminal
            while select.select([screen], [], [], 60)[0] and (more := os.read(screen, 4096)):
                shown += more
        assert process.wait(10) == 0
    os.close(screen)
    return shown.decode()


def errors_shown(text):
    return [float(error) for error in re.findall(r"%\|.*?\| step [\d,]+: bound (\S+),", text)]


@pytest.mark.parametrize("ranks", [None, 2])
def test_bar_shows_the_bound_falling_and_is_wiped(ranks):
    shown = on_terminal(*RUN, ranks=ranks)
    errors = errors_shown(shown)
    assert errors[-1] < errors[0]
    assert re.search(r"\r +\r", shown.rpartition("to go")[2])
    assert "# converged" in shown


@pytest.mark.parametrize("ranks", [None, 2])
def test_no_bar_where_errors_go_elsewhere_than_the_terminal(folder, ranks):
    with (folder / "log").open("w") as log:
        shown = on_terminal(*RUN[:2], streams=["stdout"], stderr=log, ranks=ranks)
    assert "%|" not in shown
    assert (folder / "log").read_text() == ""


def test_flags_override_the_terminal():
    assert "%|" not in on_terminal(*RUN, "--no-progress")
    assert errors_shown(slq(*RUN, "--progress").stderr)
