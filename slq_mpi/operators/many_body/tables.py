"""The arrays that the compiled product reads; kernels/many_body/product.h describes them."""

from collections import defaultdict

import numpy as np

from ...kernels.many_body import BATCH, ENTRY, LANES, LINK, RUN, SLICE, STEP, TIMES_I
from ...runtime.heap import large_zeros
from .basis import Basis
from .layouts import in_runs, in_steps, on_doubles
from .links import elements, links_of, low_matrix
from .strings import String, Sum


class Tables:
    """For this rank's rows of an operator, on vectors with `doubles` doubles a state.

    `links` lack the offsets and blocks of their `sources`, which may lie on other ranks.
    """

    def __init__(
        self, operator: Sum, target: Basis, source: Basis, doubles: int, is_hermitian: bool
    ) -> None:
        own, start = target.own_blocks, target.partition.start
        self.block_starts = doubles * (target.starts[own.start : own.stop + 1] - start)
        in_tile: Sum = {}
        linked: Sum = {}
        for string, c in operator.items():
            high, low = string.split(target.cut)
            # A tile needs a square operator with a real diagonal.
            suits_tile = is_hermitian and not (high.flip or (low.flip and high.z))
            (in_tile if suits_tile else linked)[string] = c
        self._set_links(linked, target, source, doubles)
        first_slices = self._set_tiles(in_tile, target, doubles)
        self.batches = _batches(target.groups[own], first_slices if in_tile else None)
        longest = int(np.diff(self.block_starts).max(initial=0))
        self.scratch = large_zeros(2 * LANES * (longest + SLICE))

    def arguments(self) -> tuple[np.ndarray, ...]:
        starts = self.block_starts, self.link_starts, self.piece_starts, self.slice_starts
        diagonals = self.row_diagonals, self.block_diagonals
        return *starts, self.links, self.entries, self.runs, self.steps, *diagonals, self.scratch

    def _set_links(self, operator: Sum, target: Basis, source: Basis, doubles: int) -> None:
        """Only a link to the identity can have a complex factor, and it then becomes two."""
        links, own = links_of(operator, target, source), target.own_blocks
        real, imag = np.flatnonzero(links.factors.real), np.flatnonzero(links.factors.imag)
        chosen = np.append(real, imag)
        order = np.argsort(links.targets[chosen], kind="stable")
        self.links = np.zeros(order.size, LINK)
        self.links["factor"] = np.append(links.factors.real[real], links.factors.imag[imag])[order]
        self.links["piece"] = np.append(links.kinds[real], np.full(imag.size, TIMES_I))[order]
        self.sources = links.sources[chosen[order]]
        blocks = np.arange(own.start, own.stop + 1)
        self.link_starts = np.searchsorted(links.targets[chosen[order]], blocks)

        entries, runs, listed = [np.zeros(0, ENTRY)], [np.zeros(0, RUN)], 0
        for piece in links.pieces:
            its_entries, its_runs = in_runs(on_doubles(piece, doubles), listed)
            entries.append(its_entries)
            runs.append(its_runs)
            listed += its_entries.size
        self.piece_starts = np.cumsum([each.size for each in runs])
        self.entries, self.runs = np.concatenate(entries), np.concatenate(runs)

    def _set_tiles(self, operator: Sum, basis: Basis, doubles: int) -> np.ndarray:
        """Returns each group's first slice."""
        own, moves, on_high = basis.own_blocks, {}, {}
        on_low: dict[String, Sum] = defaultdict(dict)
        for string, c in operator.items():
            high, low = string.split(basis.cut)
            if low.flip:
                moves[low] = c
            elif low.z:
                on_low[high][low] = c
            else:
                on_high[high] = c
        channels = [
            (on_high, {String(): 1 + 0j}),
            *(({h: 1 + 0j}, low) for h, low in on_low.items()),
        ]
        of_blocks = [elements(high, basis.highs[own]).real for high, _ in channels]
        self.block_diagonals = np.ascontiguousarray(np.transpose(of_blocks))

        first_slices = np.zeros(len(basis.lows), np.int64)
        steps, lengths = [np.zeros(0, STEP)], [np.zeros(1, np.int64)]
        diagonals = [np.zeros((0, len(channels), SLICE))]
        for group in np.unique(basis.groups[own]) if operator else ():
            states = basis.lows[group]
            first_slices[group] = sum(map(len, diagonals))
            of_rows = np.repeat(
                [elements(low, states).real for _, low in channels], doubles, axis=1
            )
            padded = np.pad(of_rows, ((0, 0), (0, -of_rows.shape[1] % SLICE)))
            diagonals.append(padded.reshape(len(channels), -1, SLICE).swapaxes(0, 1))
            in_slices, widths = in_steps(on_doubles(low_matrix(moves, states, states), doubles))
            steps.append(in_slices)
            lengths.append(widths)
        self.steps, self.slice_starts = np.concatenate(steps), np.cumsum(np.concatenate(lengths))
        self.row_diagonals = np.ascontiguousarray(np.concatenate(diagonals))
        return first_slices


def _batches(groups: np.ndarray, first_slices: np.ndarray | None) -> np.ndarray:
    """Blocks of one group, in an order that keeps near blocks together, as their links are."""
    batches: list[np.ndarray] = [np.zeros(0, BATCH)]
    for group in np.unique(groups):
        blocks = np.flatnonzero(groups == group)
        padded = np.pad(blocks, (0, -blocks.size % LANES), constant_values=-1).reshape(-1, LANES)
        batches.append(np.zeros(len(padded), BATCH))
        batches[-1]["blocks"] = padded
        batches[-1]["first_slice"] = -1 if first_slices is None else first_slices[group]
    every = np.concatenate(batches)
    blocks = every["blocks"]
    return every[np.argsort(blocks[:, 0] + blocks.max(axis=1), kind="stable")]
