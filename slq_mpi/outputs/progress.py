"""A progress bar that shows the bound falling towards the tolerance."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun", "prte", "hydra_pmi_proxy")


class ProgressBar:
    """Full when the worst relative error has fallen from 1 to `tol`, on a logarithmic scale."""

    def __init__(self, measure: str, tol: float, max_iterations: int) -> None:
        self._measure, self._tol, self._limit = measure, tol, max_iterations
        self._bar: tqdm | None = None

    def __call__(self, step: int, error: float, remaining: int) -> None:
        if not remaining:
            self.close()
            return
        if self._bar is None:
            layout = "{percentage:3.0f}%|{bar:16}| {desc} [{elapsed}]"
            self._bar = tqdm(total=1, bar_format=layout, leave=False, ncols=79, nrows=24)
        done = step / self._limit
        if self._tol and 0 < error < 1:
            done = max(done, math.log(error) / math.log(self._tol))
        self._bar.n = min(done, 1)
        self._bar.set_description_str(
            f"step {step:,}: {self._measure} {error:.1e}, {remaining:,} shifts to go"
        )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None


def on_a_terminal() -> bool:
    """Whether standard error ends at a terminal. mpiexec puts a pipe in between, so ask it."""
    if sys.stderr.isatty():
        return True
    process, target = Path(f"/proc/{os.getppid()}"), ""
    with suppress(OSError):
        if not os.readlink("/proc/self/fd/2").startswith("pipe:"):
            return False
        while (process / "comm").read_text().startswith(_LAUNCHERS):
            target = os.readlink(process / "fd/2")
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            process = Path(f"/proc/{parent}")
    return target.startswith(("/dev/pts/", "/dev/tty"))
