"""Fit the cost model of docs/clusters.md to this machine, and project it to many ranks.

    mpiexec -n 2 python scripts/cost_model.py

Give it as many ranks as a node runs in earnest, so that they compete for memory as they would.
"""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

import slq_mpi
from slq_mpi.distributed import halo

# What the projection assumes of a cluster.
RANKS_PER_NODE = 64
NODE_MEMORY = 200e9  # bytes a second
NODE_NETWORK = 12.5e9  # bytes a second: 100 Gbit/s
NETWORK_LATENCY = 2e-6  # seconds a message

CURLCURL_3 = 1_219_574, 13_544_618  # rows and nonzeros, from the collection's index
# The benchmark's tetrahedra, and a rank's ghosts and neighbours from its part `ghosts` on 64 ranks.
TETRAHEDRA = 1_000_000, 16_498_620
ON_64_RANKS = {"as generated": (212_062, 63), "ordered": (30_977, 7), "partitioned": (6_342, 15)}


class Work(NamedTuple):
    """What the average rank does in a step."""

    steps: float  # 1, for the fixed cost
    plain_bytes: float  # vectors, and entries that are stored with their columns
    packed_entries: float  # entries in runs along diagonals, whose values repeat
    ghosts: float
    rounds: float  # one exchange, and the levels of the reduction


def work(ranks: int, n: float, plain: float, packed: float, ghosts: float) -> Work:
    """From totals over all ranks. A row costs 5 doubles, and a plain entry 11 bytes."""
    rounds = 1 + math.ceil(math.log2(ranks)) if ranks > 1 else 0
    return Work(1, (40 * n + 11 * plain) / ranks, packed / ranks, ghosts / ranks, rounds)


