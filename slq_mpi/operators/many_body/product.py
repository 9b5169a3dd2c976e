"""y = A x across ranks, in rounds, so that a rank holds few of the others' blocks at a time.

While one round's batches are multiplied, the next round's blocks are on their way. Where x is in
shared memory, the blocks of ranks on the same machine are read where they lie.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...kernels import many_body
from ...kernels.many_body import BATCH, GHOST, IDENTITY, LISTED, NEIGHBOUR, TIMES_I
from ...runtime.startup import mpi
from .basis import Basis
from .neighbours import SharedVectors
from .strings import Sum
from .tables import Tables

DOUBLES_A_ROUND = 2**17  # of a rank's own rows
_TAG = 32699  # not one of those with which runtime/abort.py ends a job
_NO_BLOCKS, _NO_BATCHES = np.zeros((0, 3), np.int64), np.zeros(0, BATCH)


class Update(NamedTuple):
    """Has a product first set x = a y + b t + c x, and put each block's x·x, x·y, x·t in `sums`."""

    t: np.ndarray | None = None
    is_due: np.ndarray | None = None  # for each block: whether it has yet to be set
    sums: np.ndarray | None = None
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0


class _Round(NamedTuple):
    batches: np.ndarray
    packed: np.ndarray  # for each block to send: its number, and where it begins and ends
    received: list[tuple[int, slice]]  # for each other rank, the place in the buffer
    sent: list[tuple[int, slice]]


