"""The one reader of plain tables: lines of numbers, perhaps under a title and a line of names."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from ...errors import InputError
from ..files.source import Source
from ..files.text import Piece, clean_table, numbered, pieces
from . import headers
from .dialect import Ambiguous, Dialect, cells, dialect_of

MOST_HEADINGS = 50
_SAMPLE = 2000  # lines that decide the dialect and the meaning of the columns

_VALUE = re.compile(
    r"""[\s"'(\[{]*(?:\#|[+-]? ?[.,]?\d|[+-]?(?:nan|inf(?:inity)?|n/?a|null|none)[ij]?\b)""", re.I
)
_SPELT = re.compile(r"(?=\D*\d)[-+\d .,;'()*^`eEdDijIJm]+")  # a cell of one number, in any dialect
_EMPTY_CELL = re.compile(r"(?:^|[,;])\s*[,;]")


@dataclass(frozen=True)
class Table:
    """Some columns of a table, of which any rank can read a share."""

    source: Source
    lines: tuple[int, int | None]  # the first, from 0, and one past the last
    dialect: Dialect
    mark: str | None  # what parts the cells, if a line of names has shown it
    names: tuple[str, ...]  # of all columns; empty ones if the file has none
    used: tuple[int, ...]

    def blocks(self, share: int = 0, shares: int = 1) -> Iterator[tuple[Piece, np.ndarray]]:
        """One share of the rows, in no promised order."""
        for piece in pieces(self.source, self.lines[0], share, shares, self.lines[1]):
            yield piece, self._values(piece)

    def numbered_blocks(self, share: int, shares: int) -> Iterator[tuple[int, np.ndarray]]:
        """One share of the rows, each block with the number of rows before it."""
        for before, piece in numbered(self.source, self.lines[0], share, shares, self.lines[1]):
            yield before, self._values(piece)

    def _values(self, piece: Piece) -> np.ndarray:
        if (table := self._clean(piece.text)) is not None:
            table = table[:, self.used]
        else:
            rows = [self._row(piece, index, line) for index, line in piece.records()]
            kind = complex if self.dialect.has_literals else float
            table = np.array(rows, kind).reshape(-1, len(self.used))
        if not (finite := np.isfinite(table).all(axis=1)).all():
            problem = "the value is NaN or infinite, but must be finite."
            raise piece.record_error(int(np.argmin(finite)), problem)
        return table

    def _clean(self, text: str) -> np.ndarray | None:
        if self.dialect.has_literals or self.dialect.is_quoted:
            return None
        if self.dialect.decimal_comma:
            text = text.replace(".", "?").replace(",", ".")
        options = next(({"delimiter": mark} for mark in ";," if mark in text), {})
        table = clean_table(text, np.dtype([("row", float, (len(self.names),))]), **options)
        return None if table is None else table["row"]

    def _row(self, piece: Piece, index: int, line: str) -> list[complex]:
        width, row, fault = len(self.names), [], ""
        words = _fields(line, self.dialect, self.mark, width * any(self.names))
        for k in self.used if len(words) == width else ():
            try:
                (word,) = self.dialect.words(words[k]) if self.mark else [words[k]]
                row.append(self.dialect.number(word))
            except ValueError:
                if self.names[k]:
                    held = f"holds {words[k]!r:.40}" if words[k] else "is empty"
                    fault = f": the cell under {self.names[k]!r:.40} {held}"
                break
        if len(row) == len(self.used):
            return row
        expected = "one number" if len(self.used) == 1 == width else f"{width} numbers"
        problem = f"expected {expected}, but found {line[:60]!r}{fault}."
        raise piece.error(index, f"{problem} Correct it, or put # before it.")


