"""The built-in models, `name:key=value,…`. Each rank builds only its rows."""

import inspect
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from ...distributed.memory import check_memory
from ...distributed.partition import RowPartition
from ...distributed.rows import LocalRows
from ...errors import InputError, suggest
from ...operators.matrix import Matrix, check_size, stored_matrix
from ...runtime.startup import Comm
from .heisenberg import heisenberg
from .lattices import anderson, hofstadter, laplace
from .model import Model

MODELS: dict[str, Callable[..., Model]] = {
    "heisenberg": heisenberg,
    "laplace": laplace,
    "anderson": anderson,
    "hofstadter": hofstadter,
}

_KINDS = {int: "a whole number", float: "a number", Fraction: "a number or a fraction"}
_ROWS_AT_ONCE = 2**13


def build_model(spec: str, comm: Comm) -> Matrix:
    """Collective."""
    model = parse_model(spec)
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
    for array in (columns, values):  # in place; SciPy would copy a view of less than half
        array.resize(starts[-1], refcheck=False)
    rows = sparse.csr_matrix((partition.size, model.n), dtype=model.dtype)
    rows.indptr, rows.indices, rows.data = starts, columns, values
    del columns, values, array
    rows.has_canonical_format = rows.has_sorted_indices = False
    return stored_matrix(LocalRows.from_csr(partition, rows))


def parse_model(spec: str) -> Model:
    name, _, settings = spec.partition(":")
    parameters = inspect.signature(MODELS[name]).parameters
    chosen: dict[str, Any] = {}
    for setting in filter(None, settings.replace(" ", "").split(",")):
        key, _, text = setting.partition("=")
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