class Product:
    """Collective. An operator from one basis to another, on vectors of `doubles` doubles a state.

    With `shared`, x must be one of those vectors, and must stay as it is until all ranks are done.
    """

    def __init__(
        self,
        operator: Sum,
        target: Basis,
        source: Basis,
        doubles: int,
        is_hermitian: bool = False,
        shared: SharedVectors | None = None,
    ) -> None:
        self._comm, self._source, self._doubles = target.partition.comm, source, doubles
        self._tables = tables = Tables(operator, target, source, doubles, is_hermitian)
        self.blocks = tables.block_starts.size - 1
        own, sources = source.own_blocks, tables.sources
        owners, near = source.owners(sources), shared.offsets if shared else {self._comm.rank: 0}
        is_near, bases = np.isin(owners, list(near)), np.zeros(self._comm.size, np.int64)
        bases[list(near)] = list(near.values())
        bases -= doubles * source.partition.offsets[:-1]
        others = np.where(is_near, NEIGHBOUR, GHOST)
        tables.links["block"] = np.where(owners == self._comm.rank, sources - own.start, others)
        tables.links["offset"] = bases[owners] + doubles * source.starts[sources]
        self._machine = shared.machine if shared else None
        # Packing nothing of a block only updates it. The first blocks come last, to stay in cache.
        self._every_block = np.outer(np.arange(self.blocks)[::-1], [1, 0, 0])

        count = -(-doubles * int(np.diff(target.partition.offsets).max()) // DOUBLES_A_ROUND)
        has_messages = self._comm.allreduce(not is_near.all())
        self._rounds = self._plan(count if has_messages else 1, np.flatnonzero(~is_near))
        longest = [
            max(
                (place.stop for each in self._rounds for _, place in getattr(each, name)), default=0
            )
            for name in ("received", "sent")
        ]
        self._ghosts, self._outgoing = (np.zeros((2, size)) for size in longest)

    def apply(self, x: np.ndarray, y: np.ndarray, update: Update = Update()) -> None:  # noqa: B008
        """Collective. x and y are this rank's doubles."""
        sweep = many_body.compiled.sweep if many_body.compiled else self._in_numpy
        arguments, wait = (*self._tables.arguments(), x, y, *update), mpi().Request.Waitall
        sends: list[list[Any]] = [[], []]

        def post(r: int) -> list[Any]:
            if r == len(self._rounds):
                return []
            _, packed, received, sent = self._rounds[r]
            ghosts, outgoing = self._ghosts[r % 2], self._outgoing[r % 2]
            receives = [self._comm.Irecv(ghosts[place], rank, _TAG) for rank, place in received]
            wait(sends[r % 2])
            sweep(*arguments, packed, _NO_BATCHES, outgoing)
            sends[r % 2] = [self._comm.Isend(outgoing[place], rank, _TAG) for rank, place in sent]
            return receives

        arriving = post(0)
        if self._machine is not None:
            sweep(*arguments, self._every_block, _NO_BATCHES, self._outgoing[0])
            self._machine.Barrier()
        for r, each in enumerate(self._rounds):
            due, arriving = arriving, post(r + 1)
            wait(due)
            sweep(*arguments, _NO_BLOCKS, each.batches, self._ghosts[r % 2])
        wait(sends[0] + sends[1])

    def _offsets(self, blocks: np.ndarray) -> np.ndarray:
        return self._doubles * (self._source.starts[blocks] - self._source.partition.start)

    def _plan(self, count: int, remote: np.ndarray) -> list[_Round]:
        """Cut the batches into rounds, tell the owners what each needs, and point the `remote`
        links at the buffer."""
        tables, source = self._tables, self._source
        blocks = tables.batches["blocks"]
        work = np.cumsum(np.append(np.diff(tables.block_starts), 0)[blocks].sum(axis=1))
        of_batch = (work - 1) * count // max(tables.block_starts[-1], 1)
        of_block = np.zeros(self.blocks + 1, np.int64)
        of_block[blocks] = of_batch[:, None]
        of_link = of_block[np.searchsorted(tables.link_starts, remote, side="right") - 1]

        # A block that is needed in a round is named by round × total + block.
        total = source.highs.size
        needed, where = np.unique(of_link * total + tables.sources[remote], return_inverse=True)
        owners = source.owners(needed % total)
        asked = self._comm.alltoall([needed[owners == rank] for rank in range(self._comm.size)])
        offsets, received = self._layout(needed, owners, count)
        tables.links["offset"][remote] = offsets[where]

        askers = np.repeat(np.arange(self._comm.size), [x.size for x in asked])
        order = np.argsort(np.concatenate(asked) // total, kind="stable")
        given = np.concatenate(asked)[order]
        sent, own = self._layout(given, askers[order], count)[1], given % total
        packed = np.column_stack(
            [own - source.own_blocks.start, self._offsets(own), self._offsets(own + 1)]
        )
        later = np.arange(1, count)
        batches = np.split(tables.batches, np.searchsorted(of_batch, later))
        return list(
            map(
                _Round,
                batches,
                np.split(packed, np.searchsorted(given // total, later)),
                received,
                sent,
            )
        )

    def _layout(
        self, names: np.ndarray, ranks: np.ndarray, count: int
    ) -> tuple[np.ndarray, list[list[tuple[int, slice]]]]:
        """Each block's offset in its round's buffer, and each round's messages. The blocks come
        sorted by round, and then by rank."""
        rounds, blocks = np.divmod(names, self._source.highs.size)
        ends = np.append(0, np.cumsum(self._offsets(blocks + 1) - self._offsets(blocks)))
        bases = ends[np.searchsorted(rounds, np.arange(count))]
        messages: list[list[tuple[int, slice]]] = [[] for _ in range(count)]
        firsts = np.flatnonzero(np.diff(rounds * self._comm.size + ranks, prepend=-1))
        for first, end in pairwise([*firsts, names.size]):
            r = rounds[first]
            messages[r].append(
                (int(ranks[first]), slice(*(ends[[first, end]] - bases[r]).tolist()))
            )
        return ends[:-1] - bases[rounds], messages

    def _in_numpy(self, *arguments: Any) -> None:
        """The compiled sweep's twin for a plain product with no tile, where it is not built."""
        tables, (x, y, *_, packed, batches, buffer) = self._tables, arguments[11:]
        if len(packed):
            outgoing = np.concatenate([x[first:end] for _, first, end in packed])
            buffer[: outgoing.size] = outgoing
        for block in batches["blocks"][batches["blocks"] >= 0]:
            out = y[slice(*tables.block_starts[block : block + 2])]
            out[:] = 0
            for link in tables.links[slice(*tables.link_starts[block : block + 2])].tolist():
                offset, factor, piece, own = link
                source = (buffer if own < 0 else x)[offset:]
                if piece == IDENTITY:
                    out += factor * source[: out.size]
                elif piece == TIMES_I:
                    out += (1j * factor * source[: out.size].view(complex)).view(float)
                else:
                    runs = tables.runs[slice(*tables.piece_starts[piece : piece + 2])]
                    for row, column, length, value in runs.tolist():
                        i, j = row + np.arange(length), column + np.arange(length)
                        if row == LISTED:
                            i, j = tables.entries["row"][j], tables.entries["column"][j]
                        out[i] += factor * value * source[j]
