"""Vectors and shifts as text: which columns of a plain table hold them."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..files.source import Source
from . import headers
from .contents import Contents, Entries, as_complex
from .table import Outline, Table


@dataclass(frozen=True, kw_only=True)
class Columns(Contents):
    """With `in_parts`, the first half of the table's columns are the real parts of the second."""

    table: Table
    in_parts: bool
    is_dense: bool = True

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        for before, block in self.table.numbered_blocks(share, shares):
            values = as_complex(*np.hsplit(block, 2)) if self.in_parts else block
            i, j = np.divmod(np.arange(values.size), self.shape[1])
            yield before + i, j, values.ravel()


def dense(outline: Outline, real: Sequence[int], imag: Sequence[int] = ()) -> Columns:
    table = outline.table([*real, *imag])
    names = [outline.names[k] if outline.names else str(k + 1) for k in table.used]
    if imag:
        names = [f"{a} + i·{b}" for a, b in zip(names, names[len(real) :], strict=False)]
    listed = ", ".join(names[:4] + ["…"] * (len(names) > 4))
    return Columns(
        source=table.source,
        shape=(outline.total, len(real)),
        count=outline.total * len(real),
        is_complex=table.dialect.has_literals or bool(imag),
        how=f"column{'s' * (len(table.used) > 1)} {listed}" if outline.width > 1 else "",
        names=tuple(names) if outline.names else (),
        table=table,
        in_parts=bool(imag),
    )


def read(source: Source, length: int | None) -> Columns:
    """`length` is that of the vectors which are expected, or None for shifts."""
    outline = Outline.of(source)
    if top := outline.whole_numbers_on_top():
        rest = outline.without_top()
        if len(top) == 1 and _is_count(outline, top[0], rest, length):
            outline = rest
        elif headers.are_numbers(list(map(str, top))) and _is_header(len(top), rest, length):
            outline = outline.without_top(as_names=True)
    columns = dense(outline, *_meaning(outline, length))
    # A spoilt line says more than the wrong shape that it causes, so look for one now.
    deque(islice(columns.entries(), 1 if length in (None, outline.total) else None), maxlen=0)
    return columns


def _is_count(outline: Outline, number: int, rest: Outline, length: int | None) -> bool:
    """Whether a whole number alone on the first line counts the `rest`."""
    if number == 0 or (number == 1 and rest.total == length):
        return number == rest.total
    words = rest.column(0)
    stands_out = not any(re.fullmatch(r"[+-]?\d+", word) for word in words)
    if len(rest.rows[0]) > 1:
        is_count = True
    elif length is not None:
        is_count = number == length and (rest.total >= length or stands_out)
    elif number == rest.total and not stands_out:
        raise outline.error(
            f"{number} may count the lines below it, or be a value. "
            f"Delete it if it is a count, and write {number}.0 if it is a value."
        )
    else:
        is_count = number == rest.total or _are_complex(words)
    if is_count and number != rest.total:
        raise outline.error(
            f"this declares {number:,} numbers, but {rest.total:,} follow. The file may be cut "
            "short. If the line is a value, write it as the others are written."
        )
    return is_count


def _is_header(width: int, rest: Outline, length: int | None) -> bool:
    """Whether a first line such as 0,1,2 numbers the columns, as pandas does, or holds values."""
    if length is not None:
        return rest.total == length or (width > 1 and len(rest.records[0][1].split()) == width + 1)
    if width == 1:
        return _are_complex(rest.column(0))
    return all("." in line for _, line in rest.records) and not any(
        word.lstrip("+-").isdecimal() for row in rest.rows for word in row[-width:]
    )


def _are_complex(words: list[str]) -> bool:
    return all(word.endswith((")", "i", "j", "im", "I")) for word in words)


def _meaning(outline: Outline, length: int | None) -> tuple[list[int], list[int]]:
    """Which columns hold the vectors, and which hold their imaginary parts."""
    names, has_literals = outline.names, outline.dialect.has_literals
    real, imag = headers.complex_parts(names)
    if not real and length is None:
        real, imag = headers.shift_parts(names)
    if real and not has_literals:
        return real, imag

    kept = outline.numeric_columns()
    if length is None and len(kept) == 1 and names and not has_literals:
        _check_real_part(outline, names[kept[0]])
    is_named = headers.are_labels(names)
    may_count = length is not None and len(kept) > 1 and kept[0] == 0 and outline.total >= 5
    if may_count and outline.counts_rows() and not is_named:
        raise outline.error(
            "the first column may number the rows, or hold values. Name the columns in a line "
            "above them: `index` for the rows' numbers, and `re` and `im` for the parts."
        )
    if names and length is not None:
        are_axes = all(headers.COORDINATE.match(names[k]) for k in kept)  # as in x,y: y is a value
        axes = [k for k in (kept[:-1] if are_axes else kept) if _is_coordinate(outline, k)]
        kept = [k for k in kept if k not in axes] or kept
    if len(kept) != 2 or has_literals:
        return kept, []
    if not names or (length is None and headers.are_numbers([names[k] for k in kept])):
        return kept[:1], kept[1:]
    if length is not None and (outline.mark or is_named):
        return kept, []
    first, second = (f"{names[k]!r:.30}" for k in kept)
    remedy = "`omega` and `eta`" if length is None else "`v1` and `v2` for two vectors"
    raise outline.error(
        f"the names {first} and {second} do not say whether these columns are real and imaginary "
        f"parts, or which is which. Name them `re` and `im`, or {remedy}."
    )


def _check_real_part(outline: Outline, name: str) -> None:
    if headers.IMAGINARY_ALONE.match(name):
        raise outline.error(
            f"the only column, {name!r:.30}, is named as an imaginary part. Add the real parts "
            "in a column `re`, or give it that name if the shifts are real."
        )


def _is_coordinate(outline: Outline, k: int) -> bool:
    """Whether a column has a name such as x, and values that rise, fall or lie on a grid."""
    name = outline.names[k]
    if not (name and (headers.COORDINATE.match(name) or headers.INDEX.match(name))):
        return False
    try:
        x = np.array([outline.dialect.number(word).real for word in outline.column(k)])
    except ValueError:
        return False
    with np.errstate(all="ignore"):
        steps, gaps = np.diff(x), np.diff(np.unique(x))
        is_grid = gaps.size > 0 and np.allclose(gaps, gaps[0], rtol=1e-3, atol=0)
    return x.size > 2 and bool(is_grid or (steps > 0).all() or (steps < 0).all())
