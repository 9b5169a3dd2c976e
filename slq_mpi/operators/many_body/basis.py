"""The states of a sector in ascending order, cut into blocks that share their high bits.

Spin i is bit i, which is set if the spin is up. Fermion (i, ↑) is bit i, and (i, ↓) bit sites + i.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...distributed.partition import RowPartition
from ...runtime.startup import Comm
from .strings import String, bit_counts

LONGEST_BLOCK = 3500  # a tile of 8 then fits in the second-level cache
LONGEST_OF_ONE_KIND = 2**14  # a cut between ↑ and ↓ severs no hopping, and is worth a longer block
BLOCKS_PER_RANK = 16


@dataclass(frozen=True)
class Sector:
    """`counts` has the number of set bits for each kind, or None where it is free."""

    sites: int
    counts: tuple[int | None, ...]  # (up,) for spins, and (up, down) for fermions

    @property
    def is_fermion(self) -> bool:
        return len(self.counts) == 2

    @property
    def size(self) -> int:
        return math.prod(2**self.sites if k is None else _comb(self.sites, k) for k in self.counts)

    @property
    def masks(self) -> list[int]:
        return [(2**self.sites - 1) << kind * self.sites for kind in range(len(self.counts))]

    def after(self, string: String) -> "Sector":
        """The sector that a string leads to, which may be empty."""
        pairs = zip(self.counts, self.masks, strict=True)
        return replace(
            self, counts=tuple(k if k is None else k + string.change(m) for k, m in pairs)
        )

    def low_bits(self, cut: int) -> list[int]:
        """How many bits of each kind lie below a cut."""
        return [min(max(cut - i * self.sites, 0), self.sites) for i in range(len(self.counts))]

    def longest_block(self, cut: int) -> int:
        def most(low: int, k: int | None) -> int:
            if k is None:
                return 2**low
            return math.comb(low, min(max(low // 2, k - self.sites + low), k))

        return math.prod(map(most, self.low_bits(cut), self.counts))

    def best_cut(self, ranks: int) -> int:
        share = max(self.size // (BLOCKS_PER_RANK * ranks), 1)
        between = self.longest_block(self.sites) if self.is_fermion else 0
        if LONGEST_BLOCK // 16 <= between <= min(LONGEST_OF_ONE_KIND, share):
            return self.sites
        cuts = range(len(self.counts) * self.sites + 1)
        return max(cut for cut in cuts if self.longest_block(cut) <= min(LONGEST_BLOCK, share))


class Basis:
    """Block b has the states highs[b] << cut | lows[groups[b]], in rows from starts[b].

    Rank r owns the blocks from owned[r] up to owned[r + 1].
    """

    def __init__(self, sector: Sector, comm: Comm, cut: int) -> None:
        self.sector, self.cut = sector, cut
        sites, kinds = sector.sites, list(zip(sector.low_bits(cut), sector.counts, strict=True))
        dtype = np.int64 if max(cut, len(kinds) * sites - cut) < 63 else object
        self.highs = _states(
            [
                (sites - low, 0, sites) if k is None else (sites - low, k - low, k)
                for low, k in kinds
            ],
            dtype,
        )
        # The cut passes through one kind at most. A group has as many of its high bits set.
        severed = sum(2 ** (sites - low) - 1 for low, k in kinds if 0 < low < sites and k)
        counts, self.groups = np.unique(bit_counts(self.highs & severed), return_inverse=True)

        def below(low: int, k: int | None, above: int) -> tuple[int, int, int]:
            if k is None or not low:
                return low, 0, low
            return (low, k, k) if low == sites else (low, k - above, k - above)

        self.lows = [_states([below(*kind, int(n)) for kind in kinds], dtype) for n in counts]
        self.starts = np.append(0, np.cumsum(np.array([x.size for x in self.lows])[self.groups]))
        self.owned = np.searchsorted(self.starts, RowPartition.evenly(comm, sector.size).offsets)
        self.partition = RowPartition(comm, self.starts[self.owned])

    def owners(self, blocks: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.owned, blocks, side="right") - 1

    @property
    def own_blocks(self) -> slice:
        rank = self.partition.comm.rank
        return slice(int(self.owned[rank]), int(self.owned[rank + 1]))


def places(states: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each wanted state is among ascending states, and whether it is there."""
    found = np.minimum(np.searchsorted(states, wanted), states.size - 1)
    return found, states[found] == wanted


def _states(fields: list[tuple[int, int, int]], dtype: type) -> np.ndarray:
    """Ascending numbers. Each field, from the lowest, is (bits, least set, most set)."""

    @cache
    def patterns(bits: int, least: int, most: int) -> np.ndarray:
        if least > bits or most < 0 or not bits:
            return np.zeros(int(least <= 0 <= most), dtype)
        ending = [patterns(bits - 1, max(least - b, 0), min(most - b, bits - 1)) for b in (0, 1)]
        return np.concatenate([ending[0], ending[1] | 1 << bits - 1])

    states: np.ndarray = np.zeros(1, dtype)
    for field in reversed(fields):
        states = (states[:, None] << field[0] | patterns(*field)).ravel()
    patterns.cache_clear()
    return states


def _comb(n: int, k: int) -> int:
    return math.comb(n, k) if k >= 0 else 0
