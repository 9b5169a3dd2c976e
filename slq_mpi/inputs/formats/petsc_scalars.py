"""Which scalar type wrote a PETSc binary file. The file does not say, so its numbers must."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, check_choice
from ..files.source import Source
from .arrays import Array, Raw

# By width in bytes, the usual type first.
TYPES = {
    8: ("float64", "complex64"),
    16: ("complex128", "float128"),
    4: ("float32",),
    32: ("complex256",),
}


def possible_types() -> dict[int, tuple[str, ...]]:
    if not (named := os.environ.get("SLQ_MPI_PETSC_SCALAR")):
        return TYPES
    check_choice("SLQ_MPI_PETSC_SCALAR", named, sum(TYPES.values(), ()))
    return {width: (named,) for width, names in TYPES.items() if named in names}


def likely_type(source: Source, offset: int, count: int, width: int) -> str:
    """The usual type of that width, unless the first numbers clearly show the other."""
    usual, *others = possible_types()[width]
    if not (others and count):
        return usual
    halves = Raw(source, offset, np.dtype(f">f{width // 2}")).read(0, 2 * min(count, 4096))
    with np.errstate(all="ignore"):
        if width == 8 and _may_be_real_complex64(halves):
            raise InputError(
                f"{source} may hold numbers of type float64 or complex64. "
                "Set SLQ_MPI_PETSC_SCALAR to the type of the PETSc that wrote it."
            )
        is_other = _is_complex64(halves) if width == 8 else _is_float128(halves)
    return others[0] if is_other else usual


def scalars(source: Source, offset: int, name: str) -> Array:
    if name in ("float128", "complex256"):
        return _Quadruple(Raw(source, offset, np.dtype(">u8")), name == "complex256")
    return Raw(source, offset, np.dtype(name).newbyteorder(">"))


def _is_complex64(halves: np.ndarray) -> bool:
    """The second half of a double is noise, of any size. An imaginary part is of a like size."""
    largest, second = abs(halves[::2].astype(float)).max(), np.unique(abs(halves[1::2]))
    is_like = (largest * 1e-6 < second) & (second < largest * 1e3)
    return is_like.sum() >= max(12, 0.9 * np.count_nonzero(second))


def _may_be_real_complex64(halves: np.ndarray) -> bool:
    """Doubles would hardly fill their first half to its end, and all stop there."""
    bits, doubles = halves[::2].astype(">f4").view(">u4"), halves.astype(">f4").view(">f8")
    return not halves[1::2].any() and ((bits & 7 != 0) & (doubles * 1024 % 1 != 0)).any()


def _is_float128(halves: np.ndarray) -> bool:
    """The first half of a quadruple reads as a double near 2, and the second half is noise."""
    first, second = abs(halves[::2]), abs(halves[1::2])
    noise = np.count_nonzero(np.isfinite(second) & (second > 0) & (abs(np.log10(second)) > 100))
    is_near_2 = ((first == 0) | ((first > 0.01) & (first < 256))).all()
    return is_near_2 and noise > np.count_nonzero(second) / 3


@dataclass(frozen=True)
class _Quadruple(Array):
    """IEEE binary128 (a sign, 15 bits of exponent, 112 of fraction), rounded to doubles."""

    words: Raw
    is_complex: bool

    def chunks(self, start: int, stop: int) -> Iterator[np.ndarray]:
        step = 4 if self.is_complex else 2
        for words in self.words.chunks(step * start, step * stop):
            high, low = words[::2].astype(np.int64), words[1::2]
            fraction = 1 + (high & (2**48 - 1)) / 2.0**48 + low / 2.0**112
            with np.errstate(all="ignore"):
                size = np.ldexp(fraction, ((high >> 48 & 0x7FFF) - 16383).astype(np.int32))
            values = np.where(high < 0, -size, size)
            yield values.view(complex) if self.is_complex else values
