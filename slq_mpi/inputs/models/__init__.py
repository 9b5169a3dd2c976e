"""The built-in models, `name:key=value,…`. Each rank builds only its rows."""

import inspect
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ...distributed.collectives import on_root
from ...distributed.memory import check_memory
from ...distributed.partition import RowPartition
from ...errors import InputError, suggest
from ...operators.matrix import Matrix, check_size, rows_of, stored_matrix
from ...runtime.startup import Comm
from .lattices import anderson, hofstadter, laplace
from .many_body import ManyBodyModel, Shape, filling, heisenberg, hubbard, model_in_file, xxz
from .model import Model

MODELS: dict[str, Callable[..., Model | ManyBodyModel]] = {
    "heisenberg": heisenberg,
    "xxz": xxz,
    "hubbard": hubbard,
    "laplace": laplace,
    "anderson": anderson,
    "hofstadter": hofstadter,
}

_KINDS = {
    int: "a whole number",
    float: "a number",
    Fraction: "a number or a fraction",
    Shape: "a number of sites, or a rectangle such as 4x3",
    filling: "a whole number, or any",
}
_ROWS_AT_ONCE = 2**13


def build_model(spec: str, comm: Comm) -> Matrix:
    """Collective. `spec` may also be a JSON file of terms."""
    is_file = spec.lower().endswith(".json")
    model = on_root(comm, lambda: model_in_file(spec)) if is_file else parse_model(spec)
    if isinstance(model, ManyBodyModel):
        return model.built(comm, spec)
    check_size(model.n, spec)
    check_memory(comm, spec, model.n, model.n * (model.width // 2))
    partition = RowPartition.evenly(comm, model.n)

    # Room for full rows. The pages that stay untouched cost no memory.
    room = partition.size * model.width
    index = np.int32 if max(room, model.n) < 2**31 else np.int64
    starts: np.ndarray = np.zeros(partition.size + 1, index)
    columns: np.ndarray = np.empty(room, index)
    values: np.ndarray = np.empty(room, model.dtype)
    for first in range(0, partition.size, _ROWS_AT_ONCE):
        end = min(first + _ROWS_AT_ONCE, partition.size)
        terms = model.terms(np.arange(partition.start + first, partition.start + end))
        j, a = (np.array(part).T for part in zip(*terms, strict=True))
        present = a != 0
        starts[first + 1 : end + 1] = starts[first] + np.cumsum(present.sum(axis=1))
        filled = slice(starts[first], starts[end])
        columns[filled], values[filled] = j[present], a[present]
    arrays = [starts, columns, values]
    del columns, values
    return stored_matrix(rows_of(partition, arrays))


def parse_model(spec: str) -> Model | ManyBodyModel:
    name, _, settings = spec.partition(":")
    parameters = inspect.signature(MODELS[name]).parameters
    chosen: dict[str, Any] = {}
    for setting in filter(None, settings.replace(" ", "").split(",")):
        key, _, text = setting.partition("=")
        key = key.lower()  # physicists write U and J
        if key not in parameters:
            raise InputError(
                f"{name} has no option {key!r}; it has {', '.join(parameters)}."
                f"{suggest(key, parameters)}"
            )
        if key in chosen:
            raise InputError(f"{spec} gives {key} twice.")
        kind = parameters[key].annotation
        try:
            chosen[key] = kind(text)
            if kind is float and not math.isfinite(chosen[key]):
                raise ValueError
        except (ValueError, ZeroDivisionError):
            raise InputError(f"{name}: {key} must be {_KINDS[kind]}; got {text!r}.") from None
    for key, parameter in parameters.items():
        if key not in chosen and parameter.default is parameter.empty:
            raise InputError(f"{name} needs {key}, as in {name}:{key}=16.")
    return MODELS[name](**chosen)
