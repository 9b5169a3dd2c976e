"""Vectors and shifts as text: columns of numbers, perhaps under a title, names and a count."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...errors import InputError
from ..files.source import Source
from ..files.text import Piece, clean_table, numbered, pieces
from .contents import Contents, Entries, as_complex
from .dialect import Ambiguous, Dialect, dialect_of

MOST_HEADINGS = 50
_SAMPLE = 2000  # lines that decide the dialect and the meaning of the columns

_VALUE = re.compile(
    r"""[\s"'(\[{]*(?:\#|[+-]? ?[.,]?\d|[+-]?(?:nan|inf(?:inity)?|n/?a|null|none)[ij]?\b)""", re.I
)
_REAL, _IMAGINARY = (re.compile(rf"(?<![a-z])(?:{x})(?![a-z])") for x in ("re|real", "im|imag\\w*"))
_INDEX = re.compile(r"|i|j|k|n|no|nr|id|idx|index|row|site|state")


@dataclass(frozen=True, kw_only=True)
class Columns(Contents):
    dialect: Dialect
    header_lines: int
    width: int  # the fields on a line
    real: tuple[int, ...]  # those that hold the vectors, and their imaginary parts
    imag: tuple[int, ...]
    is_dense: bool = True

    def entries(self, share: int = 0, shares: int = 1) -> Iterator[Entries]:
        for before, piece in numbered(self.source, self.header_lines, share, shares):
            table = self._table(piece)
            if not (finite := np.isfinite(table).all(axis=1)).all():
                problem = "the value is NaN or infinite, but must be finite."
                raise piece.record_error(int(np.argmin(finite)), problem)
            values = as_complex(*np.hsplit(table, 2)) if self.imag else table
            i, j = np.divmod(np.arange(values.size), self.shape[1])
            yield before + i, j, values.ravel()

    def _table(self, piece: Piece) -> np.ndarray:
        """The fields that are used: first the `real` ones, then the `imag` ones."""
        used = [*self.real, *self.imag]
        if (table := self._clean_table(piece.text)) is not None:
            return table[:, used]
        rows = []
        for index, line in piece.records():
            try:
                if len(words := self.dialect.words(line)) != self.width:
                    raise ValueError
                rows.append([self.dialect.number(words[k]) for k in used])
            except ValueError:
                expected = "one number" if self.width == 1 else f"{self.width} numbers"
                problem = f"expected {expected}, but found {line[:60]!r}."
                raise piece.error(index, f"{problem} Correct it, or put # before it.") from None
        kind = complex if self.dialect.has_literals else float
        return np.array(rows, kind).reshape(-1, len(used))

    def _clean_table(self, text: str) -> np.ndarray | None:
        if self.dialect.has_literals or self.dialect.is_quoted:
            return None
        if self.dialect.decimal_comma:
            text = text.replace(".", "?").replace(",", ".")
        delimiter = next((mark for mark in ";," if mark in text), None)
        table = clean_table(text, np.dtype([("row", float, (self.width,))]), delimiter=delimiter)
        return None if table is None else table["row"]


def read(source: Source, length: int | None) -> Columns:
    """`length` is that of the vectors which are expected, or None for shifts."""
    piece = next((piece for piece in pieces(source) if piece.count()), None)
    if piece is None:
        raise InputError(f"{source} holds no numbers.")
    records = list(islice(piece.records(), MOST_HEADINGS + _SAMPLE))
    first = _first_with_numbers(piece, records)
    total = sum(piece.count() for piece in pieces(source)) - first
    heading = _heading(piece, records[first][0])
    records = records[first:]

    count_line = re.fullmatch(r'"?(\d{1,18})"?[,;\s]*', records[0][1]) if total > 1 else None
    lines = [line for _, line in records[bool(count_line) :]]
    try:
        dialect = dialect_of(lines or [records[0][1]], heading)
    except Ambiguous as doubt:
        index = next((i for i, line in records if doubt.args[0] in line), records[0][0])
        raise piece.error(index, doubt.args[1]) from None
    rows = [_words(dialect, line) for line in lines]
    if count_line and rows:
        if _is_count(piece, records[0][0], int(count_line[1]), rows, total - 1, length):
            records, total = records[1:], total - 1
        else:
            rows.insert(0, [count_line[1]])

    real, imag = _meaning(piece, records[0][0], dialect, heading, rows, length)
    columns = Columns(
        source=source,
        shape=(total, len(real)),
        count=total * len(real),
        is_complex=dialect.has_literals or bool(imag),
        dialect=dialect,
        header_lines=piece.lines_before + records[0][0],
        width=len(rows[0]),
        real=real,
        imag=imag,
    )
    # A spoilt line says more than the wrong shape that it causes, so look for one now.
    deque(islice(columns.entries(), 1 if length in (None, total) else None), maxlen=0)
    return columns


