"""Saving a run and going on from one: between a cache on all ranks and a file on rank 0."""

import math
import os
import warnings
import zipfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..distributed.collectives import on_root
from ..distributed.streaming import part_from_root, pieces_on_root
from ..errors import InputError
from ..operators.operator import Operator
from ..outputs.files import check_writable, keep_copy, remove_drafts
from ..outputs.saved import RunFile, SavedRun, read_run, vector_names, write_run
from ..quantities.inverted_bounds import sigma_of
from ..quantities.spectral_bounds import SpectralBounds
from ..quantities.tridiagonal import RestartPoint
from .identity import difference
from .options import Options


@dataclass
class KrylovCache:
    """Lanczos coefficients for every vector, and restart vectors for the latest batch."""

    coefficients: dict[str, Any] = field(default_factory=dict)
    restarts: dict[str, RestartPoint] = field(default_factory=dict)

    def record(self, keys: Sequence[str], restarts: Sequence[RestartPoint]) -> None:
        for key, restart in zip(keys, restarts, strict=True):
            self.restarts[key] = restart
            if restart.tridiagonal.k >= self.coefficients[key].k:
                self.coefficients[key] = restart.tridiagonal


class RunFiles:
    """The files `save` and `resume`, checked before the matrix is loaded. Either may be None."""

    def __init__(self, options: Options, inputs: Callable[[], list[str]]) -> None:
        """Collective. `inputs` lists the files that a save must not replace."""
        self.target, self.source = (
            None if path is None else Path(os.path.expanduser(path))
            for path in (options.save, options.resume)
        )
        self.reader: RunFile | None = None  # on rank 0 only
        self.kept: Path | None = None  # likewise; where an earlier run at `target` has gone
        self.is_checked = False  # whether the run at `target` is known to be ours
        self.earlier = on_root(options.comm, partial(self._open, inputs))

    def _open(self, inputs: Callable[[], list[str]]) -> SavedRun | None:
        if self.target:
            remove_drafts(self.target)
            check_writable(self.target, inputs())
        self.reader = RunFile(self.source) if self.source else None
        return self.reader.run if self.reader else None

    def write(self, run: SavedRun, pieces: Iterator[np.ndarray]) -> None:
        """On rank 0. An earlier run with steps that this one lacks is kept under another name."""
        assert self.target
        if not self.is_checked and _would_lose_steps(self.target, run):
            self.kept = keep_copy(self.target)
        write_run(self.target, run, pieces)
        self.is_checked = True

    def close(self) -> None:
        if self.reader:
            self.reader.close()


class Checkpoint:
    """Owns the cache, and fills it from the resumed run. Every method is collective."""

    def __init__(self, files: RunFiles, operator: Operator, run: SavedRun | None) -> None:
        """`run` describes this run, and is None if it is neither saved nor resumed."""
        self._files, self._operator, self.earlier = files, operator, files.earlier
        self._run = run and replace(run, bounds=operator.bounds)
        self.cache, self.is_saved = KrylovCache(), files.target is not None
        self._is_afresh = False
        if files.earlier and self._run:
            if how := difference(files.earlier, self._run):
                raise InputError(f"{files.source} is a run {how}, so it cannot be resumed here.")
            if not _is_same_process(files.earlier, self._run):
                self.forget()
                return
            operator.bounds = _with_errors_of(files.earlier.bounds, operator.bounds)
            self._run = replace(self._run, bounds=operator.bounds)
            self.cache.coefficients.update(files.earlier.coefficients)
            for key, restart in files.earlier.restarts.items():
                read = partial(self._read_vectors, key, restart)
                self.cache.restarts[key] = replace(restart, vectors=read)

    def for_operator(self, operator: Operator) -> "Checkpoint":
        """A checkpoint of the same run, for the operator that takes over."""
        self._files.is_checked = False
        return Checkpoint(self._files, operator, self._run)

    def notes(self) -> list[str]:
        files, notes = self._files, []
        if (
            files.earlier
            and self._is_afresh
            and any(x.k for x in files.earlier.coefficients.values())
        ):
            notes.append(
                f"The steps in {files.source} are of another process, so this run began anew."
            )
        if kept := self._operator.comm.bcast(files.kept):
            notes.append(f"The run that was in {files.target} is kept as {kept}.")
        return notes

    def forget(self) -> None:
        """Drop the resumed steps, which are of another process."""
        self.cache.coefficients.clear()
        self.cache.restarts.clear()
        self._is_afresh = True

    def set_shifts(self, shifts: np.ndarray) -> None:
        """Set the shifts that are stored, where only the run itself could find them."""
        self._run = self._run and replace(self._run, shifts=shifts)

    def save(self) -> str | None:
        """Returns why it failed, if it did. A failure leaves the last save in place."""
        if not (self._files.target and self._run):
            return None
        comm, pieces, error = self._operator.comm, self._pieces(), None
        if comm.rank == 0:
            try:
                self._files.write(replace(self._run, **vars(self.cache)), pieces)
            except InputError as failure:
                error = f"The run is not saved. {failure}"
        # The other ranks send their pieces here, and rank 0 takes any that it did not write. If
        # the resumed file turns out to be damaged, all ranks learn of it, and rank 0 has the cause.
        with suppress(InputError):
            deque(pieces, maxlen=0)
        return comm.bcast(error)

    def save_on_the_way(self) -> None:
        if (error := self.save()) and self._operator.comm.rank == 0:
            warnings.warn(f"{error} The run goes on.", RuntimeWarning, stacklevel=1)

    def close(self) -> None:
        self.cache.restarts.clear()  # they hold the kernel's vectors

    def _read_vectors(self, key: str, restart: RestartPoint) -> list[np.ndarray]:
        partition = self._operator.matrix.partition
        reader: Any = self._files.reader  # only rank 0 has it, and only rank 0 reads
        readers = (partial(RunFile.pieces, reader, key, name) for name in vector_names(restart))
        return [
            self._operator.from_user(part_from_root(partition, restart.dtype, r)) for r in readers
        ]

    def _pieces(self) -> Iterator[np.ndarray]:
        operator = self._operator
        for restart in self.cache.restarts.values():
            for vector in restart.vectors():
                yield from pieces_on_root(operator.matrix.partition, operator.to_user(vector))


def _is_same_process(earlier: SavedRun, run: SavedRun) -> bool:
    """Whether the coefficients of two runs of one problem belong to the same operator."""
    penalties = earlier.bounds.penalty, run.bounds.penalty
    return sigma_of(earlier.bounds) == sigma_of(run.bounds) and math.isclose(
        *penalties, rel_tol=0.5
    )


def _with_errors_of(earlier: SpectralBounds, bounds: SpectralBounds) -> SpectralBounds:
    """The earlier steps may have been taken less accurately, as by another kernel."""
    names = {"asymmetry", "mass_error", "solve_error"} & vars(bounds).keys()
    return replace(bounds, **{name: max(vars(earlier)[name], vars(bounds)[name]) for name in names})


def _would_lose_steps(path: Path, run: SavedRun) -> bool:
    if not (path.exists() and zipfile.is_zipfile(path)):
        return False
    try:
        earlier = read_run(path)
    except InputError:  # of a newer release, perhaps
        return True
    is_same = not difference(earlier, run) and _is_same_process(earlier, run)
    steps = {key: each.k for key, each in run.coefficients.items() if is_same}
    return any(each.k > steps.get(key, 0) for key, each in earlier.coefficients.items())
