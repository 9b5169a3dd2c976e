"""What a model gives the builder."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

Terms = Iterator[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Model:
    """`terms(rows)` yields `width` pairs (columns, values) for consecutive rows.

    Each pair gives every row one entry. Zeros are dropped, and repeated columns are summed.
    """

    n: int
    width: int
    dtype: type
    terms: Callable[[np.ndarray], Terms]
