"""Variables in text: the files that Octave saves, and the MATLAB scripts that PETSc writes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..files.source import Source
from ..files.text import pieces
from .columns import Columns, dense
from .contents import Contents, Entries
from .listed import Listed, distinct_indices, holds_complex
from .table import Outline

_OCTAVE = re.compile(r"^[ \t]*[#%] *(name|type|rows|columns|nnz): *(.*?)[ \t,;]*$", re.M)
_SCRIPT = re.compile(r"^[ \t]*(?:(\w+) *= *(\[[ \t]*$|spconvert\()|()(\]))", re.M)
_MATRIX = re.compile(r"(sparse )?(?:float |complex |bool )*(diagonal )?matrix")


class _Diagonal(Columns):
    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        for before, block in self.table.numbered_blocks(share, shares):
            rows = before + np.arange(len(block))
            yield rows, rows, block[:, 0]


def recognises(text: str) -> bool:
    keys = {found[1] for found in _OCTAVE.finditer(text)}
    return keys >= {"name", "type"} or any(x[1] and "[" in x[2] for x in _SCRIPT.finditer(text))


def variables(source: Source) -> dict[str, Contents]:
    return dict(_from_octave(source)) or dict(_from_script(source))


def _from_octave(source: Source) -> Iterator[tuple[str, Contents]]:
    """Each variable is comments such as `# rows: 5`, and then its rows or its entries."""
    found: list[tuple[int, dict[str, str]]] = []
    for line, match in _lines(source, _OCTAVE):
        if match[1] == "name":
            found.append((line, {}))
        if found:
            found[-1][1][match[1]] = match[2]
    for (start, facts), (stop, _) in pairwise([*found, (2**62, {})]):
        kind = _MATRIX.fullmatch(facts.get("type", ""))
        sizes = [
            facts.get(key, "") for key in ("rows", "columns", "nnz")[: 3 if kind and kind[1] else 2]
        ]
        if not (kind and all(re.fullmatch("[1-9][0-9]{0,17}", size) for size in sizes)):
            continue
        n, columns, *entries = map(int, sizes)
        outline = Outline.of(source, start, stop)
        expected = (entries[0], 3) if entries else (min(n, columns), 1) if kind[2] else (n, columns)
        if (outline.total, outline.width) != expected:
            raise source.damaged(f"{facts['name']!r} does not have the size that it declares")
        if entries:
            yield facts["name"], _listed(outline, (n, columns))
        elif kind[2]:
            yield facts["name"], replace(_Diagonal(**vars(dense(outline, [0]))), shape=(n, columns))
        else:
            yield facts["name"], dense(outline, range(columns))


def _from_script(source: Source) -> Iterator[tuple[str, Contents]]:
    """`NAME = [`, rows and `];`. If `NAME = spconvert(…)` follows, the rows are entries."""
    marks = [(line, match[1], (match[2] or "]")[0]) for line, match in _lines(source, _SCRIPT)]
    marks += [(0, "", "")] * 2
    for (start, name, sign), (stop, _, end), after in zip(
        marks, marks[1:], marks[2:], strict=False
    ):
        if sign != "[":
            continue
        if end != "]" or (name == "zzz" and after[2] != "s"):  # PETSc's name for entries
            raise source.damaged(f"{name} does not end")
        outline = Outline.of(source, start + 1, stop)
        if after[2] != "s":
            yield name, dense(outline, range(outline.width))
        elif outline.width in (3, 4):
            n = int(distinct_indices(outline.table(range(outline.width)))[-1])
            yield after[1], _listed(outline, (n, n))


def _listed(outline: Outline, shape: tuple[int, int]) -> Listed:
    table = outline.table(range(outline.width))
    facts = {"shape": shape, "count": outline.total, "is_complex": holds_complex(table)}
    return Listed(source=table.source, table=table, **facts)  # type: ignore[arg-type]


def _lines(source: Source, pattern: re.Pattern[str]) -> Iterator[tuple[int, re.Match[str]]]:
    """Each match, with the number of lines before it."""
    for piece in pieces(source):
        line, at = piece.lines_before, 0
        for match in pattern.finditer(piece.text):
            line, at = line + piece.text.count("\n", at, match.start()), match.start()
            yield line, match
