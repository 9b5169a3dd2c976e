"""Timing rivals in turn, and printing what was found."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from slq_mpi.kernels import compiled
from slq_mpi.runtime.startup import communicator, petsc

WORLD = communicator()

Timed = Callable[[], float]  # does its work once, and returns the seconds that count


def say(*cells: object) -> None:
    """A row of a table, or with a single cell a line of text."""
    if WORLD.rank == 0:
        print(cells[0] if len(cells) == 1 else f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(title: str, *columns: str) -> None:
    say(f"\n### {title}\n")
    say(*columns)
    say("---", *["--:"] * (len(columns) - 1))


def clocked(work: Callable[[], object], per: float = 1) -> Timed:
    def timed() -> float:
        WORLD.Barrier()
        start = time.perf_counter()
        work()
        WORLD.Barrier()
        return (time.perf_counter() - start) / per

    return timed


def in_turn(rivals: dict[str, Timed], rounds: int) -> dict[str, np.ndarray]:
    """Each one's times. They take turns, so that a slow spell of the machine hits all alike."""
    times = np.array([[timed() for timed in rivals.values()] for _ in range(rounds)])
    return dict(zip(rivals, WORLD.bcast(times).T, strict=True))


def spread(samples: np.ndarray, unit: str = "×") -> str:
    """The median, and the quartiles."""
    low, middle, high = np.quantile(samples, [0.25, 0.5, 0.75])
    digits = 2 if middle < 10 else 1
    return f"{middle:.{digits}f}{unit} ({low:.{digits}f}–{high:.{digits}f})"


def describe_machine(quick: bool, measures: bool) -> float:
    """Print the set-up, and return the memory bandwidth of all ranks together, in bytes/s."""
    from scipy.linalg.blas import daxpy

    x, y = np.ones((2, 3 * 10**7 if measures and not quick else 10**3))
    tests = {"dot": clocked(lambda: x @ y, 2), "axpy": clocked(lambda: daxpy(x, y), 3)}
    bandwidth = max(WORLD.size * x.nbytes / np.median(t) for t in in_turn(tests, 9).values())

    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next((line.split(": ")[1] for line in lines if line.startswith("model name")), "a CPU")
    blas = {pool["internal_api"] for pool in threadpool_info() if pool["user_api"] == "blas"}
    if not blas:
        raise SystemExit(
            "No optimised BLAS is loaded, so the plain loop would be too easy to beat."
        )
    version = ".".join(map(str, petsc().Sys.getVersion()))
    say(f"\n## {WORLD.size} rank(s)\n")
    say(f"{cpu}, {compiled.use()} loops, PETSc {version}, {' and '.join(sorted(blas))}.")
    if measures:
        say(f"Memory bandwidth, the better of BLAS dot and axpy: {bandwidth / 1e9:.0f} GB/s.")
    return bandwidth
