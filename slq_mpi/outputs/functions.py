"""The sheets and the plots of functions of the matrix, and of their traces."""

from typing import Any

import numpy as np

from .estimates import error_columns, two_errors
from .plots import MOST_CURVES, vector_name
from .sheets import Column, Sheet, count_of, facts_of


def function_sheet(result: Any, **facts: Any) -> Sheet:
    names = ("values", "bound", "estimate", "rounding", "steps", "converged")
    arrays = {name: getattr(result, name) for name in names}
    is_estimated, shape = np.isinf(result.bound).any(), result.values.shape
    columns = [
        *_value_columns(result.functions, result.values, "value"),
        Column("bound", result.bound.ravel(), "bound"),
        Column("estimate", result.estimate.ravel(), "estimate" if is_estimated else None),
        Column("rounding", result.rounding.ravel(), "rounding"),
        Column("steps", result.steps.ravel(), "steps", "6d"),
        Column("converged", result.converged.ravel().astype(int)),
    ]
    labels = [Column("vector", np.indices(shape)[0].ravel(), "vector", "8d")] * (len(shape) - 1)
    facts = facts_of(result) | facts | _names(result, facts_of(result))
    subject, late = count_of(shape[-1], "function"), ~result.converged.ravel()
    return Sheet(subject, facts, arrays, columns, len(columns) - 5, labels, late)


def trace_sheet(result: Any) -> Sheet:
    arrays = {name: getattr(result, name) for name in ("trace", "standard_error", "solver_error")}
    columns = _value_columns(result.functions, np.ravel(result.trace), "trace")
    columns += error_columns(result)
    facts = facts_of(result) | _names(result, facts_of(result)) | {"sampling": result.sampling}
    subject = count_of(result.probes, f"{result.sampling} probe")
    return Sheet(subject, facts, arrays, columns, len(columns))


def _names(result: Any, facts: dict[str, Any]) -> dict[str, Any]:
    """Rows give a function by its number, so that they hold only numbers. A note names it."""
    names = [f"{j} is {name}" for j, name in enumerate(result.functions)]
    shown = names if len(names) <= MOST_CURVES else [*names[:2], "...", names[-1]]
    note = f"function {'; '.join(shown)}"
    return {"functions": result.functions, "inputs": (*facts.get("inputs", ()), note)}


def _value_columns(functions: tuple[str, ...], values: np.ndarray, name: str) -> list[Column]:
    parts = {name: values}
    if np.iscomplexobj(values):
        parts = {f"re_{name}": values.real, f"im_{name}": values.imag}
    numbers = np.resize(np.arange(len(functions)), values.size)
    return [
        Column("function", numbers, "function", "10d"),
        *(Column(n, x.ravel(), n.replace("_", " "), "19.12e") for n, x in parts.items()),
    ]


def draw_functions(figure: Any, result: Any) -> None:
    errors = result.estimate + result.rounding
    errors = np.where(np.isfinite(errors), errors, np.nan)
    _draw(figure, result, result.values, errors, "value, ± its error")


def draw_traces(figure: Any, result: Any) -> None:
    label = "trace, ± 2 standard errors + solver error"
    _draw(figure, result, result.trace, two_errors(result), label)


def _draw(figure: Any, result: Any, values: Any, errors: Any, label: str) -> None:
    functions = result.functions
    panel, x = figure.subplots(), np.arange(len(functions))
    is_few, values, errors = x.size <= MOST_CURVES, np.atleast_2d(values), np.atleast_2d(errors)
    parts = {"Re": np.real, "Im": np.imag} if np.iscomplexobj(values) else {"": np.real}
    for p, (row, error) in enumerate(zip(values[:MOST_CURVES], errors, strict=False)):
        for name, part in parts.items():
            title = name + f" {vector_name(result, p)}" * (len(values) > 1)
            panel.errorbar(x, part(row), error, fmt="o" if is_few else "-", lw=1, label=title)
    panel.set(xlabel="function", ylabel=label)
    if is_few:
        panel.set_xticks(x, functions)
    if len(values) * len(parts) > 1:
        panel.legend()
