"""Pictures of results, with Matplotlib if it is installed. They need no display."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, how_to_install
from .files import replacing

KINDS = (".png", ".svg", ".pdf")
MOST_CURVES = 10
_MOST_PANELS = 4  # along each side of a grid of pairs
_MOST_TICKS = 17

Draw = Callable[[Any, Any], None]  # on a Matplotlib figure, a result


def check_plot(path: Path | None) -> None:
    if path and path.suffix.lower() not in KINDS:
        raise InputError(f"The plot's name must end in one of {', '.join(KINDS)}; got {path}.")
    if find_spec("matplotlib") is None:
        raise InputError(
            f"Plots need Matplotlib. Install it with {how_to_install('matplotlib')}, which keeps "
            "the NumPy that petsc4py works with."
        )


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
    """Re G, Im G and log |G| along the shifts, and the convergence if the result has a history."""
    if result.values.ndim == 3:
        _draw_pairs(figure, result)
        return
    history = getattr(result, "history", None)
    panels = figure.subplot_mosaic("rc;ic;ac" if history else "r;i;a")
    figure.set_figheight(6.5)
    curves = list(np.ndindex(result.values.shape[:-1]))
    for key, part, label in (("r", np.real, "Re G"), ("i", np.imag, "Im G"), ("a", np.abs, "|G|")):
        for index in curves[:MOST_CURVES]:
            _draw_curve(panels[key], result, index, part, _label(result, index))
        panels[key].set_ylabel(label)
    for key in "ri":
        panels[key].sharex(panels["a"])
        panels[key].tick_params(labelbottom=False)
    if any(result.values[index].any() for index in curves[:MOST_CURVES]):
        panels["a"].set_yscale("log", nonpositive="mask")
    panels["a"].set_xlabel(_shift_label(result))
    if len(curves) > 1:
        shown = f"first {MOST_CURVES} of {len(curves)}" if len(curves) > MOST_CURVES else None
        figure.legend(*panels["r"].get_legend_handles_labels(), loc="outside right", title=shown)
    if history:
        figure.set_figwidth(11)
        _draw_convergence(panels["c"], history, abs(result.values))


def _draw_pairs(figure: Any, result: Any) -> None:
    """The matrix G_pq as a grid of panels, each with its real and its imaginary part."""
    shape = result.values.shape[:2]
    rows, columns = (min(size, _MOST_PANELS) for size in shape)
    figure.set_size_inches(max(7.5, 1 + 2.8 * columns), max(4.5, 1 + 1.8 * rows))
    panels = figure.subplots(rows, columns, sharex=True, squeeze=False)
    for index, panel in np.ndenumerate(panels):
        _draw_curve(panel, result, index, np.real, "Re G")
        _draw_curve(panel, result, index, np.imag, "Im G")
        panel.set_title(_label(result, index), fontsize="small")
    is_cut = (rows, columns) != shape
    shown = f"first {rows} × {columns}\nof {shape[0]} × {shape[1]}" if is_cut else None
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right", title=shown)
    figure.supxlabel(_shift_label(result), fontsize="medium")


def _draw_curve(
    panel: Any, result: Any, index: tuple[int, ...], part: Callable[..., Any], label: str
) -> None:
    x, y, late = _shift_axis(result)[1], part(result.values[index]), ~result.converged[index]
    order = np.argsort(x)
    panel.plot(x[order], y[order], ".-" if x.size <= 64 else "-", lw=1, label=label)
    panel.plot(x[late], y[late], "rx", ms=4)


def _shift_axis(result: Any) -> tuple[str, np.ndarray]:
    """The part of the shifts that varies more, and its name."""
    z = result.shifts
    return max(("Re z", z.real), ("Im z", z.imag), key=lambda axis: np.ptp(axis[1]))


def _shift_label(result: Any) -> str:
    unconverged = "" if result.converged.all() else "  (red crosses have not converged)"
    return _shift_axis(result)[0] + unconverged


def name_ticks(axis: Any, names: Sequence[str], **style: Any) -> None:
    """Label the places 0, 1, 2, … of an axis, or evenly spaced ones if they are many."""
    ticks = range(0, len(names), -(-len(names) // _MOST_TICKS))
    axis.set_ticks(ticks, [names[p] for p in ticks], parse_math=False, **style)


def vector_name(result: Any, p: int) -> str:
    """Of a vector or an operator, for a legend, which would take a dollar sign for mathematics."""
    names = getattr(result, "operators", None) or getattr(result, "vector_names", ())
    if p >= len(names):
        return f"vector {p}"
    return (names[p] + f" ({p})" * (names.count(names[p]) > 1)).replace("$", r"\$")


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
