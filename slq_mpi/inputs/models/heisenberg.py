"""The spin-½ Heisenberg ring."""

from functools import cache
from math import comb

import numpy as np

from ...errors import InputError
from .model import Model, Terms


def heisenberg(sites: int) -> Model:
    """H = Σ S_i · S_{i+1}, periodic, at Sz = 0.

    Bit i of a state is spin i. Row r is the r-th smallest state with half of its bits set.
    """
    if sites % 2 or not 2 <= sites <= 48:
        raise InputError(f"heisenberg: sites must be even (for Sz = 0), from 2 to 48; got {sites}.")
    basis = cache(lambda: _Basis(sites // 2))

    def terms(rows: np.ndarray) -> Terms:
        states = basis().states(rows)
        diagonal = np.full(rows.size, sites / 4)
        for i in range(sites):
            j = (i + 1) % sites
            differ = ((states >> i) ^ (states >> j)) & 1
            diagonal -= differ / 2
            yield basis().rows(states ^ (differ * (1 << i | 1 << j))), differ / 2
        yield rows, diagonal

    return Model(comb(sites, sites // 2), sites + 1, float, terms)


class _Basis:
    """Lin's two tables: a state's row is the first row of its upper half, plus the place of its
    lower half among all halves with as many bits set."""

    def __init__(self, half: int) -> None:
        self.half = half
        halves = np.arange(2**half)
        self.ones = sum((halves >> bit & 1 for bit in range(1, half)), halves & 1)
        counts = np.bincount(self.ones)
        self.by_ones = np.argsort(self.ones, kind="stable")
        self.group_start = np.cumsum(counts) - counts
        self.place = np.argsort(self.by_ones) - self.group_start[self.ones]
        partners = counts[half - self.ones]
        self.first_row = np.cumsum(partners) - partners

    def rows(self, states: np.ndarray) -> np.ndarray:
        return self.first_row[states >> self.half] + self.place[states & (2**self.half - 1)]

    def states(self, rows: np.ndarray) -> np.ndarray:
        upper = np.searchsorted(self.first_row, rows, side="right") - 1
        group = self.group_start[self.half - self.ones[upper]]
        return upper << self.half | self.by_ones[group + rows - self.first_row[upper]]
