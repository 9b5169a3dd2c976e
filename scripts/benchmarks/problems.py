"""The benchmark's matrices. Each is made once, and kept in a file that every rival reads."""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import Delaunay

from slq_mpi import load_matrix

FOLDER = Path(os.environ.get("BENCHMARK_FILES", Path(tempfile.gettempdir()) / "slq-benchmark"))

# Bonds (a, b, dx, dy), from site a of a cell to site b of the cell dx, dy further on.
HONEYCOMB = [(0, 1, 0, 0), (1, 0, 1, 0), (1, 0, 0, 1)]
KAGOME = [(0, 1, 0, 0), (0, 2, 0, 0), (1, 2, 0, 0), (1, 0, 1, 0), (2, 0, 0, 1), (1, 2, 1, -1)]
TWO_SPINS = [(a, b, dx, 1 - dx) for a in (0, 1) for b in (0, 1) for dx in (0, 1)]


def whole(source: str) -> Any:
    matrix = load_matrix(source, comm=MPI.COMM_SELF)
    return matrix.stored().rows.as_scipy()[0].copy()


def copies(count: int) -> Any:
    block = whole("CurlCurl_0")
    return sparse.block_diag([block * (1 + k / count) for k in range(count)], format="csr")


def random_stencil(size: int, is_complex: bool = False) -> Any:
    upper, rng = sparse.triu(whole(f"laplace:size={size},dim=3"), 0), np.random.default_rng(0)
    upper.data = (
        np.exp(2j * np.pi * rng.random(upper.nnz)) if is_complex else rng.normal(size=upper.nnz)
    )
    return upper + upper.conj().T


def _edges(cells: np.ndarray) -> Any:
    """The upper triangle of a mesh's graph."""
    cells, n = np.sort(cells), cells.max() + 1
    i, j = np.hstack([cells.T[list(pair)] for pair in combinations(range(cells.shape[1]), 2)])
    return sparse.csr_matrix((np.ones(i.size), (i, j)), (n, n))


def mesh(points: int, dim: int, refinements: int = 0) -> Any:
    """A graph Laplacian with random weights. Refining triangles numbers the new nodes last."""
    rng = np.random.default_rng(0)
    cells = Delaunay(rng.random((points, dim))).simplices
    for _ in range(refinements):
        middles = _edges(cells)
        middles.data = middles.shape[0] + np.arange(middles.nnz)
        a, b, c = np.sort(cells).T
        ab, ac, bc = (np.asarray(middles[i, j]).ravel() for i, j in ((a, b), (a, c), (b, c)))
        cells = np.hstack([[a, ab, ac], [b, ab, bc], [c, ac, bc], [ab, ac, bc]]).T
    upper = _edges(cells)
    upper.data = rng.uniform(0.5, 1.5, upper.nnz)
    weights = upper + upper.T
    return sparse.diags(np.asarray(weights.sum(axis=1)).ravel()) - weights


def lattice(bonds: list[tuple[int, ...]], n: int, hopping: Any = -1.0, vacant: float = 0) -> Any:
    """Periodic, with about n sites. Those of a cell are adjacent rows; a vacant one has no row."""
    sites = 1 + np.max(np.array(bonds)[:, :2])
    side = int(np.ceil(np.sqrt(n / sites / (1 - vacant))))
    y, x = np.divmod(np.arange(side**2), side)
    i = np.hstack([(y * side + x) * sites + a for a, *_ in bonds])
    j = np.hstack(
        [((y + dy) % side * side + (x + dx) % side) * sites + b for _, b, dx, dy in bonds]
    )
    values = np.repeat(np.broadcast_to(hopping, len(bonds)), side**2)
    half = sparse.csr_matrix((values, (i, j)), (sites * side**2,) * 2)
    kept = np.random.default_rng(0).random(half.shape[0]) >= vacant
    return (half + half.conj().T)[kept][:, kept]


def chain_in_fields(sites: int) -> Any:
    """The Heisenberg ring at Sz = 0, plus Σ h_i S^z_i with random h_i."""
    states = np.arange(2**sites, dtype=np.int32)
    states = states[sum(states >> i & 1 for i in range(sites)) == sites // 2]
    fields = np.random.default_rng(0).uniform(-3, 3, sites)
    energies = sum(h * ((states >> i & 1) - 0.5) for i, h in enumerate(fields))
    return whole(f"heisenberg:sites={sites}") + sparse.diags(energies)


def renumbered(name: str, quick: bool, is_shuffled: bool) -> Any:
    a = sparse.load_npz(file_of(name, quick, MPI.COMM_SELF))
    rng = np.random.default_rng(0)
    order = rng.permutation(a.shape[0]) if is_shuffled else reverse_cuthill_mckee(a, True)
    return a[order][:, order]


def problems(quick: bool) -> dict[str, Callable[[], Any]]:
    count, side, cube, sites, n = (2, 12, 10, 12, 2000) if quick else (110, 107, 100, 22, 10**6)
    spin_orbit = [-1, -1, 0.3j, 0.3, 0.3j, -0.3, -1, -1]
    meshes = {
        "Triangles": partial(mesh, n * 76 // 1000, 2, 2),
        "Tetrahedra": partial(mesh, n, 3),
    }
    made: dict[str, Callable[[], Any]] = {}
    for name, make in meshes.items():
        made[f"{name}, ordered"] = partial(renumbered, f"{name}, as generated", quick, False)
        made[f"{name}, as generated"] = make
    return made | {
        "Triangles, shuffled": partial(renumbered, "Triangles, as generated", quick, True),
        "Honeycomb": partial(lattice, HONEYCOMB, n),
        "Kagome": partial(lattice, KAGOME, n),
        "Two spins a site": partial(lattice, TWO_SPINS, n, spin_orbit),
        "Honeycomb, 5% vacant": partial(lattice, HONEYCOMB, n, vacant=0.05),
        "Spin chain in fields": partial(chain_in_fields, sites),
        "CurlCurl_0 copies": partial(copies, count),
        "Random stencil": partial(random_stencil, side),
        "Heisenberg": partial(whole, f"heisenberg:sites={sites}"),
        "Anderson": partial(whole, f"anderson:size={side},dim=3,disorder=4"),
        "Laplace": partial(whole, f"laplace:size={side},dim=3"),
        "Random phases": partial(random_stencil, cube, True),
    }


def file_of(name: str, quick: bool, comm: Any) -> Path:
    """Collective. The problem's file, which rank 0 makes if it is not there."""
    path = FOLDER / f"{name}{', small' * quick}.npz"
    if comm.rank == 0 and not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        a, draft = sparse.csr_matrix(problems(quick)[name]()), path.with_suffix(".draft.npz")
        sparse.save_npz(draft, a.sorted_indices(), compressed=False)
        draft.rename(path)
    comm.Barrier()
    return path
