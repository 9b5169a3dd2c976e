"""Rutherford-Boeing and Harwell-Boeing files: compressed columns, in Fortran's fixed fields."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ..files.source import Source
from ..files.text import Piece, pieces
from ..numbers import real
from .arrays import Array
from .layouts import Compressed

SYMMETRIES = {
    "u": "general",
    "r": "general",
    "s": "symmetric",
    "h": "hermitian",
    "z": "skew-symmetric",
}

_HEADER = re.compile(
    r".*\n(?P<cards>[ \t\d]{1,200}).*\n"
    r"[ \t]*(?P<type>[rcipq][urshz][ae])\s+(?P<sizes>\d{1,18}\s+\d{1,18}\s+\d{1,18})\b.*\n"
    r"(?P<formats>[ \t]*\(.*)",
    re.IGNORECASE | re.ASCII,
)
_GROUP = re.compile(r"(\d{0,4})\(([^()]*)\)")
_EDIT = re.compile(r"(-?\d{1,2})P|(\d{0,3})X|(\d{0,4})(?:I|E[SN]?|[DFG])([1-9]\d{0,2})[.\dE]*")
_LONGEST_FORMAT = 10**5  # characters, with its groups written out


@dataclass(frozen=True)
class Section(Array):
    """`count` numbers from line `first` on (from 0), in the `fields` of each line."""

    source: Source
    first: int
    count: int
    fields: list[slice]
    scale: int  # Fortran's kP, which divides a number that has no exponent by 10^k

    @property
    def per_line(self) -> int:
        return len(self.fields)

    @property
    def end(self) -> int:
        return self.first + -(-self.count // self.per_line)

    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        return self._numbers(start, stop, self._value)

    def _numbers(self, start: int, stop: int, read: Callable[[str], Any]) -> Iterator[np.ndarray]:
        at = start - start % self.per_line
        for piece in pieces(self.source, self.first + at // self.per_line):
            numbers, begin = [], at
            for index, line in enumerate(piece.text.removesuffix("\n").split("\n")):
                if at >= stop:
                    break
                expected = min(self.per_line, self.count - at)
                numbers += self._line(piece, index, line, expected, read)
                at += expected
            if chunk := numbers[max(start - begin, 0) : stop - begin]:
                yield np.array(chunk)
            if at >= stop:
                return

    def _line(
        self, piece: Piece, index: int, line: str, expected: int, read: Callable[[str], Any]
    ) -> list[Any]:
        # Fields may touch. But some writers, SciPy among them, do not keep to the stated width.
        fields = [line[field] for field in self.fields]
        for words in (line.split(), [field for field in fields if field.strip()]):
            if len(words) == expected:
                try:
                    return [read(word) for word in words]
                except ValueError:
                    continue
        width = self.fields[0].stop - self.fields[0].start
        problem = f"expected {expected} finite numbers of width {width}, but found {line!r:.90}."
        raise piece.error(index, problem)

    def _value(self, word: str) -> float:
        word = re.sub("(?<=[EeDd]) ", "+", word) if " " in word else word  # 1.5E 03
        if not np.isfinite(value := real(word)):
            raise ValueError
        if self.scale and not re.search(r"[\d.][EeDd+-]", word):
            return value / 10**self.scale
        return value


class Indices(Section):
    """The file counts from 1, and these from 0."""

    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        return (chunk - 1 for chunk in self._numbers(start, stop, _index))


class Pairs(Section):
    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        if parts := list(super().chunks(2 * start, 2 * stop)):
            yield np.concatenate(parts).view(complex)


def recognises(text: str) -> bool:
    return bool(_HEADER.match(text))


def read(source: Source, text: str) -> Compressed:
    header = _HEADER.match(text)
    assert header
    field, symmetry, storage = list(header["type"].lower())
    if storage == "e" or field == "q":
        raise InputError(
            f"{source} has type {header['type']}, whose values are unassembled or in another file. "
            "Save the assembled matrix."
        )
    n, columns, count = map(int, header["sizes"].split())
    cards = header["cards"].split()
    has_sides = len(cards) > 4 and bool(cards[4].strip("0"))  # they add a line to the header

    wanted: list[tuple[type[Section], int]] = [(Indices, columns + 1), (Indices, count)]
    if field != "p":
        wanted.append((Pairs, 2 * count) if field == "c" else (Section, count))
    formats = _formats(header["formats"].upper().replace(" ", ""))
    if len(formats) < len(wanted):
        problem = f"expected {len(wanted)} formats such as (16I5) or (4E20.12)."
        raise Piece(source, "").error(3, problem)
    sections, line = [], 4 + has_sides
    for (kind, size), (fields, scale) in zip(wanted, formats, strict=False):
        sections.append(kind(source, line, size, fields, scale))
        line = sections[-1].end

    if (lines := _count_lines(source)) < line or (lines > line and not has_sides):
        raise InputError(
            f"{source} declares {count:,} entries, which take {line:,} lines, but has {lines:,}. "
            + ("It may be cut short." if lines < line else "Correct the count.")
        )
    return Compressed(
        source=source,
        shape=(n, columns),
        count=count,
        is_complex=field == "c",
        symmetry=SYMMETRIES[symmetry],
        starts=sections[0],
        indices=sections[1],
        values=None if field == "p" else sections[2],
        by_columns=True,
    )


def _formats(line: str) -> list[tuple[list[slice], int]]:
    """The fields and the scale factor of each format, such as (1X,8I9) or (3(1P,E24.16))."""
    found, depth, start = [], 0, 0
    for at, sign in enumerate(line[:400]):
        start = at if depth == 0 else start
        depth += (sign == "(") - (sign == ")")
        if sign == ")" and depth == 0:
            found.append(_fields(line[start : at + 1]))
    return [(fields, scale) for fields, scale in found if fields]


def _fields(text: str) -> tuple[list[slice], int]:
    while group := _GROUP.search(text):
        times = min(int(group[1] or 1), _LONGEST_FORMAT // len(group[0]))
        text = text[: group.start()] + f",{group[2]}," * times + text[group.end() :]
        if len(text) > _LONGEST_FORMAT:
            return [], 0
    fields: list[slice] = []
    at, scale = 0, 0
    for edit in _EDIT.finditer(text):
        if edit[1]:
            scale = int(edit[1])
        elif not edit[4]:
            at += int(edit[2] or 1)
        elif len(fields) < _LONGEST_FORMAT:
            for _ in range(int(edit[3] or 1)):
                fields.append(slice(at, at := at + int(edit[4])))
    return fields, scale


def _index(word: str) -> int:
    if not 0 <= (index := int(word.replace("_", "?"))) < 2**62:
        raise ValueError
    return index


def _count_lines(source: Source) -> int:
    """Up to the last that is not blank."""
    lines = 0
    for piece in pieces(source):
        if text := piece.text.rstrip():
            lines = piece.lines_before + text.count("\n") + 1
    return lines