@dataclass(frozen=True)
class Outline:
    """The top of a table, from which the meaning of its columns is decided."""

    piece: Piece
    records: list[tuple[int, str]]  # the first lines of numbers, with their indices in the piece
    total: int  # of such lines
    above: list[str]  # the lines before them, in lower case and without comment signs
    stop: int | None
    is_wide: bool = False  # it is known to have several columns

    @classmethod
    def of(cls, source: Source, start: int = 0, stop: int | None = None) -> "Outline":
        piece = next((x for x in pieces(source, start, stop=stop) if x.count()), None)
        if piece is None:
            raise InputError(f"{source} holds no numbers.")
        records = list(islice(piece.records(), MOST_HEADINGS + _SAMPLE))
        first = _first_with_numbers(piece, records)
        total = sum(x.count() for x in pieces(source, start, stop=stop)) - first
        before = piece.text.split("\n")[: records[first][0]]
        above = [line.lstrip("#% ").lower() for line in before if line.strip(' \t,;"#%')]
        return cls(piece, records[first:], total, above, stop)

    def whole_numbers_on_top(self) -> list[int]:
        """Those of the first line, which may be sizes or count the columns. Or none."""
        words = re.split(r'[\s,;"]+', self.records[0][1].strip(',;" \t'))
        is_whole = len(self.records) > 1 and all(re.fullmatch("[0-9]{1,18}", x) for x in words)
        return list(map(int, words)) if is_whole else []

    def without_top(self, as_names: bool = False) -> "Outline":
        above = self.above + [self.records[0][1]] * as_names
        return replace(self, records=self.records[1:], total=self.total - 1, above=above)

    def error(self, problem: str) -> InputError:
        return self.piece.error(self.records[0][0], problem)

    def table(self, used: Sequence[int]) -> Table:
        lines = self.piece.lines_before + self.records[0][0], self.stop
        names = tuple(self.names or [""] * self.width)
        return Table(self.piece.source, lines, self.dialect, self.mark, names, tuple(used))

    @cached_property
    def dialect(self) -> Dialect:
        lines, heading = [line for _, line in self.records], "".join(self.above[-1:])
        if self.is_wide and not any(re.search(r"[\s;]", line) for line in lines):
            heading = "a,b"  # only commas can part the columns, as names would show too
        if self.mark:
            numbers = [[x for x in cells(line, self.mark) if _SPELT.fullmatch(x)] for line in lines]
            lines, heading = [";".join(row) for row in numbers], ""
        try:
            return dialect_of(lines, heading, are_cells=bool(self.mark))
        except Ambiguous as doubt:
            raise self.piece.error(self.records[doubt.args[0]][0], doubt.args[1]) from None

    @cached_property
    def rows(self) -> list[list[str]]:
        """The fields of the first lines."""
        width = len(self._delimited[1])
        return [_fields(line, self.dialect, self.mark, width) for _, line in self.records]

    @property
    def width(self) -> int:
        """A line with an empty cell stays one field, and so does not show the width."""
        parted = (row for row in self.rows if not _EMPTY_CELL.search(row[0]))
        return len(self.names or next(parted, self.rows[0]))

    @property
    def mark(self) -> str | None:
        return self._delimited[0]

    @cached_property
    def names(self) -> list[str]:
        """Of the columns, or none. Unless `mark` or `are_labels` holds, they may be a title."""
        if self.mark:
            return self._delimited[1]
        width = Counter(map(len, self.rows)).most_common(1)[0][0]
        for line in self._headings:
            is_title = headers.is_title(line)
            splits = [headers.names_in(line, mark) for mark in (",", ";", "\t", None)]
            for names in sorted(splits, key=lambda names: len(names) != width):
                is_indexed = names and headers.INDEX.match(names[0]) and self.counts_rows()
                is_sure = is_indexed or headers.are_labels(names)
                if len(names) == width and (is_sure or not is_title):
                    return names
                lacks_part = width < len(names) <= 3 and headers.complex_parts(names)[0]
                if lacks_part and not (is_title or self.dialect.has_literals):
                    return names  # so that the missing cell is pointed out
                if len(names) == width - 1 and is_sure and self.counts_rows():
                    return ["", *names]  # as R writes them
        return []

    def column(self, k: int) -> list[str]:
        return [row[k] if k < len(row) else "" for row in self.rows]

    def counts_rows(self) -> bool:
        """Whether the first column is 0, 1, 2, … or 1, 2, 3, …."""
        return headers.are_numbers([word.removesuffix(".0") for word in self.column(0)])

    def numeric_columns(self) -> list[int]:
        """All but a named column of words, or one that numbers the rows."""

        def is_numeric(k: int, name: str) -> bool:
            if k == 0 and self.width > 1 and headers.INDEX.match(name) and self.counts_rows():
                return False
            column = self.column(k)
            if name and headers.REMARK.match(name):
                return False
            return any(map(_VALUE.match, column)) or bool(name and not any(column))

        found = [k for k, name in enumerate(self.names) if is_numeric(k, name)]
        return found or list(range(self.width))

    @cached_property
    def _headings(self) -> list[str]:
        """The last line above the numbers, units apart, but first any near it that names parts."""
        above = self.above
        if above[1:] and headers.are_units(above[-1]) and not headers.is_title(above[-2]):
            above = above[:-1]
        parts = [
            x for x in above[-3:-1] if any(headers.complex_parts(cells(x, m))[0] for m in ",;\t")
        ]
        return parts + above[-1:]

    @cached_property
    def _delimited(self) -> tuple[str | None, list[str]]:
        """The mark that parts the names and the cells below them alike, and those names."""
        lines = [line for _, line in self.records]
        mark = next((m for m in ";\t," if 2 * sum(m in x for x in lines) >= len(lines)), None)
        for line in self._headings if mark else ():
            names = headers.names_in(line, mark)
            widths = Counter(len(cells(x, mark or "", keep_empty=True)) for x in lines)
            filled = Counter(len(cells(x, mark or "")) for x in lines)
            fits = filled.most_common(1)[0][0] <= len(names) <= max(widths)
            is_title = headers.is_title(line) and (", " in line or "=" in line)
            is_prose = is_title and not headers.are_labels(names)
            if len(names) > 1 and fits and not is_prose:
                return mark, names
        return None, []


