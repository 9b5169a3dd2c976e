"""Reading a text file, plain or compressed, in pieces of whole lines."""

import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import InputError

PIECE_BYTES = 2**20
LONGEST_LINE = 2**20


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """The file's bytes, with gzip undone. A failure to read them becomes an InputError."""
    try:
        with open(path, "rb") as file:
            stream: Any = gzip.open(file) if file.peek(2)[:2] == b"\x1f\x8b" else file  # noqa: SIM115
            yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


@dataclass(frozen=True)
class Piece:
    """Whole lines, which begin at byte `position` of the decompressed file."""

    path: Path
    position: int
    text: bytes

    def records(self) -> Iterator[tuple[int, str]]:
        """Each line that holds data, without its comment, and its index in the piece."""
        for index, line in enumerate(self.text.decode("latin-1").split("\n")):
            if data := line.partition("%")[0].partition("#")[0].strip():
                yield index, data

    def error(self, index: int, problem: str) -> InputError:
        """An error at a line of the piece. Lines are counted only now, when it is needed."""
        line = 1 + index
        with opened(self.path) as stream:
            for start in range(0, self.position, PIECE_BYTES):
                line += stream.read(min(PIECE_BYTES, self.position - start)).count(b"\n")
        return InputError(f"{self.path}, line {line}: {problem}")

    def record_error(self, record: int, problem: str) -> InputError:
        return self.error(list(self.records())[record][0], problem)

    def table(self, columns: np.dtype, expected: str) -> np.ndarray:
        """The records, which must each have exactly these columns."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")  # NumPy 1 only warns when it truncates "1.5"
                return np.loadtxt(io.BytesIO(self.text), columns, comments="%", ndmin=1)
        except (ValueError, Warning):
            return np.array([self._row(*at, columns, expected) for at in self.records()], columns)

    def _row(self, index: int, line: str, columns: np.dtype, expected: str) -> tuple[Any, ...]:
        readers = [np.int64 if columns[i].kind == "i" else real for i in columns.names or ()]
        try:
            return tuple(read(word) for read, word in zip(readers, line.split(), strict=True))
        except (ValueError, OverflowError):
            raise self.error(index, f"expected {expected}, but found {line[:60]!r}.") from None


def real(word: str) -> float:
    """A number, whose exponent may be Fortran's D."""
    return float(word.replace("D", "e").replace("d", "e").replace("_", "?"))


def pieces(path: Path, start: int = 0, share: int = 0, shares: int = 1) -> Iterator[Piece]:
    """One share of the lines from byte `start` on. The shares together hold each line once."""
    with opened(path) as stream:
        if isinstance(stream, io.BufferedReader):
            length = path.stat().st_size - start
            first, end = (start + length * cut // shares for cut in (share, share + 1))
            stream.seek(first - (first > start))
            if first > start:
                _rest_of_line(path, stream)
            while (left := end - stream.tell()) > 0:
                if not (piece := _read_piece(path, stream, min(left, PIECE_BYTES))).text:
                    return
                yield piece
        else:  # a compressed stream cannot be entered in the middle, so pieces are dealt out
            stream.read(start)
            turn = 0
            while (piece := _read_piece(path, stream, PIECE_BYTES)).text:
                if turn % shares == share:
                    yield piece
                turn += 1


def _read_piece(path: Path, stream: IO[bytes], size: int) -> Piece:
    position = stream.tell()
    return Piece(path, position, stream.read(size - 1) + _rest_of_line(path, stream))


def _rest_of_line(path: Path, stream: IO[bytes]) -> bytes:
    position = stream.tell()
    rest = stream.readline(LONGEST_LINE)
    if len(rest) == LONGEST_LINE:
        raise Piece(path, position, b"").error(0, f"it is longer than {LONGEST_LINE:,} bytes.")
    return rest
