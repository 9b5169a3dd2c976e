"""The entry point: choose the command, and turn a failure into one message and an exit code."""

import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from ..errors import InputError, suggest
from ..runtime import threads
from ..runtime.abort import end_job
from ..runtime.launcher import launched_tasks, repeats_rank_0
from ..runtime.startup import mpi

BAD_INPUT = 2
# Each is a module here with main(arguments) -> exit code. With none of them named, `solve` runs.
COMMANDS = (
    "evaluate",
    "dos",
    "count",
    "function",
    "trace",
    "ground",
    "response",
    "fetch",
    "doctor",
)
WITHOUT_MPI = ("evaluate", "fetch")


def main(arguments: Sequence[str] | None = None) -> int:
    threads.cap_for_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    command = words.pop(0) if words and words[0] in COMMANDS else "solve"
    if command in WITHOUT_MPI and repeats_rank_0([command, *words]):
        return 0
    fail = _say if command in WITHOUT_MPI else _fail
    try:
        if command == "solve" and words and not words[0].startswith("-"):
            raise InputError(
                f"There is no command {words[0]!r}.{suggest(words[0], COMMANDS)} "
                "To solve, begin with an option, as in --matrix FILE."
            )
        # Imported only now, because NumPy reads the thread variables as it loads.
        return import_module(f".{command}", __package__).main(words)
    except InputError as error:
        return fail(f"slq_mpi: error: {error}", BAD_INPUT)
    except MemoryError as error:
        return fail(f"slq_mpi: error: Out of memory. {error} Use more nodes.", 1)
    except KeyboardInterrupt:
        return fail("slq_mpi: interrupted", 130)
    except Exception:
        return fail(traceback.format_exc(), 1)
    finally:
        _leave_closed_pipe()


def _fail(message: str, code: int) -> int:
    if "mpi4py.MPI" not in sys.modules and launched_tasks() == 1:
        return _say(message, code)
    end_job(mpi().COMM_WORLD, message, code)
    return code


def _say(message: str, code: int) -> int:
    print(message, file=sys.stderr)
    return code


def _leave_closed_pipe() -> None:
    """A reader such as `head` may stop early, and Python would complain of it at exit."""
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
