"""The sheets and the plots of functions of the matrix, and of their traces."""

from typing import Any

import numpy as np

from .estimates import error_columns, two_errors
from .plots import MOST_CURVES, name_ticks, vector_name
from .sheets import Column, Sheet, count_of, facts_of, named_column

_MOST_WRITTEN = 3  # values that fit in writing below a plot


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
    """A file's rows give a function by its number, so a note says which that is."""
    names = [f"{j} is {name}" for j, name in enumerate(result.functions)]
    shown = names if len(names) <= MOST_CURVES else [*names[:2], "...", names[-1]]
    note = f"function {'; '.join(shown)}"
    return {"functions": result.functions, "inputs": (*facts.get("inputs", ()), note)}


def function_column(functions: tuple[str, ...], rows: int) -> Column:
    """Functions that share a name, as lambdas do, are shown by their numbers."""
    numbers = np.resize(np.arange(len(functions)), rows)
    if len(set(functions)) < len(functions):
        return Column("function", numbers, "function", "10d")
    return named_column("function", numbers, "function", functions)


def _value_columns(functions: tuple[str, ...], values: np.ndarray, name: str) -> list[Column]:
    parts = {name: values}
    if np.iscomplexobj(values):
        parts = {f"re_{name}": values.real, f"im_{name}": values.imag}
    return [
        function_column(functions, values.size),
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
    """Curves along the parameter of many functions of one kind, or else a point for each."""
    functions, values, errors = result.functions, np.atleast_2d(values), np.atleast_2d(errors)
    panel, sweep = figure.subplots(), _sweep(functions)
    name, x = sweep or ("function", np.arange(len(functions)))
    order, style = np.argsort(x), "-" if sweep else "o"
    parts = {"Re": np.real, "Im": np.imag} if np.iscomplexobj(values) else {"": np.real}
    for p, (row, error) in enumerate(zip(values[:MOST_CURVES], errors, strict=False)):
        for prefix, part in parts.items():
            title = prefix + f" {vector_name(result, p)}" * (len(values) > 1)
            panel.errorbar(x[order], part(row)[order], error[order], fmt=style, lw=1, label=title)
    panel.set(xlabel=name, ylabel=label)
    if not sweep:
        texts = functions
        if len(values) == 1 and x.size <= _MOST_WRITTEN:
            texts = [f"{f}\n≈ {value:.6g}" for f, value in zip(functions, values[0], strict=True)]
        name_ticks(panel.xaxis, texts, rotation=45 * (x.size > _MOST_WRITTEN))
        panel.set_xlim(-0.5, x.size - 0.5)
    if values.size == 1 and np.isfinite(values).all():  # or the axis would span only the error
        panel.axhline(0, color="0.7", lw=1)
    if len(values) * len(parts) > 1:
        panel.legend()


def _sweep(functions: tuple[str, ...]) -> tuple[str, np.ndarray] | None:
    """The parameter of many functions such as exp:T, if it is real or imaginary, and its name."""
    kinds, _, texts = zip(*(name.partition(":") for name in functions), strict=True)
    if len(functions) <= MOST_CURVES or len(set(kinds)) > 1:
        return None
    try:
        x = np.array([complex(text) for text in texts])
    except ValueError:
        return None
    if not x.imag.any():
        return f"x, in {kinds[0]}:x", x.real
    if x.real.any():
        return None
    if (x.imag <= 0).all():
        return f"t, in {kinds[0]}:−it", -x.imag
    return f"t, in {kinds[0]}:it", x.imag
