"""The collection's lattice QCD matrices.

A file holds the hopping matrix D, which is not Hermitian. Its name stands for Γ(I − κD), which is.
Γ = I ⊗ [[0, I₂], [I₂, 0]] ⊗ I₃ swaps the two halves of each site's twelve rows.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..formats.contents import Contents, Entries, share_of
from .download import say
from .names import full_name, is_name

CRITICAL_KAPPA = {"QCD/conf5_4-8x8-20": 0.17835, "QCD/conf5_0-4x4-10": 0.20611}
_SITE = 12


@dataclass(frozen=True, kw_only=True)
class Wilson(Contents):
    hopping: Contents
    kappa: float

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        for i, j, values in self.hopping.entries(share, shares):
            yield _gamma(i), j, -self.kappa * values
        rows = np.arange(*share_of(self.shape[0], share, shares))
        yield _gamma(rows), rows, np.ones(rows.size)

    def check_count(self, found: int) -> None:
        self.hopping.check_count(found - self.shape[0])


def without_options(source: str) -> str:
    """`conf5_0-4x4-14:kappa=0.2` without its κ. Any other source is left as it is."""
    name = source.partition(":")[0]
    return name if _qcd_name(name) else source


def kappa_of(source: str) -> float | None:
    """None unless `source` names a QCD matrix."""
    name, colon, option = source.partition(":")
    if os.path.isfile(source) or not (full := _qcd_name(name)):
        return None
    if not colon and full in CRITICAL_KAPPA:
        return CRITICAL_KAPPA[full]
    key, _, value = option.partition("=")
    try:
        if key == "kappa" and math.isfinite(float(value)):
            return float(value)
    except ValueError:
        pass
    raise InputError(
        f"{name} stands for Γ(I − κD). Give κ after the name, as in {name}:kappa=0.15."
    )


def wilson(contents: Contents, kappa: float) -> Wilson:
    """Γ(I − κD) for the D in a file, with a note that says so."""
    n = contents.shape[0]
    if n % _SITE or contents.symmetry != "general":
        raise InputError(f"{contents.source} is not a general matrix with {_SITE} rows a site.")
    say(
        f"note: {contents.source} holds a hopping matrix D that is not Hermitian. "
        f"Using Γ(I − κD) with κ = {kappa}."
    )
    return Wilson(
        source=contents.source,
        shape=contents.shape,
        count=contents.count + n,
        is_complex=contents.is_complex,
        is_dense=contents.is_dense,
        hopping=contents,
        kappa=kappa,
    )


def _qcd_name(name: str) -> str | None:
    full = full_name(name) or (name if "/" in name else f"QCD/{name}")
    return full if is_name(name) and full.startswith(("QCD/conf5_", "QCD/conf6_")) else None


def _gamma(rows: np.ndarray) -> np.ndarray:
    return rows - rows % _SITE + (rows + _SITE // 2) % _SITE
