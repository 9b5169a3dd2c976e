"""Which rank owns which rows, and sending entries to their owners."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..runtime.startup import Comm
from .memory import check_entries

LONGEST_MESSAGE = 2**31 - 1  # elements


@dataclass(frozen=True, eq=False)
class RowPartition:
    """Rank r owns rows offsets[r] up to offsets[r + 1], which may be none."""

    comm: Comm
    offsets: np.ndarray

    @classmethod
    def evenly(cls, comm: Comm, n: int) -> "RowPartition":
        return cls(comm, np.arange(comm.size + 1) * n // comm.size)

    @classmethod
    def by_work(cls, comm: Comm, edges: np.ndarray, entries_before: np.ndarray) -> "RowPartition":
        """Cut at `edges`, so that ranks get equal work. A row weighs one more than its entries."""
        work = entries_before.astype(np.int64) + edges
        shares = np.arange(comm.size + 1) * int(work[-1]) // comm.size
        cuts = np.searchsorted(work, shares)
        check_entries(int(np.diff(entries_before[cuts]).max()))
        return cls(comm, edges[cuts].astype(np.int64))

    @classmethod
    def for_entries(cls, comm: Comm, n: int, *rows: np.ndarray) -> "RowPartition":
        """Collective. Split by work, given the rows of entries that lie on any rank."""
        edges = row_bins(n, comm.size)
        width = int(edges[1])
        mine = np.zeros(edges.size, np.int64)
        for part in rows:
            mine[1:] += np.bincount(part // width, minlength=edges.size - 1)
        counts = np.empty_like(mine)
        comm.Allreduce(mine, counts)
        return cls.by_work(comm, edges, np.cumsum(counts))

    @property
    def n(self) -> int:
        return int(self.offsets[-1])

    @property
    def start(self) -> int:
        return int(self.offsets[self.comm.rank])

    @property
    def stop(self) -> int:
        return int(self.offsets[self.comm.rank + 1])

    @property
    def size(self) -> int:
        return self.stop - self.start

    def owners(self, rows: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.offsets[1:].astype(rows.dtype), rows, side="right")

    def route(self, rows: np.ndarray, *others: np.ndarray) -> list[np.ndarray]:
        """Collective. Send element i of each array to the owner of rows[i].

        Returns what came, in the order of the senders. Most elements usually stay, unsorted.
        """
        comm = self.comm
        if comm.size == 1:
            return [rows, *others]
        stays = (rows >= self.start) & (rows < self.stop)
        leaving = np.flatnonzero(~stays)
        owners = self.owners(rows[leaving]).astype(np.min_scalar_type(comm.size))  # sorts fast
        leaving = leaving[np.argsort(owners, kind="stable")]
        sent = np.bincount(owners, minlength=comm.size)
        received = np.empty_like(sent)
        comm.Alltoall(sent, received)
        kept = (np.arange(comm.size) == comm.rank) * (rows.size - leaving.size)
        places = np.append(0, np.cumsum(received + kept))
        if comm.allreduce(max(int(places[-1]), leaving.size) > LONGEST_MESSAGE):
            raise InputError(
                f"A rank would exchange more than {LONGEST_MESSAGE:,} entries at once, which MPI "
                "cannot count. Use more ranks."
            )
        arrived = []
        for array in (rows, *others):
            arrived.append(np.empty(places[-1], array.dtype))
            arrived[-1][places[comm.rank] : places[comm.rank + 1]] = array[stays]
            comm.Alltoallv([array[leaving], sent], [arrived[-1], (received, places[:-1])])
        return arrived


def row_bins(n: int, ranks: int) -> np.ndarray:
    """The edges of equal bins of rows, at which a split may cut. n may be too large to list."""
    bins = min(1024 * ranks, max(2**18, 8 * ranks))  # every rank holds a count for each bin
    return np.append(np.arange(0, n, -(-n // bins)), n)
