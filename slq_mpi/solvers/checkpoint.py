"""Saving a run and going on from one: between a cache on all ranks and a file on rank 0."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..distributed.collectives import on_root
from ..distributed.streaming import part_from_root, pieces_on_root
from ..errors import InputError
from ..operators.operator import Operator
from ..outputs.files import check_writable, remove_drafts
from ..outputs.saved import VECTORS, RunFile, SavedRun, write_run
from ..quantities.tridiagonal import RestartPoint, Tridiagonal
from .identity import difference
from .options import Options


@dataclass
class KrylovCache:
    """Lanczos coefficients for every vector, and restart vectors for the latest batch."""

    coefficients: dict[str, Tridiagonal] = field(default_factory=dict)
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
        self.earlier = on_root(options.comm, partial(self._open, inputs))

    def _open(self, inputs: Callable[[], list[str]]) -> SavedRun | None:
        if self.target:
            remove_drafts(self.target)
            check_writable(self.target, inputs())
        self.reader = RunFile(self.source) if self.source else None
        return self.reader.run if self.reader else None

    def close(self) -> None:
        if self.reader:
            self.reader.close()


class Checkpoint:
    """Owns the cache, and fills it from the resumed run. Every method is collective."""

    def __init__(self, files: RunFiles, operator: Operator, run: SavedRun | None) -> None:
        """`run` describes this run, and is None if it is neither saved nor resumed."""
        self._files, self._operator, self._run = files, operator, run
        self.cache = KrylovCache()
        if files.earlier and run:
            if how := difference(files.earlier, run):
                raise InputError(f"{files.source} is a run {how}, so it cannot be resumed here.")
            self.cache.coefficients.update(files.earlier.coefficients)
            for key, restart in files.earlier.restarts.items():
                read = partial(self._read_vectors, key, restart.dtype)
                self.cache.restarts[key] = replace(restart, vectors=read)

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
                write_run(self._files.target, replace(self._run, **vars(self.cache)), pieces)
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

    def _read_vectors(self, key: str, dtype: type) -> list[np.ndarray]:
        partition = self._operator.matrix.partition
        readers = (partial(RunFile.pieces, self._files.reader, key, name) for name in VECTORS)  # type: ignore[arg-type]
        return [self._operator.from_user(part_from_root(partition, dtype, r)) for r in readers]

    def _pieces(self) -> Iterator[np.ndarray]:
        operator = self._operator
        for restart in self.cache.restarts.values():
            for vector in restart.vectors():
                yield from pieces_on_root(operator.matrix.partition, operator.to_user(vector))
