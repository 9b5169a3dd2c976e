"""Which matrix a plain table with no banner means: a dense one, triplets, or a graph's edges."""

import re
from collections import deque
from dataclasses import replace

import numpy as np

from ..files.source import Source
from . import headers
from .columns import dense
from .contents import Contents
from .listed import ABAQUS, Listed, are_indices, distinct_indices, holds_complex
from .table import Outline, Table

_LISTS = re.compile(
    r"\b(?:triplets?|edges?|entries|sparse|source|target|col|(?:un)?directed)\b|\bi\W+j\b"
)
_GRAPH = re.compile(r"undirected|\bsym\b|\b(?:source|target|weight|edges?)\b|fromnodeid")


def read(source: Source) -> Contents:
    outline, sizes = _without_sizes(replace(Outline.of(source), is_wide=True))
    used, said = outline.numeric_columns(), " ".join(outline.above)
    if re.search(r"matrixmarket|\b(?:coordinate|array) (?:real|complex|integer|pattern)\b", said):
        raise outline.piece.error(0, "its banner is spoilt. It must begin `%%MatrixMarket matrix`.")
    if (places := headers.entry_order(outline.names)) and len(used) <= 4:
        real, imag = headers.complex_parts(outline.names)
        used = places + (real + imag or [k for k in used if k not in places])
    table = outline.table(used)
    if len(used) == outline.total and _is_dense(outline, table, said):
        return dense(outline, used)
    if not 2 <= len(used) <= ABAQUS:
        deque(table.blocks(), maxlen=0)  # a spoilt line says more than the shape that it causes
        return dense(outline, used)

    indices, first, labels = distinct_indices(table), 0, None
    nodes = re.search(r"\b(?:nodes|vertices|rows):?\s*(\d{1,18})\b", said)
    n = sizes[0] if sizes else int(nodes[1]) if nodes else None
    is_graph = len(used) == 2 or (len(used) == 3 and bool(_GRAPH.search(said)))
    if len(used) == ABAQUS or (is_graph and n == indices.size and not _first_index(said)):
        n, labels = indices.size, indices
    else:
        first, n = _numbering(outline, indices, n, is_graph, said)
    is_mirrored = len(used) == ABAQUS or (is_graph and not re.search(r"\bdirected", said))
    return Listed(
        source=source,
        shape=(n, n),
        count=outline.total,
        is_complex=holds_complex(table),
        symmetry="symmetric" if is_mirrored else "general",
        table=table,
        first=first,
        labels=labels,
    )


def _without_sizes(outline: Outline) -> tuple[Outline, list[int]]:
    """The table below a line of sizes or of column numbers, and the sizes if there are any."""
    if not (top := outline.whole_numbers_on_top()):
        return outline, []
    rest = outline.without_top()
    if headers.are_numbers(list(map(str, top))) and len(top) == rest.total:
        is_list = len(top) <= 4 and all(word.isdecimal() for word in rest.column(1))
        if not is_list or rest.width > len(top):
            return outline.without_top(as_names=True), []
    if (
        len(top) > 3
        or (rest.mark and len(top) < rest.width)
        or len(top) == rest.width == outline.total
    ):
        return outline, []
    if len(top) == rest.width:
        if not _may_be_sizes(top, rest):
            return outline, []
        if len(top) == 2 or top[-1] != rest.total or rest.total < 5:
            raise outline.error(
                f"this may be an entry, or declare {top[-1]:,} entries, where {rest.total:,} "
                f"follow. If it is an entry, write {top[-1]}.0. If not, delete it, or put the "
                "line `%%MatrixMarket matrix coordinate real general` above it."
            )
    elif len(top) > 1 and top[-1] != rest.total:
        raise outline.error(f"expected sizes, or {rest.width} numbers as on the next line.")
    elif len(top) == 1 and top[0] == rest.total and rest.width != rest.total:
        return rest, []  # it counts the entries
    return rest, top


def _may_be_sizes(top: list[int], rest: Outline) -> bool:
    """Whether `n n entries` or `nodes edges` would fit the lines below."""
    if len(top) == 1 or (top[1] != rest.total if len(top) == 2 else top[0] != top[1]):
        return False
    words = rest.column(0) + rest.column(1)
    return all(int(word) <= top[0] for word in words if word.isdecimal() and len(word) < 19)


def _is_dense(outline: Outline, table: Table, said: str) -> bool:
    """A square table of up to five columns could list entries too."""
    if not 2 <= outline.total <= ABAQUS or re.search(r"\bdense\b", said):
        return True
    a = np.concatenate([block for _, block in table.blocks()])
    if not are_indices(a).all():
        return True
    if _LISTS.search(said):
        return False
    half = 2 if outline.total == ABAQUS else 1
    places = {(tuple(row[:half]), tuple(row[half : 2 * half])) for row in a.real.tolist()}
    is_triangle = len({i > j for i, j in places if i != j}) < 2
    is_closed = places == {(j, i) for i, j in places}
    could_list = len(places) == len(a) and (is_triangle or is_closed)
    if outline.mark or (np.array_equal(a, a.conj().T) and not could_list):
        return True
    raise outline.error(
        f"these {outline.total} lines may be a dense matrix, or each give a row, a column and a "
        "value. Put the line `# dense` or `# entries` above them."
    )


def _first_index(said: str) -> str:
    found = re.search(r"\bfrom ([01])\b|\b([01])[- ](?:based|indexed)", said)
    return found[1] or found[2] if found else ""


def _numbering(
    outline: Outline, indices: np.ndarray, n: int | None, is_graph: bool, said: str
) -> tuple[int, int]:
    """The number of the first row, and how many rows there are."""
    low, high = int(indices[0]), int(indices[-1])
    if stated := _first_index(said):
        return int(stated), high + 1 - int(stated) if n is None else n
    if n is None and is_graph and indices.size <= high - min(low, 1):
        raise outline.error(
            f"the {indices.size:,} nodes are numbered from {low:,} to {high:,}, with gaps. Put the "
            f"line `# Nodes: {indices.size}` above them to close the gaps, or `# from 0` or "
            "`# from 1` to keep the missing numbers as nodes without edges."
        )
    if low == 0:
        return 0, high + 1 if n is None else n
    if n is None and low == 1:
        return 1, high
    if n is not None and high >= n:
        return 1, n
    raise outline.error(
        f"the indices run from {low:,} to {high:,}, so they may count from 0 or from 1. "
        "Put the line `# from 0` or `# from 1` above them."
    )
