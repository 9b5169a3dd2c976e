"""Converting a matrix file to the cache's format, on one process and in bounded memory.

Entries are sorted on disk into bands of rows, and their transposes likewise. One band at a time
is then assembled, compared with its transpose, and written.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import InputError
from ..assembly import MIRRORS, compact_entries, filled_in
from ..formats import cached
from ..formats.contents import Contents

BAND = 2**19  # entries and rows in a band, on average


def convert(contents: Contents, target: Path, scratch: Path) -> None:
    """Write `target`. `scratch` is a folder for about three times as many bytes."""
    n = contents.shape[0]
    height = -(-n // (1 + (contents.count + n) // BAND))
    index = contents.index_type
    record = np.dtype([("i", index), ("j", index), ("value", contents.value_type)])
    found, spilt = 0, 0
    for count, (i, j, values) in compact_entries(contents, 0, 1):
        found, spilt = found + count, spilt + values.size
        _spill(scratch / "stored", np.rec.fromarrays([i, j, values], record), height)
        _spill(scratch / "transposed", np.rec.fromarrays([j, i, values], record), height)
    contents.check_count(found)

    def bands() -> Iterator[tuple[Any, bool]]:
        gathered = 0
        for band, (start, stop) in enumerate(pairwise([*range(0, n, height), n])):
            parts = [_take(scratch / f"{name}-{band}", record) for name in ("stored", "transposed")]
            gathered += sum(map(len, parts))
            rows, transposed = (
                sparse.csr_matrix((x["value"], (x["i"] - start, x["j"])), (stop - start, n))
                for x in parts
            )
            if mirror := MIRRORS.get(contents.symmetry):
                rows, transposed = (
                    filled_in(rows, _mapped(mirror, transposed)),
                    filled_in(transposed, _mapped(mirror, rows)),
                )
            is_finite = np.isfinite(rows.data).all()
            yield rows, bool(is_finite and (rows != transposed.conj()).nnz == 0)
        if gathered != 2 * spilt:
            raise InputError(
                f"Parts of {contents.source} vanished from {scratch} while it was being "
                "converted, so nothing was cached. Fetch it again."
            )

    cached.write(target, n, contents.is_complex, bands())


def _spill(stem: Path, records: np.ndarray, height: int) -> None:
    bands = records["i"] // height
    order = np.argsort(bands, kind="stable")
    for part in np.split(order, np.flatnonzero(np.diff(bands[order])) + 1) if order.size else ():
        with open(f"{stem}-{bands[part[0]]}", "ab") as file:
            file.write(records[part].tobytes())


def _take(path: Path, record: np.dtype) -> np.ndarray:
    records = np.fromfile(path, record) if path.exists() else np.empty(0, record)
    path.unlink(missing_ok=True)
    return records


def _mapped(function: Any, rows: Any) -> Any:
    return sparse.csr_matrix((function(rows.data), rows.indices, rows.indptr), rows.shape)
