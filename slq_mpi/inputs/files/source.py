"""Bytes on disk, and the layers that lie over them."""

import io
import lzma
import os
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ...errors import InputError
from .streams import TooLong, Window

# A file may unpack to FREE_BYTES plus EXPANSION times its size.
FREE_BYTES = 2**28
EXPANSION = 500

Layer = Callable[[IO[bytes]], Any]  # from a stream to the stream inside it

_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, struct.error)


@dataclass(frozen=True)
class Source:
    """A file, or something inside one. It holds nothing open, so any rank can be handed it."""

    path: Path
    title: str  # what messages call it
    layers: tuple[Layer, ...] = ()

    def __str__(self) -> str:
        return self.title

    def inside(self, layer: Layer, member: str = "") -> "Source":
        title = f"{self} ({member!r:.80})" if member else self.title
        return Source(self.path, title, (*self.layers, layer))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes. A failure to read them becomes an InputError."""
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = stack.enter_context(open(self.path, "rb"))
                for layer in self.layers:
                    inner = Window(stack.enter_context(layer(stream)), limit=self.limit())
                    stream = stack.enter_context(io.BufferedReader(inner))
                yield stream
        except TooLong:
            raise self.too_long() from None
        except _DAMAGE as error:
            raise self.damaged(str(error)) from None
        except OSError as error:
            if error.errno is None:  # as gzip and bzip2 report bad data
                raise self.damaged(str(error)) from None
            raise InputError(f"Cannot read {self}: {error.strerror}.") from None

    def head(self, count: int) -> bytes:
        with self.open() as stream:
            return stream.read(count)

    def size(self) -> int:
        """The number of bytes. Counting them also tests the checksum of a compressed file."""
        with self.open() as stream:
            return stream.seek(0, io.SEEK_END)

    def limit(self) -> int:
        """The most bytes that the file may unpack to."""
        return FREE_BYTES + EXPANSION * os.path.getsize(self.path)

    def too_long(self) -> InputError:
        return InputError(
            f"{self} unpacks to more than {EXPANSION} times its size. "
            "If that is right, unpack it, or save it without compression."
        )

    def damaged(self, how: str) -> InputError:
        how = " ".join(how.split())
        return InputError(f"{self} is damaged or cut short: {how:.200}. Copy or save it again.")
