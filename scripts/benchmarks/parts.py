"""The tables. The product is always timed through its public functions."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from problems import problems, random_stencil, whole
from rivals import NumpyRecurrences, petsc_mat, plain_loop, real_form, scipy_loop
from scipy import sparse
from timing import WORLD, Timed, clocked, heading, in_turn, say, spread

from slq_mpi import Matrix, density_of_states, load_matrix, quadratic_form
from slq_mpi.inputs.shifts import circle
from slq_mpi.operators.fused_kernel import FusedKernel

STEPS = 100  # of the product, a round


def product(
    matrix: Matrix, steps: int, v: Any = "random:0", shifts: Any = None, **options: Any
) -> Timed:
    """Seconds a step and vector: what the steps add to a run of one step.

    The plain loop is not timed making its first vector either. `setup` is the layout's time.
    """
    z = 1e-3j * matrix.norm + np.linspace(0, 0.1 * matrix.norm, 16) if shifts is None else shifts

    def timed() -> float:
        short, long = (
            quadratic_form(matrix, v, z, tol=0, max_iterations=k, **options) for k in (1, 1 + steps)
        )
        timed.setup = long.seconds["setup"]
        added = (long.steps - short.steps)[..., 0].sum()
        return (long.seconds["solve"] - short.seconds["solve"]) / added

    return timed


def through_a_file(a: Any) -> Matrix:
    """So that the product knows nothing of where the entries came from."""
    with tempfile.TemporaryDirectory() as folder:
        path = WORLD.bcast(Path(folder) / "a.npz")
        if WORLD.rank == 0:
            sparse.save_npz(path, a, compressed=False)
        WORLD.Barrier()
        return load_matrix(path)


def traffic(matrix: Matrix, lanes: int) -> tuple[str, float]:
    """The layout, and the least bytes a step: it and t are read, s and u read and written."""
    dtype = complex if matrix.is_complex else float
    with closing(FusedKernel(matrix.rows, dtype, lanes)) as step:
        mine = step.layout.nbytes + (step.ghost_layout.nbytes if WORLD.size > 1 else 0)
        return step.layout.name, WORLD.allreduce(mine + 5 * step.arrays()[0].nbytes)


def megabytes(name: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024 / 1e6


@dataclass
class Bench:
    quick: bool
    only: str
    bandwidth: float

    @property
    def rounds(self) -> int:
        return 1 if self.quick else 7

    def _problems(self) -> Iterator[tuple[str, Any, Matrix]]:
        for name, make in problems(self.quick).items():
            if self.only in name:
                a = make()
                matrix = through_a_file(a)
                yield name, real_form(a), matrix
                matrix.destroy()

    def _moved(self, size: float, seconds: np.ndarray) -> str:
        return f"{size / 1e6:.0f} MB, {size / np.median(seconds) / self.bandwidth:.0%}"

    def steps(self) -> None:
        rivals = ["SBAIJ", "SELL", *["SciPy"] * (WORLD.size == 1), "`petsc`"]
        columns = [
            "Plain, ms",
            "Its traffic",
            *rivals,
            "`fused`",
            "Layout",
            "Its traffic",
            "Set-up",
        ]
        heading("One vector: speed against the plain loop", "Problem", *columns)
        for name, a, matrix in self._problems():
            mats = {kind: petsc_mat(a, kind.lower()) for kind in ("AIJ", "SBAIJ", "SELL")}
            loops = {kind: plain_loop(mat, 20) for kind, mat in mats.items() if kind != "AIJ"}
            loops |= {"SciPy": scipy_loop(a, 20)} if WORLD.size == 1 else {}
            loops |= {"`petsc`": product(matrix, 30, kernel="petsc")}
            loops |= {"AIJ": plain_loop(mats["AIJ"], 40), "`fused`": product(matrix, STEPS)}
            times = in_turn(loops, self.rounds)
            plain, (layout, size) = times["AIJ"], traffic(matrix, 1)
            say(
                name,
                spread(1e3 * plain, ""),
                self._moved(12 * a.nnz + (4 + 13 * 8) * a.shape[0], plain),
                *(f"{np.median(plain / times[rival]):.2f}×" for rival in rivals),
                spread(plain / times["`fused`"]),
                layout,
                self._moved(size, times["`fused`"]),
                f"{loops['`fused`'].setup / np.median(plain):.0f} steps",
            )
            for mat in mats.values():
                mat.destroy()

    def vectors(self) -> None:
        columns = ("8 vectors, per vector", "Traffic", "`dos`, 32 probes", "Its steps")
        heading("Many vectors: speed against the plain loop", "Problem", *columns)
        eight = [f"random:{seed}" for seed in range(8)]
        for name, a, matrix in self._problems():
            mat, lanes = petsc_mat(a), 4 if matrix.is_complex else 8
            loops = {"plain": plain_loop(mat, 40), "ours": product(matrix, STEPS, eight)}
            times = in_turn(loops, min(self.rounds, 5))
            moved = self._moved(traffic(matrix, lanes)[1], lanes * times["ours"])
            dos = self._dos(matrix, loops["plain"]) if "Anderson" in name else ("", "")
            say(name, spread(times["plain"] / times["ours"]), moved, *dos)
            mat.destroy()

    def _dos(self, matrix: Matrix, plain: Timed) -> tuple[str, int]:
        """The whole call, against 32 plain loops of as many steps as its slowest probe."""
        results = []
        dos = clocked(lambda: results.append(density_of_states(matrix, range=(-8, 8), eta=0.1)))
        times = in_turn({"plain": plain, "dos": dos}, min(self.rounds, 3))
        steps = results[0].iterations
        return spread(32 * steps * times["plain"] / times["dos"]), steps

    def shifts(self) -> None:
        heading("Shifts", "Measure", "Ratio")
        matrix = through_a_file(random_stencil(10 if self.quick else 100))
        lines = [np.linspace(-5, 5, count) + 0.01j for count in (10_000, 16)]
        times = in_turn(
            {z.size: product(matrix, 10 * STEPS, shifts=z) for z in lines}, min(self.rounds, 5)
        )
        say("Time a step at n = 1M: 10,000 shifts over 16", spread(times[10_000] / times[16]))
        matrix.destroy()
        if WORLD.size > 1:
            return

        matrix, z = load_matrix("mhd1280b"), circle(16)
        steps = quadratic_form(matrix, "ones", z).iterations
        plain = plain_loop(petsc_mat(real_form(whole("mhd1280b"))), steps, z)
        loops = {
            "plain": plain,
            "solve": lambda: quadratic_form(matrix, "ones", z).seconds["solve"] / steps,
            "call": clocked(lambda: quadratic_form(matrix, "ones", z), steps),
        }
        times = in_turn(loops, 10 * self.rounds)
        title = "mhd1280b, 16 shifts: speed against the plain loop with NumPy recurrences"
        say(title, spread(times["plain"] / times["solve"]))
        say("The same, with the call's checks and set-up", spread(times["plain"] / times["call"]))

        z, found = (
            circle(1000 if self.quick else 10**6),
            quadratic_form(matrix, "ones", z).coefficients,
        )
        z = z.real + 1j * circle(16).imag.max()

        def in_numpy() -> None:
            recurrences = NumpyRecurrences(z)
            for alpha, beta in zip(found.alpha, found.beta, strict=True):
                recurrences.step(alpha, beta)

        ours = clocked(lambda: quadratic_form(matrix, "ones", z, tol=0, max_iterations=steps))
        times = in_turn({"numpy": clocked(in_numpy), "ours": ours}, min(self.rounds, 3))
        title = f"mhd1280b, {z.size:,} shifts, none stopping early: speed against NumPy recurrences"
        say(title, spread(times["numpy"] / times["ours"]))

        long = quadratic_form("laplace:size=300,dim=2", "random:0", 1j, tol=0, max_iterations=2000)
        evaluate = clocked(lambda: long.coefficients.evaluate("line:0,8,10000,0.001"))
        seconds = in_turn({"": evaluate}, self.rounds)[""]
        say("`evaluate`: 10,000 shifts through all of 2,000 steps", spread(seconds, " s"))

    def scaling(self) -> None:
        columns = ("n", "Step, ms", "Peak memory", "Over CSR + 3 vectors", "With 10× the steps")
        heading("Size and memory, above an idle process", "Model", *columns)
        sides, sites = ((10, 20), 12) if self.quick else ((107, 230), 24)
        small, large = (f"anderson:size={side}" for side in sides)
        idle = megabytes("VmRSS")
        for spec in (small, f"heisenberg:sites={sites}", large):  # each needs more than the last
            Path("/proc/self/clear_refs").write_text("5")  # resets the peak
            matrix, peaks = load_matrix(spec), []
            for steps in (20, 200):
                seconds = product(matrix, steps)()
                peaks.append(WORLD.allreduce(megabytes("VmHWM") - idle))
            entries = WORLD.allreduce(matrix.rows.entries)
            least = (12 * entries + (4 + 3 * 8) * matrix.n) / 1e6
            cells = f"{peaks[0]:.0f} MB", f"{peaks[0] / least:.2f}×", f"{peaks[1]:.0f} MB"
            say(f"`{spec}`", f"{matrix.n:,}", f"{1e3 * seconds:.2f}", *cells)
            matrix.destroy()
