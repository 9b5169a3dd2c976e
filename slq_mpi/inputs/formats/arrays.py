"""Flat arrays in binary files, of which any stretch can be read without the rest."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..files.source import Source
from .contents import as_complex

CHUNK = 2**17  # elements


class Array(ABC):
    @abstractmethod
    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        """Elements `start` up to `stop`, in order."""

    def read(self, start: int, stop: int) -> np.ndarray:
        return np.concatenate(list(self.chunks(start, stop)) or [np.empty(0, np.int64)])


@dataclass(frozen=True)
class Raw(Array):
    """Numbers side by side, from byte `offset` on."""

    source: Source
    offset: int
    dtype: np.dtype

    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        width = self.dtype.itemsize
        with self.source.open() as stream:
            stream.seek(self.offset + start * width)
            for first in range(start, stop, CHUNK):
                size = min(CHUNK, stop - first) * width
                if len(data := stream.read(size)) < size:
                    raise self.source.damaged("an array ends early")
                yield np.frombuffer(data, self.dtype)


@dataclass(frozen=True)
class Parts(Array):
    """Complex numbers whose real and imaginary parts are stored apart."""

    real: Raw
    imag: Raw

    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        return map(as_complex, self.real.chunks(start, stop), self.imag.chunks(start, stop))
