"""The file of a saved run: a zip of JSON and .npy members. docs/saved-runs.md is its reference."""

import json
import math
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from ..quantities.block_tridiagonal import BlockTridiagonal
from ..quantities.inverted_bounds import InvertedBounds
from ..quantities.spectral_bounds import SpectralBounds
from ..quantities.stopping import StoppingCriterion
from ..quantities.tridiagonal import BLOCK, RestartPoint, Tridiagonal
from .files import replacing

NAME, FORMAT = "slq_mpi saved run", 2
_BLOCK = ("weights", "offsets", "offset_sizes", "start")
_PLAIN = ("n", "kind", "matrix", "vectors", "arguments")
# The keys under "spectrum", which are fields of the bounds, for each format that has added some.
_SPECTRUM = ("norm", "asymmetry", "low", "high", "is_claimed")
_SPECTRUM_2 = ("mass_error", "penalty", "sigma", "inverse_norm", "solve_error")


@dataclass(frozen=True)
class SavedRun:
    """Everything but the long vectors."""

    n: int
    kind: str  # "vector", "vectors", "pairs" or "probes"
    matrix: dict[str, Any]  # what identifies it
    vectors: list[dict[str, Any]]  # likewise
    arguments: dict[str, Any]  # what the command line needs to repeat the run
    criterion: StoppingCriterion
    bounds: SpectralBounds
    shifts: np.ndarray
    coefficients: dict[str, Any]  # a Tridiagonal for each vector, or one BlockTridiagonal
    restarts: dict[str, RestartPoint]


