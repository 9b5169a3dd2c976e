"""Dealing rows to ranks so that few values cross, with no rank holding the matrix's graph.

The ranks grow small cells around random rows. Rank 0 then cuts the graph of the cells, which is at
least a hundred times smaller, in halves and halves again.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..runtime.heap import release_freed_memory
from ..runtime.startup import mpi
from .collectives import on_root
from .halo import Ghosts
from .locality import entries_of, hub_length
from .rows import LocalRows

LEAST_CELL = 128  # rows on average
MOST_LEVELS = 1000
SAMPLED = 400  # entries of a cell, from which its neighbours are found
MOST_LOAD = 1.2  # of the average


def better_ranks(rows: LocalRows) -> tuple[np.ndarray, np.ndarray] | None:
    """Collective. A rank for each row and its cell, or None unless half as many entries cross."""
    partition, comm = rows.partition, rows.partition.comm
    wanted = min(partition.n / LEAST_CELL, max(4096, 128 * comm.size))  # cells
    if wanted < 8 * comm.size:  # too few to share out evenly
        return None
    release_freed_memory()
    lengths = rows.lengths
    is_hub = lengths > comm.allreduce(hub_length(rows), op=mpi().MAX)
    rng = np.random.default_rng(comm.rank)
    seeds = np.flatnonzero((rng.random(partition.size) < wanted / partition.n) & ~is_hub)
    firsts = np.cumsum([0, *comm.allgather(seeds.size)])
    count = int(firsts[-1])
    cells = _grow_cells(rows, seeds, firsts[comm.rank], is_hub)

    # What no cell has reached stays where it is, as cell `count + rank`.
    cells[cells < 0] = count + comm.rank
    loads = np.bincount(cells, lengths + 1, count + comm.size).astype(float)
    comm.Allreduce(mpi().IN_PLACE, loads)
    share = min(1.0, SAMPLED * wanted / loads.sum())
    sampled = np.flatnonzero((rng.random(partition.size) < share) & ~is_hub)
    (i, j), (far_i, far_j) = (entries_of(block, sampled) for block in (rows.own, rows.ghost))
    ends = (
        cells[sampled[np.append(i, far_i)]],
        np.append(cells[j], Ghosts(rows).values(cells)[far_j]),
    )
    joins = ends[0] != ends[1]
    mine = np.ones(joins.sum()), (ends[0][joins], ends[1][joins])
    graph = comm.reduce(sparse.csr_matrix(mine, (loads.size,) * 2))
    crossing = comm.allreduce(far_i.size)

    def cut() -> np.ndarray | None:
        ranks = np.arange(-count, comm.size).clip(0)
        room = (loads.sum() / comm.size - loads[count:]).clip(1)
        _bisect((graph + graph.T)[:count, :count], loads, np.arange(count), room, 0, ranks)
        edges = graph.tocoo()
        is_better = 2 * edges.data[ranks[edges.row] != ranks[edges.col]].sum() < crossing
        is_even = np.bincount(ranks, loads).max() <= MOST_LOAD * loads.sum() / comm.size
        return ranks if is_better and is_even else None

    ranks = on_root(comm, cut)
    return None if ranks is None else (ranks[cells], cells)


def _grow_cells(rows: LocalRows, seeds: np.ndarray, first: int, is_hub: np.ndarray) -> np.ndarray:
    """Collective. The number of the seed nearest to each row, or −1, by one search from all."""
    partition = rows.partition
    cells, front = np.full(partition.size, -1, np.int32), seeds
    cells[seeds] = first + np.arange(seeds.size)
    is_told = np.zeros(rows.ghosts.size, bool)
    for _ in range(MOST_LEVELS):
        if not partition.comm.allreduce(front.size):
            break
        i, j = entries_of(rows.ghost, front)
        new = _one_of_each(j, ~is_told[j], is_told.size)
        is_told[j[new]] = True
        far, far_cells = partition.route(rows.ghosts[j[new]], cells[front[i[new]]])
        i, j = entries_of(rows.own, front)
        reaching, j = np.append(cells[front][i], far_cells), np.append(j, far - partition.start)
        new = _one_of_each(j, cells[j] < 0, cells.size)
        cells[j[new]], front = reaching[new], np.sort(j[new])
        front = front[~is_hub[front]]
    return cells


def _one_of_each(places: np.ndarray, is_open: np.ndarray, size: int) -> np.ndarray:
    """The index of one occurrence of each open place, found with no sorting."""
    which, last = np.flatnonzero(is_open), np.empty(size, np.int64)
    last[places[which]] = which
    return which[last[places[which]] == which]


def _bisect(
    graph: Any,
    loads: np.ndarray,
    cells: np.ndarray,
    room: np.ndarray,
    first: int,
    ranks: np.ndarray,
) -> None:
    """Give `cells`, whose graph this is, to the ranks from `first` on, in proportion to `room`."""
    if room.size == 1 or not cells.size:
        ranks[cells] = first
        return
    order, half = _along_longest_axis(graph), room.size // 2
    before = np.cumsum(loads[cells[order]])
    cut = np.searchsorted(before, before[-1] * room[:half].sum() / room.sum())
    for part, share, rank in (
        (order[:cut], room[:half], first),
        (order[cut:], room[half:], first + half),
    ):
        _bisect(graph[part][:, part], loads, cells[part], share, rank, ranks)


def _along_longest_axis(graph: Any) -> np.ndarray:
    """The vertices, by component and then by a guess at the Fiedler vector.

    That is the difference of the distances from two far ends, smoothed. An edge that stands for
    many entries is short, so that a few stray ones make no short cut.
    """
    components = csgraph.connected_components(graph, directed=False)[1]
    lengths, ends = graph.power(-0.5), np.unique(components, return_index=True)[1]
    lasts = np.cumsum(np.bincount(components)) - 1
    distances = []
    for _ in range(3):
        distances.append(csgraph.dijkstra(lengths, indices=ends, min_only=True))
        ends = np.lexsort((distances[-1], components))[lasts]
    x, degrees = distances[1] - distances[2], graph @ np.ones(components.size) + 1
    for _ in range(60):
        x = (x + (graph @ x + x) / degrees) / 2
    return np.lexsort((x, components))
