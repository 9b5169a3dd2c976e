"""The sheet and the plot of a ground state."""

from typing import Any

import numpy as np

from ..quantities.lowest_ritz import RitzPair
from .sheets import Column, Sheet, facts_of

_STYLES = {"energy": "23.15e", "residual": "9.1e", "gap": "10.3g"}


def ground_sheet(result: Any) -> Sheet:
    arrays = {name: getattr(result, name) for name in _STYLES}
    columns = [Column(name, np.array([arrays[name]]), name, _STYLES[name]) for name in arrays]
    return Sheet("the lowest eigenvalue", facts_of(result), arrays, columns, len(columns))


def draw_ground(figure: Any, result: Any) -> None:
    """How the lowest Ritz value and its residual came down, at up to 200 steps."""
    tridiagonal = result._tridiagonal
    steps = np.unique(np.linspace(0, tridiagonal.k, 201).astype(int))[1:]
    pairs = [RitzPair.of(tridiagonal.until(k)) for k in steps]
    upper, lower = figure.subplots(2, sharex=True)
    upper.plot(steps, [pair.value for pair in pairs], ".-")
    upper.set_ylabel("lowest Ritz value")
    lower.plot(steps, np.log10([pair.residual or np.nan for pair in pairs]), ".-")
    lower.set(xlabel="step", ylabel="log₁₀ residual")
