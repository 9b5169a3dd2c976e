"""Saving a run and going on from one: between the ledger on all ranks and a file on rank 0."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .krylov.batches import Ledger
from .krylov.lanczos import Position
from .krylov.petsc_step import PetscStep
from .outputs.files import check_writable, remove_drafts
from .outputs.saved import VECTORS, RunFile, SavedRun, Stand, write_run
from .parallel import random
from .parallel.agreement import on_root
from .parallel.digests import matrix_digest
from .parallel.matrix import Matrix
from .parallel.runtime import Comm
from .parallel.split import RowSplit
from .parallel.streaming import part_from_root, pieces_on_root

PathLike = str | os.PathLike[str]


class Checkpoint:
    """Every method is collective. Either path may be None."""

    def __init__(
        self,
        comm: Comm,
        save: PathLike | None,
        resume: PathLike | None,
        inputs: Callable[[], list[str]],
    ) -> None:
        """Finds out at once, before the matrix is loaded, whether the files will do."""
        self.comm, self.ledger = comm, Ledger()
        self.path, self.source = (
            None if p is None else Path(os.path.expanduser(p)) for p in (save, resume)
        )
        self.error: str | None = None  # why the last save failed
        self._file: RunFile | None = None
        self._earlier = on_root(comm, partial(self._open, inputs))

    def _open(self, inputs: Callable[[], list[str]]) -> SavedRun | None:
        if self.path:
            remove_drafts(self.path)
            check_writable(self.path, inputs())
        if self.source:
            self._file = RunFile(self.source)
        return self._file.run if self._file else None

    def begin(self, split: RowSplit, run: SavedRun) -> None:
        """`run` describes this run, with no chains. Take up the earlier one, if it is the same."""
        self._split, self.run = split, run
        if (earlier := self._earlier) is None:
            return
        if difference := _difference(earlier, run):
            raise InputError(f"{self.source} is a run {difference}, so it cannot be resumed here.")
        self.ledger.chains.update(earlier.chains)
        for key, stand in earlier.stands.items():
            dtype = complex if stand.is_complex else float
            vectors = partial(self._read_vectors, key, dtype)
            self.ledger.positions[key] = Position(stand.chain, stand.length, dtype, vectors)

    def _read_vectors(self, key: str, dtype: type) -> list[np.ndarray]:
        file: Any = self._file  # only rank 0 has it, and only rank 0 reads
        return [
            part_from_root(self._split, dtype, partial(RunFile.pieces, file, key, name))
            for name in VECTORS
        ]

    def save(self) -> None:
        """A failure leaves the last save in place, and lets the run go on."""
        if not self.path:
            return
        positions = self.ledger.positions
        stands = {key: Stand(p.chain, p.length, p.dtype is complex) for key, p in positions.items()}
        pieces, error = self._pieces(), None
        if self.comm.rank == 0:
            run = replace(self.run, chains=self.ledger.chains, stands=stands)
            try:
                write_run(self.path, run, pieces)
            except InputError as failure:
                error = f"The run is not saved. {failure}"
        # The other ranks send theirs here, and rank 0 takes what it did not write. If the resumed
        # file turns out to be damaged, all ranks learn of it at once, and rank 0 has the message.
        with suppress(InputError):
            deque(pieces, maxlen=0)
        self.error = self.comm.bcast(error)

    def save_on_the_way(self) -> None:
        self.save()
        if self.error and self.comm.rank == 0:
            warnings.warn(f"{self.error} The run goes on.", RuntimeWarning, stacklevel=1)

    def _pieces(self) -> Iterator[np.ndarray]:
        for position in self.ledger.positions.values():
            for part in position.vectors():
                yield from pieces_on_root(self._split, part)

    def close(self) -> None:
        self.ledger.positions.clear()  # they hold the step's vectors
        if self._file:
            self._file.close()


def identify(matrix: Matrix) -> dict[str, Any]:
    """Collective. A hash of the entries if they are stored, and y^T A x for fixed x and y."""
    x, y = (random.unit_vector(matrix.split, seed, random.CHECK) for seed in (0, 1))
    with closing(PetscStep(matrix, complex if matrix.is_complex else float)) as step:
        probe = complex(matrix.comm.allreduce(y @ step.multiply(x)))
    return {"digest": matrix.rows and matrix_digest(matrix.rows), "probe": [probe.real, probe.imag]}


def _difference(earlier: SavedRun, run: SavedRun) -> str | None:
    if earlier.n != run.n:
        return f"with another matrix, of {earlier.n:,} rows and not {run.n:,}"
    if earlier.matrix["digest"] and run.matrix["digest"]:
        is_same = earlier.matrix["digest"] == run.matrix["digest"]
    else:
        gap = abs(complex(*earlier.matrix["probe"]) - complex(*run.matrix["probe"]))
        is_same = gap <= 1e-12 * run.spectrum.norm / np.sqrt(run.n) + run.spectrum.asymmetry
    if not is_same:
        named = earlier.arguments.get("matrix")
        return "with another matrix" + (f" ({named}, as it was then)" if named else "")
    if (earlier.kind == "probes") != (run.kind == "probes"):
        return "of random probes" if earlier.kind == "probes" else "of given vectors"
    if len(earlier.vectors) != len(run.vectors):
        return f"with {len(earlier.vectors)} vector(s), not {len(run.vectors)}"
    for index, (old, new) in enumerate(zip(earlier.vectors, run.vectors, strict=True)):
        if old != new:
            what = "another seed" if run.kind == "probes" else "another vector"
            return f"with {what}" + (f" at place {index}" if len(run.vectors) > 1 else "")
    return None
