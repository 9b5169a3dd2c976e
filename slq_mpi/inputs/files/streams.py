"""Two views of a binary stream that the standard library lacks."""

import io
import zlib
from typing import IO, Any

CHUNK = 2**20


class TooLong(Exception):
    """A stream has grown past its limit."""


class _View(io.RawIOBase):
    position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.position

    def _fill(self, buffer: Any, data: bytes) -> int:
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)


class Window(_View):
    """The bytes of `stream` from `start` on. It ends after `length`, and fails after `limit`."""

    def __init__(
        self, stream: Any, start: int = 0, length: int = 2**62, limit: int = 2**62
    ) -> None:
        self.stream, self.start, self.length, self.limit = stream, start, length, limit
        self.seek(0)

    def readinto(self, buffer: Any) -> int:
        wanted = max(min(len(buffer), CHUNK, self.length - self.position), 0)
        count = self._fill(buffer, self.stream.read(wanted))
        if self.position > self.limit:
            raise TooLong
        return count

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        while whence == io.SEEK_END and self.read(CHUNK):
            pass
        self.position = offset + (0 if whence == io.SEEK_SET else self.position)
        if self.position > self.limit:
            raise TooLong
        self.stream.seek(self.start + self.position)
        return self.position


class Inflated(_View):
    """The zlib stream that begins at byte `start`. It can be read forwards only."""

    def __init__(self, stream: IO[bytes], start: int) -> None:
        self.stream, self.inflater = stream, zlib.decompressobj()
        stream.seek(start)

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not (data or self.inflater.eof):
            packed = self.inflater.unconsumed_tail or self.stream.read(2**16)
            data = self.inflater.decompress(packed, len(buffer))
            if not (data or packed or self.inflater.eof):
                raise EOFError("compressed data end early")
        return self._fill(buffer, data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence != io.SEEK_SET or offset < self.position:
            raise OSError("its parts overlap")
        while self.position < offset and self.read(min(offset - self.position, CHUNK)):
            pass
        return self.position
