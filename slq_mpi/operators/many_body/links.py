"""An operator as links between blocks: y[target] += factor × piece × x[source].

Strings with the same high factor share their pieces, which are small matrices on the low bits.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...kernels.many_body import IDENTITY
from .basis import Basis, places
from .strings import String, Sum


@dataclass(frozen=True, eq=False)
class Links:
    """Those of this rank's blocks, sorted by target. Blocks have their numbers in the basis."""

    targets: np.ndarray
    sources: np.ndarray
    factors: np.ndarray
    kinds: np.ndarray  # a place in `pieces`, or IDENTITY
    pieces: list[Any]  # SciPy matrices


def links_of(operator: Sum, target: Basis, source: Basis) -> Links:
    """The bases have the same cut, and every string leads from one's sector to the other's."""
    own = target.own_blocks
    highs, groups = target.highs[own], target.groups[own]
    empty = np.empty(0, np.int64)
    found = [(empty, empty, np.empty(0, complex), empty)]
    pieces: list[Any] = []

    def connect(flip: int, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        blocks = np.flatnonzero(factors)
        sources, exists = places(source.highs, highs[blocks] ^ flip)
        return blocks[exists], sources[exists]

    on_high: dict[int, Sum] = defaultdict(dict)
    on_both: dict[String, Sum] = defaultdict(dict)
    for string, c in operator.items():
        high, low = string.split(target.cut)
        if any(low):
            on_both[high][low] = c
        else:
            on_high[high.flip][high] = c

    for flip, strings in on_high.items():
        blocks, sources = connect(flip, factors := elements(strings, highs))
        found.append((blocks, sources, factors[blocks], np.full(blocks.size, IDENTITY)))
    for high, lows in on_both.items():
        blocks, sources = connect(high.flip, factors := high.elements(highs))
        for group in np.unique(groups[blocks]):
            chosen = np.flatnonzero(groups[blocks] == group)
            columns = source.lows[source.groups[sources[chosen[0]]]]
            if (piece := low_matrix(lows, target.lows[group], columns)).nnz:
                kinds = np.full(chosen.size, len(pieces))
                found.append((blocks[chosen], sources[chosen], factors[blocks[chosen]], kinds))
                pieces.append(piece)

    blocks, *others = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(blocks, kind="stable")
    sources, factors, kinds = (array[order] for array in others)
    return Links(blocks[order] + own.start, sources, factors, kinds, pieces)


def elements(strings: Sum, states: np.ndarray) -> np.ndarray:
    """⟨s|Σ|s ^ flip⟩ for each state s, where all the strings have that flip."""
    total = np.zeros(states.size, complex)
    for string, c in strings.items():
        total += c * string.elements(states)
    return total


def low_matrix(strings: Sum, rows: np.ndarray, columns: np.ndarray) -> Any:
    """The sum of strings between two lists of states, as a CSR matrix."""
    by_flip: dict[int, Sum] = defaultdict(dict, {0: {}})
    for string, c in strings.items():
        by_flip[string.flip][string] = c
    entries = []
    for flip, alike in by_flip.items():
        i = np.flatnonzero(values := elements(alike, rows))
        j, exists = places(columns, rows[i] ^ flip)
        entries.append((values[i[exists]], i[exists], j[exists]))
    values, i, j = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_matrix((values, (i, j)), (rows.size, columns.size))
