"""The sheet and the plot of a response."""

from dataclasses import replace
from typing import Any

import numpy as np

from .plots import MOST_CURVES, draw_values, name_ticks, vector_name
from .sheets import Column, Sheet, named_column, values_sheet

_ADDED = ("energy", "ground_residual", "gap", "ground_error", "particle", "hole")
_LEAST_IN_A_MAP = 4


def response_sheet(result: Any) -> Sheet:
    ground = f"E0 = {result.energy:.14g}, with residual {result.ground_residual:.1e}"
    named = [f"operator {p}: {name}" for p, name in enumerate(result.operators)]
    sheet = values_sheet(
        result, operators=result.operators, inputs=(*result.inputs, ground, *named)
    )
    added = {name: getattr(result, name) for name in _ADDED if getattr(result, name) is not None}
    columns = [replace(c, heading=None) if c.name in ("mu", "nu") else c for c in sheet.columns]
    after = 1 + [column.name for column in columns].index("rounding")
    columns.insert(after, Column("ground_error", result.ground_error.ravel(), "ground"))
    labels = [_label(column, result.operators) for column in sheet.labels]
    return replace(sheet, arrays=sheet.arrays | added, columns=columns, labels=labels)


def _label(column: Column, operators: tuple[str, ...]) -> Column:
    """A column of operators, by name. Those that share a name are shown by their numbers."""
    name = "operator" if column.name == "vector" else column.name
    if len(set(operators)) < len(operators):
        return Column(name, column.values, name, f"{len(name) + 2}d")
    stem, texts = _series(operators) or (name, operators)
    return named_column(name, column.values, stem, texts)


def _series(operators: tuple[str, ...]) -> tuple[str, tuple[str, ...]] | None:
    """The stem and the ends of names that differ only there, as in "sz at q/2π = 1/4"."""
    parts = [name.rpartition(" = " if " = " in name else " ") for name in operators]
    stems, ends = {part[0] for part in parts}, tuple(part[2].replace(" ", "") for part in parts)
    if len(stems) > 1 or "" in stems or len(set(ends)) < max(len(ends), 2):
        return None
    return stems.pop(), ends


def draw_response(figure: Any, result: Any) -> None:
    """−Im G/π along the real axis: curves for a few operators, and a map for a series of them."""
    omega, density = result.shifts.real, result.spectral_function
    if density.ndim == 3 or np.ptp(omega) <= np.ptp(result.shifts.imag):
        draw_values(figure, result)
        return
    panel, order = figure.subplots(), np.argsort(omega)
    omega, density = omega[order], np.atleast_2d(density)[:, order]
    series, count = _series(result.operators), len(result.operators)
    if count < _LEAST_IN_A_MAP or (not series and count <= MOST_CURVES):
        for p, row in enumerate(density):
            panel.plot(omega, row, lw=1, label=vector_name(result, p))
        panel.set(xlabel="ω", ylabel="−Im G/π")
        panel.legend()
        return
    from matplotlib.colors import PowerNorm

    colours = {"cmap": "magma", "norm": PowerNorm(0.5), "shading": "nearest"}
    mesh = panel.pcolormesh(np.arange(count), omega, abs(density.T), **colours)
    figure.colorbar(mesh, label="−Im G/π")
    stem, ends = series or ("operator", tuple(map(str, range(count))))
    name_ticks(panel.xaxis, ends, rotation=45)
    panel.set(xlabel=stem, ylabel="ω")