def chain_work(sites: int, ranks: int, samples: int = 400_000) -> tuple[Work, float]:
    """The work on a Heisenberg chain, and the ranks that a rank hears from, by sampling states."""
    n, rng = math.comb(sites, sites // 2), np.random.default_rng(0)
    choose = np.array([[math.comb(i, k) for k in range(sites + 1)] for i in range(sites)])

    def owners(spins: np.ndarray) -> np.ndarray:
        rows = (spins * choose[np.arange(sites), np.cumsum(spins, axis=1)]).sum(axis=1)
        return rows * ranks // n

    spins = rng.permuted(np.tile(np.arange(sites) % 2, (samples, 1)), axis=1)
    mine, theirs = owners(spins), np.empty((samples, sites), int)
    for i in range(sites):
        swapped, j = spins.copy(), (i + 1) % sites
        swapped[:, [i, j]] = spins[:, [j, i]]
        theirs[:, i] = owners(swapped)
    state, bond = np.nonzero(theirs != mine[:, None])
    ghosts = np.unique(state * ranks + theirs[state, bond]).size / samples * n
    partners = np.unique(mine[state] * ranks + theirs[state, bond]).size / ranks
    entries = n * (1 + sites**2 / (2 * sites - 2))
    return work(ranks, n, 0, entries, ghosts), partners


def mesh(n: int, far_share: float) -> Any:
    """About 11 unlike entries a row near the diagonal, and a share of rows with one n/2 away."""
    rng = np.random.default_rng(0)
    i = np.repeat(np.arange(n), 5)
    j = np.minimum(i + rng.integers(1, 200, i.size), n - 1)
    far = np.flatnonzero(rng.random(n // 2) < far_share)
    i, j = np.append(i, far), np.append(j, far + n // 2)
    upper = sparse.csr_matrix((rng.standard_normal(i.size), (i, j)), (n, n))
    return (upper + upper.T + sparse.diags(rng.standard_normal(n))).tocsr()


def mesh_work(a: Any, ranks: int) -> Work:
    n, entries = a.shape[0], a.tocoo()
    owner = entries.row.astype(int) * ranks // n
    far = owner != entries.col.astype(int) * ranks // n
    return work(ranks, n, a.nnz, 0, np.unique(owner[far] * n + entries.col[far]).size)


def seconds_a_step(matrix: Any, comm: Any) -> float:
    """The difference between a short and a long run, which leaves out what a solve costs once."""

    def solve(steps: int) -> float:
        options = {"tol": 0, "max_iterations": steps, "comm": comm, "reorder": False}
        return slq_mpi.quadratic_form(matrix, "random:0", "circle:16", **options).seconds["solve"]

    short, long = (min(solve(steps) for _ in range(3)) for steps in (10, 160))
    return (long - short) / 150


def measure(world: Any, alone: Any) -> list[tuple[str, int, Work, float]]:
    """Each problem on all ranks together, and some on each rank by itself at the same time."""
    large = 1_200_000
    runs = []
    for sites in (12, 22, 24):
        for comm in (alone, world) if sites < 24 else (world,):
            name = f"heisenberg:sites={sites}"
            matrix = slq_mpi.load_matrix(name, comm=comm)
            time = seconds_a_step(matrix.stored(), comm)
            matrix.destroy()
            runs.append((name, comm.size, chain_work(sites, comm.size, 20_000)[0], time))
    for n, far_share in ((1000, 0), (large // 2, 0), (large, 0), (large, 0.3), (large, 1)):
        a = mesh(n, far_share)
        for comm in (alone, world) if n < large else (world,):
            name = f"mesh, n = {n:,}, {far_share:.0%} far"
            matrix = slq_mpi.load_matrix(a, comm=comm)
            runs.append((name, comm.size, mesh_work(a, comm.size), seconds_a_step(matrix, comm)))
            matrix.destroy()
    return runs


def fit(works: list[Work], times: list[float]) -> Work:
    """The seconds for a unit of each kind of work, with the least relative error."""
    relative = np.array(works) / np.array(times)[:, None]
    scale = relative.max(axis=0)
    return Work(*optimize.nnls(relative / scale, np.ones(len(times)))[0] / scale)


def project(cost: Work, load: Work, partners: float, ranks: int) -> tuple[float, float, float]:
    """Seconds a step for rows, ghost values and latency, with no overlap between them."""
    slower = max(1, RANKS_PER_NODE / NODE_MEMORY / cost.plain_bytes)
    rows = slower * (
        load.plain_bytes * cost.plain_bytes + load.packed_entries * cost.packed_entries
    )
    ghosts = slower * load.ghosts * cost.ghosts
    latency = cost.steps + load.rounds * cost.rounds
    if ranks > RANKS_PER_NODE:
        ghosts += 8 * load.ghosts * RANKS_PER_NODE / NODE_NETWORK
        latency += load.rounds * NETWORK_LATENCY
    return rows, ghosts, latency + partners * NETWORK_LATENCY


def targets(ranks: int) -> list[tuple[str, Work, float]]:
    n, entries = CURLCURL_3
    slabs = min(2 * n ** (2 / 3) * ranks, entries - n)  # two faces of a cube for each rank
    reach = 2 * math.ceil(n ** (2 / 3) * ranks / n)
    scattered = min(ranks - 1, (entries - n) / ranks)
    counted = ON_64_RANKS.items() if ranks == 64 else ()
    return [
        *(
            (f"Tetrahedra, {name}", work(ranks, *TETRAHEDRA, 0, ghosts * ranks), neighbours)
            for name, (ghosts, neighbours) in counted
        ),
        ("CurlCurl_3, banded", work(ranks, n, entries, 0, slabs), min(reach, 10)),
        ("CurlCurl_3, scattered", work(ranks, n, entries, 0, entries - n), scattered),
        ("32-site chain", *chain_work(32, ranks)),
    ]


def report(runs: list[tuple[str, int, Work, float]]) -> None:
    cost = fit([run[2] for run in runs], [run[3] for run in runs])
    print("| Problem | Ranks | Ghosts a rank | Measured, µs | Model, µs |\n|---|--:|--:|--:|--:|")
    for name, ranks, load, time in runs:
        model = np.dot(load, cost)
        print(f"| {name} | {ranks} | {load.ghosts:,.0f} | {1e6 * time:,.1f} | {1e6 * model:,.1f} |")
    print(
        f"\nc = {1e6 * cost.steps:.1f} µs, B = {1e-9 / cost.plain_bytes:.1f} GB/s, "
        f"p = {1e9 * cost.packed_entries:.2f} ns, g = {1e9 * cost.ghosts:.2f} ns, "
        f"L = {1e6 * cost.rounds:.1f} µs\n"
    )
    print("| Projection | Ranks | Ghosts a rank | Partners | Rows | Ghosts | Latency | Step, ms |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for ranks in (64, 4096):
        for name, load, partners in targets(ranks):
            parts = project(cost, load, partners, ranks)
            shares = " | ".join(f"{part / sum(parts):.0%}" for part in parts)
            counts = f"{ranks:,} | {load.ghosts:,.0f} | {partners:,.0f}"
            print(f"| {name} | {counts} | {shares} | {float(f'{1e3 * sum(parts):.2g}'):g} |")


def main() -> None:
    from mpi4py import MPI

    if MPI.COMM_WORLD.size < 2:
        raise SystemExit("Ghost values and latency need at least 2 ranks: use mpiexec.")
    warnings.simplefilter("ignore", slq_mpi.AccuracyWarning)  # no run is meant to converge
    halo.LEAST_TO_SHARE = math.inf  # ghost values are copied, as they are between nodes
    runs = measure(MPI.COMM_WORLD, MPI.COMM_SELF)
    if MPI.COMM_WORLD.rank == 0:
        report(runs)


if __name__ == "__main__":
    main()
