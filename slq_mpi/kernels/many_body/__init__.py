"""The compiled product with a many-body operator, and the records that it reads."""

from importlib import import_module
from typing import Any

import numpy as np

compiled: Any
try:
    compiled = import_module("._compiled", __name__)
except ModuleNotFoundError:
    compiled = None

# product.h describes these.
LANES, SLICE = 8, 4
IDENTITY, TIMES_I = -1, -2
GHOST, NEIGHBOUR = -1, -2
LISTED = -1
LINK = np.dtype([("offset", "i8"), ("factor", "f8"), ("piece", "i4"), ("block", "i4")])
ENTRY = np.dtype([("row", "i4"), ("column", "i4")])
RUN = np.dtype([*ENTRY.descr, ("length", "i8"), ("value", "f8")])
STEP = np.dtype([("columns", "i4", SLICE), ("value", "f8")])
BATCH = np.dtype([("blocks", "i4", LANES), ("first_slice", "i8")])
