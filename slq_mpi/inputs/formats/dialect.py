"""How a text file spells its numbers: what its commas mean, and whether they are complex."""

import re
from dataclasses import dataclass

from ..numbers import literal, real

_UNSIGNED = r"(?:\d[\d.,]*|\.\d+)(?:[eEdD][+-]?\d+)?"
_UNIT = r"\*?(?:im|[ijIJ])\b"
_SPACED_SUM = re.compile(rf"(?<=[\d.]) +(?:\+ (?=-))?([+-]) *(?={_UNSIGNED}{_UNIT})")  # 1 + 2i
_LITERAL = re.compile(rf"\(|[\d.+-]{_UNIT}")
_FIELDS = {
    False: re.compile(r"(\([^()]*\)|[^\s,;()]+)\s*[,;]?\s*"),
    True: re.compile(r"(\([^()]*\)|[^\s;()]+)\s*;?\s*"),
}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+,\d+)")


class Ambiguous(Exception):
    """The lines can be read in two ways. The arguments are a line's index, and the message."""


@dataclass(frozen=True)
class Dialect:
    decimal_comma: bool
    has_literals: bool  # such as 1+2i and (1,2)
    is_quoted: bool  # commas part the fields, and quotes protect those within one

    def words(self, line: str) -> list[str]:
        """The fields of a line. An empty one between two others raises ValueError."""
        line = _bare(line, self.is_quoted)
        if self.has_literals:
            line = _SPACED_SUM.sub(r"\1", line)
        words, at = [], 0
        while at < len(line):
            if not (field := _FIELDS[self.decimal_comma].match(line, at)):
                raise ValueError
            words.append(field[1])
            at = field.end()
        return words

    def number(self, word: str) -> complex:
        if self.decimal_comma:
            word = word.replace(".", "?").replace(",", ".")
        if word.startswith("(") and len(parts := re.split("[,;]", word[1:-1])) == 2:
            return complex(*map(real, parts))
        if word.startswith("(") and not re.search(_UNIT, word):  # an accountant's minus?
            raise ValueError
        try:
            return real(word)
        except ValueError:
            if not self.has_literals:
                raise
            return literal(word)


def cells(line: str, mark: str, keep_empty: bool = False) -> list[str]:
    """A line parted at `mark`, outside quotes and brackets. Empty cells at its end are left out."""
    if '"' in line or "(" in line:
        hidden = re.sub(r'"[^"]*"|\([^()]*\)', lambda x: x[0].replace(mark, "\0"), line)
        found = [cell.replace("\0", mark) for cell in hidden.split(mark)]
    else:
        found = line.split(mark)
    found = [cell.strip('" \t') for cell in found]
    while found and not (found[-1] or keep_empty):
        found.pop()
    return found


def dialect_of(lines: list[str], names: str, are_cells: bool = False) -> Dialect:
    """`lines` are the first lines of numbers, and `names` is the line above them, if any.

    With `are_cells`, it is known that no comma parts two columns.
    """
    has_literals = any(_LITERAL.search(line) for line in lines)
    quoted = [
        part for line in lines if not re.search("[;\t]", line) for part in line.split('"')[1::2]
    ]
    is_quoted = any("," in part and "(" not in part for part in quoted)
    bare = [
        re.sub(r"\([^();]*\)", "0", _bare(line, is_quoted)) for line in lines
    ]  # (1,2) is a pair
    return Dialect(
        _has_decimal_commas(bare, names, is_quoted or are_cells), has_literals, is_quoted
    )


def _bare(line: str, is_quoted: bool) -> str:
    """Without quotes, brackets, or the separators that a spreadsheet puts before empty cells."""
    line = (
        re.sub(r"(?<=[\d.])(?:`+[\d.]*)?\*\^", "e", line) if "*^" in line else line
    )  # Mathematica
    if is_quoted:
        line = re.sub(r'("[^"]*")|,', lambda found: found[1] or ";", line)
    return re.sub(r"""["\[\]{}]|(?<!\d)'|'(?!\d)""", "", line).rstrip(",; \t").lstrip()


def _has_decimal_commas(lines: list[str], names: str, is_quoted: bool) -> bool:
    if not (with_commas := [line for line in lines if "," in line]):
        return False
    words = [word for line in with_commas for word in re.split(r"[\s;]+", line) if "," in word]
    names_columns = "," in names.rstrip(", ") and ";" not in names and not is_quoted
    if not names_columns and all(_GROUPED.fullmatch(word) for word in words):
        raise Ambiguous(
            lines.index(with_commas[0]),
            f"{words[0]!r} may have its thousands marked. Write numbers without such marks and "
            "with decimal points, and put a space after a comma that parts two columns.",
        )
    if is_quoted or any(";" in line for line in lines):
        return True
    if any("." in line for line in lines):
        return False
    if any(re.search(r",\D|,\d+(?:[eE][+-]?\d+)?,", line) for line in with_commas):
        return False
    if any(re.search(r"\s|,0\d|\d,\d+[+-]\d+,\d", line) for line in with_commas):
        return True
    if len(with_commas) < len(lines):
        return True
    if names_columns:
        return False
    raise Ambiguous(
        lines.index(with_commas[0]),
        f"the comma in {with_commas[0][:60]!r} may be a decimal sign or may part two columns. "
        "Use decimal points, or put a space after the comma.",
    )
