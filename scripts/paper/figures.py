"""The paper's three kinds of figure."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from a_priori import tau
from experiments import TOL, Comparison
from matplotlib.figure import Figure
from published import METHODS


def _panels(path: Path, comparisons: dict[str, Comparison]) -> Iterator[tuple[Any, Comparison]]:
    columns = min(len(comparisons), 2)
    rows = -(-len(comparisons) // columns)
    figure = Figure(figsize=(3 + 3.5 * columns, 1 + 3.2 * rows), layout="constrained")
    lines: dict[str, Any] = {}
    for place, (title, comparison) in enumerate(comparisons.items(), 1):
        panel = figure.add_subplot(rows, columns, place, yscale="log")
        panel.axhline(TOL, color="0.8", lw=0.8)
        yield panel, comparison
        panel.set(title=title, xlabel="step", ylabel="relative error", ylim=(1e-13, 1e3))
        lines |= {line.get_label(): line for line in panel.lines[1:]}
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=3 * columns)
    figure.savefig(path, dpi=100)


def _curve(panel: Any, errors: np.ndarray, label: str, **style: Any) -> None:
    panel.plot(np.arange(1, errors.size + 1), errors, label=label, **{"lw": 0.9} | style)


def draw_methods(path: Path, comparisons: dict[str, Comparison]) -> None:
    for panel, comparison in _panels(path, comparisons):
        for colour, (method, name) in enumerate(METHODS.items()):
            if trial := comparison.trials.get(method):
                errors = trial.errors[: trial.steps, comparison.slowest]
                _curve(panel, errors, name, color=f"C{colour}")


def draw_estimates(path: Path, comparisons: dict[str, Comparison]) -> None:
    for panel, comparison in _panels(path, comparisons):
        j, trial = comparison.slowest, comparison.trials["lanczos"]
        history, last = trial.result.history, trial.result.steps[j]
        size, z = abs(comparison.reference.values[j]), comparison.reference.shifts[j]
        a_priori = 2 * tau(np.arange(1, last + 1), z, *comparison.interval) / size
        _curve(panel, a_priori, "a priori: 2τ‖v‖²", color="C4", ls="-.")
        if a_priori.min() > 1e3:
            note = f"2τ‖v‖² is above {a_priori.min():.0e}"
            panel.text(0.03, 0.04, note, color="C4", transform=panel.transAxes)
        _curve(
            panel,
            (history.bound + history.rounding)[:last, j] / size,
            "bound + rounding",
            color="C0",
        )
        _curve(panel, history.mu[:last, j] / size, "μ, d = 5", color="C1", lw=1.6)
        _curve(panel, history.nu[:last, j] / size, "ν, d = 5", color="C2", ls=":")
        _curve(panel, trial.errors[:last, j], "true error", color="k")
