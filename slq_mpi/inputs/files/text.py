"""Reading text, in any encoding and with any line ends, in pieces of whole lines."""

import codecs
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import numpy as np

from ...errors import InputError
from ...kernels import compiled
from .source import Source

PIECE_BYTES = 2**19
LONGEST_LINE = 2**22

# A comment begins a word, so 5% and 1.#INF hold none. Nor is a spreadsheet's #DIV/0! one.
_FAILED_CELL = r"#(?:N/A|NV\b|DIV/0!|NAME\?|(?:NULL|NUM|REF|VALUE|WERT|ZAHL)!)"
_COMMENT = re.compile(rf'(?<![^\s,;"])(?!{_FAILED_CELL})[%#]')
# A line with more than blanks and separators before its comment.
_RECORD = re.compile(rf'^[ \t\f,;"]*(?:[^ \t\f,;"%#\n]|{_FAILED_CELL})', re.MULTILINE)
# A spreadsheet's row, whose quoted cells may hold line breaks. A ditto mark opens no such cell.
_CELL = r'(?:""|"(?![\s,;])(?:[^"]|""){1,500}"|[^"\n,;\t]*)'
_ROW = re.compile(rf"^{_CELL}(?:[,;\t]{_CELL})*$", re.MULTILINE)
_LOOKALIKES = {0x2212: "-", 0x2013: "-", 0xFEFF: None, 0x200B: None}
_LOOKALIKES |= dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x3000], " ")
_LOOKALIKES |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms


@dataclass(frozen=True)
class Piece:
    """Whole lines. They follow byte `offset` of the file and `lines_before` more lines."""

    source: Source
    text: str
    lines_before: int = 0
    offset: int = 0

    def records(self) -> Iterator[tuple[int, str]]:
        """Each line that holds data, without its comment, and its index in the piece."""
        for index, line in enumerate(self.text.split("\n")):
            if _RECORD.match(line):
                yield index, _COMMENT.split(line, maxsplit=1)[0].strip()

    def count(self) -> int:
        return len(_RECORD.findall(self.text))

    def error(self, index: int, problem: str) -> InputError:
        """An error at a line of the piece. Earlier lines are counted only now, when needed."""
        line = 1 + self.lines_before + index
        with self.source.open() as stream:
            for start in range(0, self.offset, PIECE_BYTES):
                line += stream.read(min(PIECE_BYTES, self.offset - start)).count(b"\n")
        return InputError(f"{self.source}, line {line}: {problem}")

    def record_error(self, record: int, problem: str) -> InputError:
        return self.error(next(islice(self.records(), record, None))[0], problem)


