"""The sheet of a run that found whole vectors, which themselves go to a file of their own."""

from dataclasses import replace
from typing import Any

from ..quantities.evaluation import Evaluation
from .sheets import Column, Sheet, facts_of, values_sheet

_OF_VECTORS = {"norms": "norm of x", "bound": "x bound", "rounding": "x rounding"}


def forms_of(result: Any) -> Evaluation:
    """v^H x at each shift."""
    return result.coefficients.evaluate(result.shifts)


def solutions_sheet(result: Any) -> Sheet:
    """The fields of a solve, and beside them the norms and the errors of the vectors."""
    sheet = values_sheet(forms_of(result), **facts_of(result))
    added = [
        Column(f"solution_{name}", getattr(result, name), heading, "10.1e")
        for name, heading in _OF_VECTORS.items()
    ]
    shown = [replace(c, heading=None) if c.name in ("mu", "nu") else c for c in sheet.columns]
    arrays = sheet.arrays | {column.name: column.values for column in added}
    return replace(sheet, arrays=arrays, columns=shown + added, unconverged=~result.converged)
