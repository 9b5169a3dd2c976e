"""The tables. The product is always timed through its public functions."""

import subprocess
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from problems import file_of, problems, whole
from rivals import (
    KWANT,
    NumpyRecurrences,
    kpm_loop,
    petsc_mat,
    plain_loop,
    real_form,
    scipy_loop,
)
from scipy import sparse
from timing import WORLD, Timed, clocked, heading, in_turn, say, spread

from slq_mpi import Matrix, bilinear_forms, density_of_states, load_matrix, quadratic_form
from slq_mpi.distributed.ordering import best_ordering
from slq_mpi.inputs.shifts import circle
from slq_mpi.operators.plain import plain_operator
from slq_mpi.quantities.spectral_bounds import SpectralBounds
from slq_mpi.solvers.short_runs import BREAK_EVEN

STEPS = 80  # of the product, a round
SCATTERED = "Triangles, as generated", "Triangles, shuffled", "Tetrahedra, as generated"
EIGHT = [f"random:{seed}" for seed in range(8)]


def product(
    matrix: Matrix,
    steps: int,
    v: Any = "random:0",
    shifts: Any = None,
    call: Any = quadratic_form,
    is_reordered: bool = False,
    **options: Any,
) -> Timed:
    """Seconds for a step of all the vectors: what the steps add to a shorter run.

    The plain loop is not timed making its first vector either. The shorter run has one step, or
    else just enough to be reordered. `setup` is the time for that and for the layout.
    """
    few = -(-BREAK_EVEN[WORLD.size > 1] // np.size(v)) if is_reordered else 1
    z = 1e-3j * matrix.norm + np.linspace(0, 0.1 * matrix.norm, 16) if shifts is None else shifts

    def timed() -> float:
        _, short, long = (  # the first may pay for memory that is new to the process
            call(matrix, v, z, tol=0, max_iterations=k, **options) for k in (few, few, few + steps)
        )
        timed.setup = long.seconds["setup"]
        return (long.seconds["solve"] - short.seconds["solve"]) / steps

    return timed


def traffic(matrix: Matrix) -> tuple[str, float]:
    """The layout, and the least bytes a step: it and t are read, s and u read and written."""
    with closing(plain_operator(matrix, SpectralBounds(matrix.norm), "fused", True)) as operator:
        kernel = operator.kernel(operator.dtype)
        mine = kernel.layout.nbytes + 5 * kernel.arrays()[0].nbytes
        return kernel.layout.name, WORLD.allreduce(mine)


def megabytes(name: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) * 1024 / 1e6


@dataclass
class Bench:
    quick: bool
    only: list[str]
    rounds: int
    kwant: str | None
    bandwidth: float

    def _problems(self, *names: str) -> Iterator[tuple[str, Any, Matrix]]:
        """Each name, with the real form for the rivals and the product's Matrix from one file."""
        for name in names or problems(self.quick):
            if any(word in name for word in self.only):
                path = file_of(name, self.quick, WORLD)
                a, loaded = real_form(sparse.load_npz(path)), []
                self._load = clocked(lambda: loaded.append(load_matrix(path)))()  # noqa: B023
                yield name, a, loaded[0]
                loaded[0].destroy()

    def steps(self) -> None:
        columns = "Plain, ms", "`fused`, ms", "`fused`", "8 vectors", "`petsc`", "Layout"
        heading("Speed against the plain loop", "Problem", *columns, "Traffic", "Load + set-up")
        for name, a, matrix in self._problems():
            mat, is_reordered = petsc_mat(a), name in SCATTERED
            loops = {
                "fused": product(matrix, STEPS, is_reordered=is_reordered),
                "plain": plain_loop(mat, 20),
                "eight": product(matrix, 30, EIGHT, is_reordered=is_reordered),
                "plain again": plain_loop(mat, 20),
                "petsc": product(matrix, 30, kernel="petsc"),
            }
            times, (layout, size) = in_turn(loops, self.rounds), traffic(matrix)
            plain = (times["plain"] + times["plain again"]) / 2
            step, fused = np.median(plain), np.median(times["fused"])
            say(
                name,
                f"{1e3 * step:.1f}",
                f"{1e3 * fused:.1f}",
                spread(times["plain"] / times["fused"]),
                spread(8 * plain / times["eight"]),
                f"{np.median(times['plain again'] / times['petsc']):.2f}×",
                layout,
                f"{size / 1e6:.0f} MB, {size / fused / self.bandwidth:.0%}",
                f"{self._load / step:.0f} + {loops['fused'].setup / step:.0f}",
            )
            mat.destroy()

    def rivals(self) -> None:
        names = ["SBAIJ", "SELL", *["SciPy"] * (WORLD.size == 1)]
        heading("Other loops against the plain one", "Problem", *names)
        for name, a, _ in self._problems():
            mats = {kind: petsc_mat(a, kind.lower()) for kind in ("AIJ", "SBAIJ", "SELL")}
            loops = {kind: plain_loop(mat, 10) for kind, mat in mats.items()}
            loops |= {"SciPy": scipy_loop(a, 10)} if WORLD.size == 1 else {}
            times = in_turn(loops, self.rounds)
            say(name, *(f"{np.median(times['AIJ'] / times[rival]):.2f}×" for rival in names))
            for mat in mats.values():
                mat.destroy()

    def density(self) -> None:
        heading("All of `dos`: 8 probes, η = 0.1, 201 energies", "By", "Seconds", "Plain steps")
        for name, a, matrix in self._problems("Honeycomb"):
            options = {"range": (-2.9, 2.9), "points": 201, "eta": 0.1, "probes": 8}
            loops = {
                "plain": plain_loop(petsc_mat(a), 100),
                "`dos`": clocked(lambda: density_of_states(matrix, **options)),  # noqa: B023
            }
            if WORLD.size == 1:
                loops["KPM in SciPy"] = kpm_loop(a, 3.01, 150, 8)
            if WORLD.size == 1 and self.kwant:
                command = [self.kwant, "-c", KWANT, file_of(name, self.quick, WORLD)]
                loops["kwant.kpm"] = lambda: float(subprocess.check_output(command))  # noqa: B023
            times = in_turn(loops, self.rounds)
            for rival in list(loops)[1:]:
                say(rival, spread(times[rival], ""), spread(times[rival] / times["plain"], ""))

    def pairs(self) -> None:
        columns = "Block, s", "Speed against polarisation", "A step, 1,000 shifts over 100"
        heading("All pairs of 8 vectors at 100 shifts", "Problem", *columns)
        for name, _, matrix in self._problems("Anderson", "Random phases"):
            few, many = (np.linspace(-5, 5, count) + 1j for count in (100, 1000))

            def whole_call(way: str) -> Timed:
                return clocked(lambda: bilinear_forms(matrix, EIGHT, few, tol=1e-6, pairs_by=way))  # noqa: B023

            loops = {way: whole_call(way) for way in ("block", "polarisation")}
            for z in few, many:
                loops[z.size] = product(matrix, 20, EIGHT, z, bilinear_forms, pairs_by="block")
            times = in_turn(loops, self.rounds)
            ratios = times["polarisation"] / times["block"], times[1000] / times[100]
            say(name, spread(times["block"], ""), *map(spread, ratios))

    def ghosts(self) -> None:
        """Only counts, so the ranks may well outnumber the cores."""
        columns = "Ghosts", "Neighbours", "Ghosts, partitioned", "Neighbours", "Entries over mean"
        heading("For each rank: the mean, and the most", "Problem", *columns)
        for name in problems(self.quick):
            if any(word in name for word in self.only):
                matrix, counts = load_matrix(file_of(name, self.quick, WORLD)), []
                for rows in matrix.rows, best_ordering(matrix.rows).rows:
                    counts += [rows.ghosts.size, np.unique(rows.partition.owners(rows.ghosts)).size]
                *cells, entries = np.transpose(WORLD.allgather([*counts, rows.entries]))
                cells = [f"{each.mean():,.0f} ({each.max():,})" for each in cells]
                say(name, *cells, f"{entries.max() / entries.mean():.2f}")
                matrix.destroy()

    def shifts(self) -> None:
        heading("Shifts", "Measure", "Ratio")
        matrix = load_matrix(file_of("Random stencil", self.quick, WORLD))
        lines = [np.linspace(-5, 5, count) + 0.01j for count in (10_000, 16)]
        times = in_turn({z.size: product(matrix, 5 * STEPS, shifts=z) for z in lines}, self.rounds)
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
        columns = "n", "Step, ms", "Peak memory", "Over CSR + 3 vectors", "With 3× the steps"
        heading("Size and memory, above an idle process", "Problem", *columns)
        sides, sites = ((10, 20), 12) if self.quick else ((107, 230), 24)
        small, large = (f"anderson:size={side}" for side in sides)
        names = small, "Triangles, shuffled", "Tetrahedra, as generated"
        idle = megabytes("VmRSS")
        for name in (*names, f"heisenberg:sites={sites}", large):  # each needs more than the last
            if not any(word in name for word in self.only):
                continue
            source = name if ":" in name else file_of(name, self.quick, WORLD)
            Path("/proc/self/clear_refs").write_text("5")  # resets the peak
            loaded, peaks = load_matrix(source), []
            matrix = loaded.stored()
            for steps in STEPS, 3 * STEPS:
                seconds = product(matrix, steps, is_reordered=name in SCATTERED)()
                peaks.append(WORLD.allreduce(megabytes("VmHWM") - idle))
            entries = WORLD.allreduce(matrix.rows.entries)
            least = (12 * entries + (4 + 3 * 8) * matrix.n) / 1e6
            cells = f"{peaks[0]:.0f} MB", f"{peaks[0] / least:.2f}×", f"{peaks[-1]:.0f} MB"
            say(name, f"{matrix.n:,}", f"{1e3 * seconds:.2f}", *cells)
            loaded.destroy()
