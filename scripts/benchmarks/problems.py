"""The benchmark's matrices, as SciPy matrices that every rank holds whole."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI
from scipy import sparse

from slq_mpi import load_matrix


def whole(source: str) -> Any:
    matrix = load_matrix(source, comm=MPI.COMM_SELF)
    return matrix.rows.as_scipy()[0].copy()


def copies(count: int) -> Any:
    block = whole("CurlCurl_0")
    return sparse.block_diag([block * (1 + k / count) for k in range(count)], format="csr")


def random_stencil(size: int, is_complex: bool = False) -> Any:
    upper, rng = (
        sparse.triu(whole(f"laplace:size={size},dim=3"), format="csr"),
        np.random.default_rng(0),
    )
    upper.data = (
        np.exp(2j * np.pi * rng.random(upper.nnz)) if is_complex else rng.normal(size=upper.nnz)
    )
    return (upper + upper.conj().T).tocsr().sorted_indices()


def problems(quick: bool) -> dict[str, Callable[[], Any]]:
    count, side, cube, sites = (2, 12, 10, 12) if quick else (110, 107, 100, 22)
    return {
        f"CurlCurl_0 × {count}": partial(copies, count),
        f"Random stencil, {side}³": partial(random_stencil, side),
        f"Heisenberg, {sites} sites": partial(whole, f"heisenberg:sites={sites}"),
        f"Anderson, {side}³": partial(whole, f"anderson:size={side},dim=3,disorder=4"),
        f"Laplace, {side}³": partial(whole, f"laplace:size={side},dim=3"),
        f"Random phases, {cube}³": partial(random_stencil, cube, True),
    }
