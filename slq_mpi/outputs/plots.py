"""Pictures of results, with Matplotlib if it is installed. They need no display."""

import io
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .files import replacing

KINDS = (".png", ".svg", ".pdf")
MOST_CURVES = 10

Draw = Callable[[Any, Any], None]  # on a Matplotlib figure, a result


def check_plot(path: Path | None) -> None:
    if path and path.suffix.lower() not in KINDS:
        raise InputError(f"The plot's name must end in one of {', '.join(KINDS)}; got {path}.")
    if find_spec("matplotlib") is None:
        raise InputError("Plots need Matplotlib. Install it with `pip install matplotlib`.")


def new_figure(title: str) -> Any:
    """A figure that pyplot does not track, and that a notebook shows once."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    figure._repr_png_ = partial(_as_png, figure)
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def write_figure(path: Path, figure: Any) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)


def _as_png(figure: Any) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png")
    return file.getvalue()


def draw_values(figure: Any, result: Any) -> None:
    """Re G and Im G along the shifts, and the convergence if the result has a history."""
    history = getattr(result, "history", None)
    panels = figure.subplot_mosaic("rc;ic" if history else "r;i")
    panels["i"].sharex(panels["r"])
    z = result.shifts
    name, x = max(("Re z", z.real), ("Im z", z.imag), key=lambda axis: np.ptp(axis[1]))
    order, style = np.argsort(x), ".-" if z.size <= 64 else "-"
    curves = list(np.ndindex(result.values.shape[:-1]))
    for panel, part, label in ((panels["r"], np.real, "Re G"), (panels["i"], np.imag, "Im G")):
        for index in curves[:MOST_CURVES]:
            y, late = part(result.values[index]), ~result.converged[index]
            panel.plot(x[order], y[order], style, lw=1, label=_label(result, index))
            panel.plot(x[late], y[late], "rx", ms=4)
        panel.set_ylabel(label)
    unconverged = "" if result.converged.all() else "  (red crosses have not converged)"
    panels["i"].set_xlabel(name + unconverged)
    if len(curves) > 1:
        shown = f"first {MOST_CURVES} of {len(curves)}" if len(curves) > MOST_CURVES else None
        figure.legend(*panels["r"].get_legend_handles_labels(), loc="outside right", title=shown)
    if history:
        figure.set_figwidth(11)
        _draw_convergence(panels["c"], history, abs(result.values))


def vector_name(result: Any, p: int) -> str:
    """For a legend, which would take a dollar sign for mathematics."""
    names = getattr(result, "vector_names", ())
    return (names[p] if p < len(names) else f"vector {p}").replace("$", r"\$")


def _label(result: Any, index: tuple[int, ...]) -> str:
    """The vectors of a curve. With left vectors, their names come first in `vector_names`."""
    shape, named = result.values.shape, len(getattr(result, "vector_names", ()))
    if len(index) == 2 and named == shape[0] + shape[1]:
        index = index[0], shape[0] + index[1]
    return "; ".join(vector_name(result, p) for p in index)


def _draw_convergence(panel: Any, history: Any, sizes: np.ndarray) -> None:
    steps = np.arange(1, len(history.values) + 1)
    curves = {"bound": "-", "rounding": "-.", "mu": "--", "nu": ":"}
    for name, style in curves.items():
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = getattr(history, name) / sizes
        worst = np.where(np.isfinite(errors), errors, 0).max(axis=1)
        if worst.any():
            panel.semilogy(steps[worst > 0], worst[worst > 0], style, label=name)
    panel.set(xlabel="step", ylabel="relative error, at the worst shift")
    if panel.lines:
        panel.legend()
