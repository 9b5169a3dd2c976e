"""What the launcher (mpiexec or srun) says of this process, without starting MPI."""

import os

_TASKS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")


def launched_tasks() -> int:
    """How many copies the launcher started. An allocation's size does not count, only a step's."""
    return _first(_TASKS, 1)


def launched_rank() -> int:
    return _first(_RANKS, 0)


def _first(names: tuple[str, ...], default: int) -> int:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), default)
