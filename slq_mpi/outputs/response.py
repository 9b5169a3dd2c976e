"""The sheet and the plot of a response."""

from dataclasses import replace
from typing import Any

import numpy as np

from .plots import draw_values
from .sheets import Column, Sheet, values_sheet

_ADDED = ("energy", "ground_residual", "gap", "ground_error", "particle", "hole")
_MOST_TICKS = 17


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
    labels = [
        Column("operator", c.values, "operator", "10d") if c.name == "vector" else c
        for c in sheet.labels
    ]
    return replace(sheet, arrays=sheet.arrays | added, columns=columns, labels=labels)


def draw_response(figure: Any, result: Any) -> None:
    """−Im G/π along the real axis: a curve for one operator, and a map for several."""
    omega, density = result.shifts.real, result.spectral_function
    if density.ndim == 3 or np.ptp(omega) <= np.ptp(result.shifts.imag):
        draw_values(figure, result)
        return
    panel, order = figure.subplots(), np.argsort(omega)
    if len(result.operators) == 1:
        panel.plot(omega[order], density.ravel()[order], lw=1)
        panel.set(xlabel="ω", ylabel=f"−Im G/π of {result.operators[0]}")
        return
    from matplotlib.colors import PowerNorm

    places = np.arange(len(density))
    colours = {"cmap": "magma", "norm": PowerNorm(0.5), "shading": "nearest"}
    figure.colorbar(
        panel.pcolormesh(places, omega[order], abs(density.T[order]), **colours), label="−Im G/π"
    )
    # Names such as "sz at q/2π = 1/4" differ only at their end.
    stems, _, ends = zip(
        *(name.rpartition(" = " if " = " in name else " ") for name in result.operators),
        strict=True,
    )
    ticks = places[:: -(-places.size // _MOST_TICKS)]
    is_series = len(set(stems)) == 1 and len(set(ends)) == places.size
    panel.set_xticks(ticks, [ends[p] if is_series else str(p) for p in ticks], rotation=45)
    panel.set(xlabel=stems[0] if is_series else "operator", ylabel="ω")
