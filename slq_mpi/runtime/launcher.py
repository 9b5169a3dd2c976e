"""What the launcher (mpiexec or srun) says of this process, without starting MPI."""

import os
import re
from contextlib import suppress
from pathlib import Path

_TASKS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")

SRUN = "srun"
# An mpiexec inside a SLURM step comes first, as it has the last word.
_MARKS = {
    "OMPI_COMM_WORLD_SIZE": "Open MPI's mpiexec",
    "MPI_LOCALNRANKS": "the mpiexec of MPICH or Intel MPI",
    "SLURM_STEP_NUM_TASKS": SRUN,
    "PMI_SIZE": "a launcher",
}


def launcher() -> str | None:
    """In words, what started this process. None if it was started by hand or by a job script."""
    return next((name for mark, name in _MARKS.items() if mark in os.environ), None)


def launched_tasks() -> int:
    """How many copies the launcher started. An allocation's size does not count, only a step's."""
    if launcher() == SRUN and _typed_in_a_shell_from_srun():
        return 1
    return _first(_TASKS, 1)


def launched_rank() -> int:
    return _first(_RANKS, 0) if launched_tasks() > 1 else 0


def repeats_rank_0(arguments: list[str]) -> bool:
    """Whether an mpiexec on this machine is seen to have given rank 0 these same arguments.

    A rank number alone does not show that, because the tasks of a farm each have their own work.
    """
    process = os.getppid()
    with suppress(OSError):
        for _ in range(2 if launched_rank() else 0):  # MPICH has a proxy in between
            home = Path(f"/proc/{process}")
            program, *words = os.fsdecode((home / "cmdline").read_bytes()[:-1]).split("\0")
            if re.match("mpiexec|mpirun|[op]rterun", Path(program).name):
                is_same = words[-len(arguments) :] == arguments and ":" not in words
                return is_same and (home / "cwd").samefile(".")
            process = int((home / "stat").read_bytes().rpartition(b")")[2].split()[1])
    return False


def _typed_in_a_shell_from_srun() -> bool:
    """`srun -n 4 --pty bash` counts four tasks, but what is typed there runs once."""
    return "SLURM_PTY_PORT" in os.environ


def _first(names: tuple[str, ...], default: int) -> int:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), default)
