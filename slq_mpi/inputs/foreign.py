"""Other packages' matrices and vectors. Each is known by what it offers, and none is imported."""

from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError
from .numbers import as_numbers


def stored_form(thing: Any) -> Any:
    """The SciPy matrix that `thing` stores or stands for, or else `thing` itself."""
    if sparse.issparse(thing):
        return thing
    if hasattr(thing, "finalized"):  # kwant's Builder
        thing = thing.finalized()
    if hasattr(thing, "hamiltonian_submatrix"):
        return _kwant_hamiltonian(thing)
    if hasattr(thing, "isket"):  # QuTiP's Qobj, whose `data` was a SciPy matrix up to version 4
        thing = thing.dag() if thing.isbra else thing
        return thing.to("csr").data_as("csr_matrix") if hasattr(thing, "data_as") else thing.data
    if hasattr(thing, "is_directed") and hasattr(thing, "adj"):
        return _adjacency(thing)
    if hasattr(thing, "tocsr"):  # QuSpin's operators, and other sparse arrays
        if getattr(thing, "dynamic", None):
            raise InputError("This Hamiltonian depends on time. Give H.tocsr(time=t) for one time.")
        return thing.tocsr()
    return thing


def product_of(thing: Any) -> Any:
    """The function x ↦ A x of an operator that has no entries to give, or else None."""
    if hasattr(thing, "shape") and hasattr(thing, "matvec"):
        return thing.matvec
    if callable(thing):
        return thing
    if hasattr(thing, "shape") and not (sparse.issparse(thing) or hasattr(thing, "__array__")):
        return getattr(thing, "dot", None) or getattr(thing, "__matmul__", None)
    return None


def dense_vectors(thing: Any) -> Any:
    """A sparse column or a ket as a flat array, several columns as a table, or else `thing`."""
    if not sparse.issparse(stored := stored_form(thing)):
        return thing
    table = stored.toarray()
    return table.ravel() if 1 in table.shape else table


def _kwant_hamiltonian(system: Any) -> Any:
    try:
        return system.hamiltonian_submatrix(sparse=True)
    except Exception as error:  # kwant calls the user's functions
        raise InputError(
            f"The system gives no Hamiltonian: {' '.join(str(error).split()):.300} If it has "
            "parameters, give system.hamiltonian_submatrix(params=..., sparse=True)."
        ) from None


def _adjacency(graph: Any) -> Any:
    """Of a NetworkX graph: rows in the order of its nodes, and entries its weights, or 1."""
    row_of = {node: row for row, node in enumerate(graph)}
    edges = [
        (row_of[a], row_of[b], weight) for a, b, weight in graph.edges(data="weight", default=1)
    ]
    i, j = (np.array([edge[k] for edge in edges], np.int64) for k in (0, 1))
    weights = as_numbers([edge[2] for edge in edges], "The graph's weights")
    given = sparse.csr_matrix((weights, (i, j)), (len(row_of),) * 2)
    return given if graph.is_directed() else given + given.T - sparse.diags(given.diagonal())
