"""The sheet and the plot of a run that found whole vectors."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from .functions import draw_functions, function_column
from .plots import draw_values
from .sheets import Column, Sheet, count_of, facts_of, values_sheet

_OF_VECTORS = {"norms": "norm of x", "bound": "x bound", "rounding": "x rounding"}


def solutions_sheet(result: Any) -> Sheet:
    """The norms and the errors of the vectors. For shifts, the fields of a solve come first."""
    added = [
        Column(f"solution_{name}", getattr(result, name), heading, "10.1e")
        for name, heading in _OF_VECTORS.items()
    ]
    arrays, facts = {column.name: column.values for column in added}, facts_of(result)
    if result.functions:
        number = function_column(result.functions, result.norms.size)
        subject, facts["functions"] = count_of(result.norms.size, "vector"), result.functions
        return Sheet(subject, facts, arrays, [number, *added], 4, unconverged=~result.converged)
    sheet = values_sheet(result.coefficients.evaluate(result.shifts), **facts)
    shown = [replace(c, heading=None) if c.name in ("mu", "nu") else c for c in sheet.columns]
    arrays = sheet.arrays | arrays
    return replace(sheet, arrays=arrays, columns=shown + added, unconverged=~result.converged)


def draw_solutions(figure: Any, result: Any) -> None:
    """v^H x along the shifts, or else the norm of each f(A) v."""
    if not result.functions:
        draw_values(figure, result.coefficients.evaluate(result.shifts))
        return
    numbers = {name: vars(result)[name] for name in ("functions", "estimate", "rounding")}
    draw_functions(figure, SimpleNamespace(values=result.norms, **numbers))
    figure.axes[0].set_ylabel("norm of f(A) v")
