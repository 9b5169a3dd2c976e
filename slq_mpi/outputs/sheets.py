"""Each kind of result as named facts, arrays and columns, which tables and files then show."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..quantities.evaluation import Evaluation

FORMAT = 1
_FACTS = (
    "method",
    "kernel",
    "n",
    "ranks",
    "iterations",
    "tol",
    "stop",
    "delay",
    "probes",
    "eta",
    "nodes",
    "saved",
    "sigma",
    "pairs_by",
    "inputs",
    "notes",
    "seconds",
    "warnings",
)
_ERRORS = ("bound", "rounding", "mu", "nu")


@dataclass(frozen=True)
class Column:
    """One with a `heading` is in the table, in this `style`. All are in a CSV file.

    With `texts`, the table shows `texts[value]`, and files still hold the number.
    """

    name: str
    values: np.ndarray
    heading: str | None = None
    style: str = "8.1e"
    texts: Sequence[str] = ()

    def cell(self, value: Any) -> str:
        return format(self.texts[value] if self.texts else value, self.style)


def named_column(name: str, numbers: np.ndarray, heading: str, texts: Sequence[str]) -> Column:
    """A column of indices into `texts`, as wide as the longest, with room for the heading's #."""
    return Column(name, numbers, heading, f">{2 + max(map(len, (heading, *texts)))}", texts)


@dataclass(frozen=True)
class Sheet:
    """The first `plain` columns after the `labels` make a .dat file."""

    subject: str
    facts: dict[str, Any]
    arrays: dict[str, Any]
    columns: list[Column]
    plain: int
    labels: list[Column] = field(default_factory=list)  # which vector or pair a row belongs to
    unconverged: np.ndarray | None = None

    @property
    def rows(self) -> int:
        return self.columns[0].values.size


def count_of(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def values_sheet(result: Evaluation, **facts: Any) -> Sheet:
    names = ("shifts", "values", *_ERRORS, "residual", "steps", "converged")
    arrays = {name: getattr(result, name) for name in names}
    if history := getattr(result, "history", None):
        arrays |= {f"history_{name}": array for name, array in vars(history).items()}
    if seeds := getattr(result, "seeds", None):
        arrays["seeds"] = np.array(seeds)

    shape, method = result.values.shape, getattr(result, "method", "lanczos")
    z, values = np.broadcast_to(result.shifts, shape).ravel(), result.values.ravel()
    hidden = {"lanczos": ("residual",), "direct": ("mu", "nu")}.get(method, ("mu",))
    columns = [
        Column("re_z", z.real, "Re z", "12.6g"),
        Column("im_z", z.imag, "Im z", "12.6g"),
        Column("re_g", values.real, "Re G", "19.12e"),
        Column("im_g", values.imag, "Im G", "19.12e"),
        *(
            Column(name, arrays[name].ravel(), None if name in hidden else name)
            for name in (*_ERRORS, "residual")
        ),
        Column("steps", result.steps.ravel(), "steps", "6d"),
        Column("converged", result.converged.ravel().astype(int)),
    ]
    labels = _labels({1: (), 2: ("vector",), 3: ("p", "q")}[len(shape)], shape)
    subject = count_of(result.shifts.size, "shift")
    return Sheet(
        subject, facts_of(result) | facts, arrays, columns, 4, labels, ~result.converged.ravel()
    )


def poles_sheet(poles: np.ndarray, weights: np.ndarray, n: int) -> Sheet:
    """`weights` is [pole], or [pole][p][q]."""
    flat, labels = np.moveaxis(weights, 0, -1), []
    columns = [
        Column("pole", np.broadcast_to(poles, flat.shape).ravel(), "pole", "22.15e"),
        Column("weight", flat.real.ravel(), "weight", "22.15e"),
    ]
    if np.iscomplexobj(weights):
        columns.append(Column("im_weight", flat.imag.ravel(), "Im weight", "22.15e"))
    if weights.ndim > 1:
        labels = _labels(("p", "q"), flat.shape)
    arrays, facts = {"poles": poles, "weights": weights}, {"format": FORMAT, "n": n}
    return Sheet(count_of(poles.size, "pole"), facts, arrays, columns, len(columns), labels)


def _labels(axes: tuple[str, ...], shape: tuple[int, ...]) -> list[Column]:
    """The indices along the first axes, for each element of an array of this shape."""
    return [
        Column(name, np.broadcast_to(place, shape).ravel(), name, f"{len(name) + 2}d")
        for name, place in zip(axes, np.indices(shape, sparse=True), strict=False)
    ]


def facts_of(result: Any) -> dict[str, Any]:
    facts = {
        name: getattr(result, name) for name in _FACTS if getattr(result, name, None) is not None
    }
    return {"format": FORMAT, "status": str(result.status), "method": "lanczos", **facts}