def _first_with_numbers(piece: Piece, records: list[tuple[int, str]]) -> int:
    for at, (_, line) in enumerate(records[: MOST_HEADINGS + 1]):
        if not _is_heading(line):
            return at
    index, line = records[0]
    raise piece.error(index, f"expected numbers, one or two a line, but found {line[:60]!r}.")


def _is_heading(line: str) -> bool:
    """A first row with one spoilt number is none, and must not be passed over as one."""
    if re.fullmatch(r"[,;]0(?:[,;]\d+)*", line):  # what pandas calls columns without names
        return True
    if re.search(r"\d[.,]\d|[,;\t]\s*[+-]?\d", line) or _VALUE.match(line.lstrip(",;")):
        words = re.findall(r"(?<![\w#/])(?!nan|inf|im\b)[^\W\d]{2,}", line.lower())
        return len(words) > 1 or bool(re.search("[=:]", line) and not _VALUE.match(line))
    return True


def _heading(piece: Piece, index: int) -> str:
    """The last line before the numbers, which may name the columns, even as a comment."""
    above = [line for line in piece.text.split("\n")[:index] if line.strip(' \t,;"')]
    return above[-1].lstrip("#% ").lower() if above else ""


def _words(dialect: Dialect, line: str) -> list[str]:
    try:
        return dialect.words(line) or [line]
    except ValueError:
        return [line]  # it is refused when the entries are read


def _is_count(
    piece: Piece, index: int, number: int, rows: list[list[str]], rest: int, length: int | None
) -> bool:
    """Whether a whole number alone on the first line counts the `rest`, or is the first value."""
    words = [row[0] for row in rows]
    stands_out = not any(re.fullmatch(r"[+-]?\d+", word) for word in words)
    all_complex = all(word.endswith((")", "i", "j", "im", "I")) for word in words)
    if len(rows[0]) > 1:
        is_count = True
    elif length is not None:
        is_count = number == length and (rest >= length or stands_out)
    elif number == rest and not stands_out:
        raise piece.error(
            index,
            f"{number} may count the lines below it, or be a value. "
            f"Delete it if it is a count, and write {number}.0 if it is a value.",
        )
    else:
        is_count = number == rest or (all_complex and number > 0)
    if is_count and number != rest:
        raise piece.error(
            index,
            f"this declares {number:,} numbers, but {rest:,} follow. The file may be cut short. "
            "If the line is a value, write it as the others are written.",
        )
    return is_count


def _meaning(
    piece: Piece,
    index: int,
    dialect: Dialect,
    heading: str,
    rows: list[list[str]],
    length: int | None,
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Which fields hold the vectors, and which hold their imaginary parts."""
    fields = tuple(range(len(rows[0])))
    splits = (re.split(marks, heading.rstrip(",; \t")) for marks in ("[,;\t]", r"\s+"))
    names = next(([x.strip('" ') for x in s] for s in splits if len(s) == len(fields)), [])
    real, imag = (
        tuple(k for k, name in enumerate(names) if pattern.search(name))
        for pattern in (_REAL, _IMAGINARY)
    )

    firsts = [row[0] for row in rows]
    numbers_rows = any(firsts == [str(k + at) for k in range(len(rows))] for at in (0, 1))
    if numbers_rows and len(fields) > 1 and 0 not in real + imag:
        if names and _INDEX.fullmatch(names[0]):
            fields = fields[1:]
        elif length is not None and len(rows) >= 5:
            raise piece.error(
                index,
                "the first column may number the rows, or hold values. Name the columns in a line "
                "above them: `index` for the rows' numbers, and `re` and `im` for the parts.",
            )

    if dialect.has_literals:
        return fields, ()
    if len(real) == len(imag) > 0 and not set(real) & set(imag):
        return real, imag
    if len(fields) == 1 and re.fullmatch(r"\W*(re|real)\b.*[,;\t]\W*(im|imag\w*)\b.*", heading):
        raise piece.error(index, "the line above names two columns, but this one has one number.")
    return (fields[:1], fields[1:]) if len(fields) == 2 else (fields, ())