def _fields(line: str, dialect: Dialect, mark: str | None, width: int) -> list[str]:
    """Filled up to `width` with empty ones."""
    try:
        found = cells(line, mark) if mark else dialect.words(line) or [line]
    except ValueError:
        return [line]  # it is refused when the numbers are read
    return found + [""] * (width - len(found))


def _first_with_numbers(piece: Piece, records: list[tuple[int, str]]) -> int:
    previous = ""
    for at, (_, line) in enumerate(records[: MOST_HEADINGS + 1]):
        if not _is_heading(line) or _fills_columns(line, previous):
            return at
        previous = line
    index, line = records[0]
    raise piece.error(index, f"expected numbers, but found {line[:60]!r}.")


def _is_heading(line: str) -> bool:
    """A first row with one spoilt number is none, and must not be passed over as one."""
    if re.fullmatch(r'(?:"")?[,;]"?[01]"?(?:[,;]"?\d+"?)*', line):  # the columns' numbers
        return True
    if re.fullmatch(r"(?=.*\d)[+-]?[\dOoIl]+\.[\dOoIl]+", line):  # a letter typed for a digit
        return False
    if re.search(r"\d[.,]\d|[,;\t]\s*[+-]?\d", line) or _VALUE.match(line.lstrip(",;")):
        words = re.findall(r"(?<![\w#/])(?!nan|inf|im\b)[^\W\d]{2,}", line.lower())
        return len(words) > 1 or bool(re.search("[=:]", line) and not _VALUE.match(line))
    return True


def _fills_columns(line: str, names: str) -> bool:
    """Whether a line with words is a row under a line of names: it has a number, or lacks one."""
    for mark in ",;\t":
        above, row = cells(names, mark), cells(line, mark)
        if len(row) == len(above) > 1 and not any(map(_VALUE.match, above)):
            has_number = any(_SPELT.fullmatch(x) or re.search(r"\d\.\d", x) for x in row)
            has_remark = any(x and headers.REMARK.match(x.lower()) for x in above)
            if has_number or (has_remark and not row[0]):
                return True
    return False