def write_run(path: Path, run: SavedRun, pieces: Iterator[np.ndarray]) -> None:
    """`pieces` make up the two vectors of each restart point, one after another."""
    # Where format 1 suffices it is written, so that any release can read the file.
    is_first = run.bounds.is_plain and "mass" not in run.matrix and BLOCK not in run.coefficients
    keys = _SPECTRUM if is_first else _SPECTRUM + _SPECTRUM_2
    bounds = {key: vars(run.bounds)[key] for key in keys if key in vars(run.bounds)}
    scalars = ("weight",) if is_first else ("weight", "offset", "offset_size")
    header = {
        "name": NAME,
        "format": 1 if is_first else FORMAT,
        **{name: vars(run)[name] for name in _PLAIN},
        "rule": {
            "tol": run.criterion.tol,
            "stop": run.criterion.stop,
            "delay": run.criterion.delay,
        },
        "spectrum": {key: None if abs(x) == math.inf else x for key, x in bounds.items()},
        "chains": {
            key: {name: vars(each)[name] for name in scalars}
            for key, each in run.coefficients.items()
            if key != BLOCK
        },
        "stands": {
            key: {"length": restart.length, "is_complex": restart.dtype is complex}
            for key, restart in run.restarts.items()
        },
    }
    steps = {f"chains/{key}": each for key, each in run.coefficients.items()}
    steps |= {f"stands/{key}/chain": each.tridiagonal for key, each in run.restarts.items()}
    arrays = {"shifts": run.shifts} | {k: np.array([t.alpha, t.beta]) for k, t in steps.items()}
    if block := run.coefficients.get(BLOCK):
        arrays |= {f"block/{name}": vars(block)[name] for name in _BLOCK}

    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("run.json", json.dumps(header, allow_nan=False, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.ascontiguousarray(array), (1, 0), allow_pickle=False)
        for key, restart in run.restarts.items():
            for name in vector_names(restart):
                with archive.open(f"stands/{key}/{name}.npy", "w", force_zip64=True) as member:
                    _write_vector(member, run.n, _dtype(restart), pieces)


def vector_names(restart: RestartPoint) -> list[str]:
    steps = restart.tridiagonal
    columns = range(steps.p) if isinstance(steps, BlockTridiagonal) else [""]
    return [f"{name}{j}" for name in ("next", "current") for j in columns]


def _write_vector(file: IO[bytes], n: int, dtype: str, pieces: Iterator[np.ndarray]) -> None:
    npy.write_array_header_1_0(file, {"descr": dtype, "fortran_order": False, "shape": (n,)})
    while n:
        piece = next(pieces)
        file.write(piece.astype(dtype, copy=False).view(np.uint8).data)
        n -= piece.size


def _dtype(restart: RestartPoint) -> str:
    return "<c16" if restart.dtype is complex else "<f8"


class RunFile:
    """An open saved run. It stays readable after a new save has taken its name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading():
            self._archive = zipfile.ZipFile(path)
        try:
            with self._reading():
                self.run = self._read()
        except InputError:
            self.close()
            raise

    def close(self) -> None:
        self._archive.close()

    def pieces(self, key: str, name: str, lengths: Sequence[int]) -> Iterator[np.ndarray]:
        restart = self.run.restarts[key]
        with self._reading(), self._member(f"stands/{key}/{name}") as (file, shape, dtype):
            if shape != (self.run.n,) or dtype != _dtype(restart):
                raise ValueError(f"{name} has the wrong shape")
            for length in lengths:
                yield self._numbers(file, dtype, length)

    def _read(self) -> SavedRun:
        if self._archive.getinfo("run.json").compress_type != zipfile.ZIP_STORED:
            raise ValueError("it has been compressed")
        header = json.loads(self._archive.read("run.json"))
        if header["name"] != NAME:
            raise ValueError("it is of another program")
        if header["format"] not in (1, FORMAT):
            raise InputError(
                f"{self.path} has format {header['format']}, and this slq_mpi reads up to "
                f"{FORMAT}. Install a newer one."
            )
        rule, chains = header["rule"], header["chains"]
        known = {key: x for key, x in header["spectrum"].items() if x is not None}

        keys = [*chains, *[BLOCK] * (f"chains/{BLOCK}.npy" in self._archive.namelist())]

        def steps(key: str, member: str) -> Tridiagonal | BlockTridiagonal:
            alpha, beta = self._array(member)
            if key == BLOCK:
                fields = {name: self._array(f"block/{name}") for name in _BLOCK}
                return BlockTridiagonal(**fields, alpha=alpha, beta=beta)
            return Tridiagonal(
                alpha=alpha, beta=beta, **{k: float(x) for k, x in chains[key].items()}
            )

        return SavedRun(
            **{name: header[name] for name in _PLAIN},
            criterion=StoppingCriterion(rule["tol"], rule["stop"], rule["delay"]),
            bounds=(InvertedBounds if "sigma" in known else SpectralBounds)(**known),
            shifts=self._array("shifts"),
            coefficients={key: steps(key, f"chains/{key}") for key in keys},
            restarts={
                key: RestartPoint(
                    steps(key, f"stands/{key}/chain"),
                    stand["length"],
                    complex if stand["is_complex"] else float,
                )
                for key, stand in header["stands"].items()
            },
        )

    def _array(self, name: str) -> np.ndarray:
        with self._member(name) as (file, shape, dtype):
            return self._numbers(file, dtype, math.prod(shape)).reshape(shape)

    @contextmanager
    def _member(self, name: str) -> Iterator[tuple[IO[bytes], tuple[int, ...], np.dtype]]:
        info = self._archive.getinfo(f"{name}.npy")
        with self._archive.open(info) as file:
            npy.read_magic(file)
            shape, by_columns, dtype = npy.read_array_header_1_0(file)
            fits = math.prod(shape) * dtype.itemsize <= info.compress_size
            if by_columns or dtype.str[1:] not in ("f8", "c16") or not fits:
                raise ValueError(f"{name} is not a plain array of doubles")
            yield file, shape, dtype

    @staticmethod
    def _numbers(file: IO[bytes], dtype: np.dtype, count: int) -> np.ndarray:
        numbers = np.frombuffer(file.read(count * dtype.itemsize), dtype, count)
        if not np.isfinite(numbers).all():
            raise ValueError("it holds NaN or infinity")
        return numbers.astype(dtype.newbyteorder("="))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from None
        except Exception as error:  # zipfile, json and NumPy each have their own for damage
            raise InputError(
                f"{self.path} is damaged, or is not a run written by --save ({error})."
            ) from None


def read_run(path: Path) -> SavedRun:
    file = RunFile(path)
    file.close()
    return file.run