def clean_table(text: str, columns: np.dtype, **options: Any) -> np.ndarray | None:
    """The lines at the speed of C, if each has exactly these columns; or else None.

    SciPy's faster reader will not do: it takes 1.5D+2 for 1.5, and overlooks a surplus column.
    """
    if "D" in text or "d" in text:
        text = text.replace("D", "e").replace("d", "e")
    if compiled and columns.names and not options and "\0" not in text:
        fields = (columns[name] for name in columns.names)  # of int64 and float64
        kinds = "".join(field.base.kind * (field.itemsize // 8) for field in fields)
        table = np.empty(min(text.count("\n"), len(text) // len(kinds)) + 1, columns)
        if (rows := compiled.read_table(text, kinds, table, table.size)) >= 0:
            return table[:rows]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # NumPy 1 only warns when it truncates "1.5"
            return np.loadtxt(text.split("\n"), columns, comments=None, ndmin=1, **options)
    except (ValueError, Warning):
        return None


def decoded(head: bytes) -> str:
    """The first bytes of a file as text."""
    return _tidy(head.decode(_encoding(head), "replace"))


def pieces(
    source: Source, skip: int = 0, share: int = 0, shares: int = 1, stop: int | None = None
) -> Iterator[Piece]:
    """One share of lines `skip` up to `stop`, from 0. The shares together hold each line once."""
    with source.open() as stream:
        head = stream.read(2**16)
        stream.seek(0)
        encoding = _encoding(head)
        is_plain = not (source.layers or encoding != "utf-8" or re.search(rb"\r[^\n]", head))
        is_wrapped = any(line.count(b'"') % 2 for line in head.split(b"\n")[:-1])
        if shares == 1 or stop is not None or is_wrapped or not is_plain:
            with io.TextIOWrapper(stream, encoding, "replace") as text:
                yield from islice(_in_order(source, text, skip, stop), share, None, shares)
        else:
            yield from _byte_range(source, stream, skip, share, shares)


def numbered(
    source: Source, skip: int, share: int, shares: int, stop: int | None = None
) -> Iterator[tuple[int, Piece]]:
    """A share of the pieces, each with the number of records before it."""
    before = 0
    for turn, piece in enumerate(pieces(source, skip, stop=stop)):
        if turn % shares == share:
            yield before, piece
        before += piece.count()


def _in_order(source: Source, text: IO[str], skip: int, stop: int | None) -> Iterator[Piece]:
    for line in range(skip):
        _rest_of_line(text, Piece(source, "", line))
    line = skip
    while start := text.read(PIECE_BYTES):
        lines = start.count("\n")
        rest = _rest_of_line(text, Piece(source, "", line + lines))
        whole = _tidy(start + rest)
        if stop is not None and line + lines + 1 >= stop:
            yield Piece(source, "".join(f"{x}\n" for x in whole.split("\n")[: stop - line]), line)
            return
        yield Piece(source, whole, line)
        line += lines + 1


def _byte_range(
    source: Source, stream: IO[bytes], skip: int, share: int, shares: int
) -> Iterator[Piece]:
    """The lines that begin within this share of the bytes. No other part of the file is read."""

    def rest_of_line() -> bytes:
        return _rest_of_line(stream, Piece(source, "", offset=stream.tell()))

    for _ in range(skip):
        rest_of_line()
    start = stream.tell()
    length = stream.seek(0, io.SEEK_END) - start
    first, end = (start + length * cut // shares for cut in (share, share + 1))
    stream.seek(first - (first > start))
    if first > start:
        rest_of_line()
    while (offset := stream.tell()) < end:
        if not (data := stream.read(min(end - offset, PIECE_BYTES) - 1) + rest_of_line()):
            return
        yield Piece(source, _tidy(data.decode("utf-8", "replace")), offset=offset)


def _rest_of_line(stream: IO[Any], place: Piece) -> Any:
    rest = stream.readline(LONGEST_LINE)
    if len(rest) == LONGEST_LINE:
        raise place.error(0, f"it is longer than {LONGEST_LINE:,} bytes. Put one entry on a line.")
    return rest


def _encoding(head: bytes) -> str:
    """Numbers are ASCII, so UTF-8 serves for every code page. Zero bytes betray a wide one."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32-le" if head[0] else "utf-32-be"
    if head.startswith(codecs.BOM_UTF16_LE) or re.match(rb"([^\0]\0){2}", head):
        return "utf-16-le"
    if head.startswith(codecs.BOM_UTF16_BE) or re.match(rb"(\0[^\0]){2}", head):
        return "utf-16-be"
    return "utf-8"


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        # A no-break space that groups thousands must not come to part two columns.
        text = re.sub(r"(?<=\d)[\xa0\u2009\u202f](?=\d{3}\b)", "'", text).translate(_LOOKALIKES)
    if '"' in text:
        text = _ROW.sub(_on_one_line, text)
    return text.removesuffix("\x1a")  # the end of a file from DOS


def _on_one_line(found: re.Match[str]) -> str:
    """Blank lines follow it in place of its breaks, so that later lines keep their numbers."""
    lines = found[0].split("\n")
    if len(lines) == 1 or _COMMENT.search(lines[0].rpartition('"')[0]):
        return found[0]
    return " ".join(lines) + "\n" * (len(lines) - 1)
