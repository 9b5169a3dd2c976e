"""Describing a run for its saved file, and telling whether a saved run is of the same problem."""

from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ..distributed import random
from ..distributed.digests import matrix_digest, vector_digest
from ..inputs.lookup import spec_of
from ..inputs.shifts import as_interval
from ..inputs.vectors import Vectors, vector_items
from ..operators.matrix import Matrix
from ..operators.petsc_kernel import PetscKernel
from ..outputs.saved import SavedRun
from .options import Options, Task
from .pencil import Pencil


def describe(
    task: Task, A: object, v: object, options: Options, pencil: Pencil, vectors: Vectors
) -> SavedRun:
    """Collective. The saved run before its first step."""
    matrix, mass = pencil.reduction.A, pencil.reduction.B
    arguments = {"matrix": spec_of(A), "spectrum": None} | task.arguments
    sigma = options.shift_invert
    arguments["shift_invert"] = sigma if sigma is None or sigma == "auto" else float(sigma)
    arguments.update(symmetrize=options.symmetrize, mass=spec_of(options.B))
    arguments["mass_solver"] = options.mass_solver
    if options.spectrum is not None:  # as text, since JSON has no infinity
        arguments["spectrum"] = ",".join(map(repr, as_interval(options.spectrum)))
    identities: list[dict[str, Any]] = [{"seed": task.seed}]
    if task.kind != "probes":
        specs = [spec_of(item) for item in vector_items(v)]
        arguments["vector"] = specs if all(specs) else None
        arguments["vector_names"] = vectors.names
        identities = [_identify_vector(matrix, mass, vector()) for vector in vectors]
    kind = "vector" if task.kind == "vectors" and not vectors.is_several else task.kind
    identity = _identify_matrix(matrix) | ({"mass": _identify_matrix(mass)} if mass else {})
    facts = matrix.n, kind, identity, identities, arguments
    return SavedRun(*facts, task.criterion, pencil.plain.bounds, task.shifts, {}, {})


def _identify_vector(matrix: Matrix, mass: Matrix | None, v: np.ndarray) -> dict[str, Any]:
    is_real = not (matrix.is_complex or (mass and mass.is_complex) or np.iscomplexobj(v))
    return {"digest": vector_digest(matrix.partition, v), "is_real": is_real}


def _identify_matrix(matrix: Matrix) -> dict[str, Any]:
    """A hash of the entries if they are stored, and y^T A x for fixed random x and y."""
    vector = partial(random.unit_vector, matrix.partition, stream=random.CHECK)
    with closing(PetscKernel(matrix, complex if matrix.is_complex else float)) as kernel:
        product = kernel.multiply(vector(0))
        probe = complex(matrix.comm.allreduce(vector(1) @ product))
    slack = 1e-12 * matrix.norm / np.sqrt(matrix.n) + matrix.asymmetry
    digest = matrix.rows and matrix_digest(matrix.rows)
    return {"digest": digest, "probe": [probe.real, probe.imag], "slack": float(slack)}


def _is_same_matrix(earlier: dict[str, Any] | None, now: dict[str, Any] | None) -> bool:
    if not (earlier and now):
        return earlier == now
    if earlier["digest"] and now["digest"]:
        return earlier["digest"] == now["digest"]
    return abs(complex(*earlier["probe"]) - complex(*now["probe"])) <= now["slack"]


def difference(earlier: SavedRun, run: SavedRun) -> str | None:
    """How the earlier run differs, as words that follow "a run"; or None if it can be resumed."""
    if earlier.n != run.n:
        return f"with another matrix, of {earlier.n:,} rows and not {run.n:,}"
    if not _is_same_matrix(earlier.matrix, run.matrix):
        named = earlier.arguments.get("matrix")
        return "with another matrix" + (f" ({named}, as it was then)" if named else "")
    if not _is_same_matrix(earlier.matrix.get("mass"), run.matrix.get("mass")):
        if "mass" not in run.matrix:
            return "with a mass matrix (--mass)"
        return f"with {'another' if 'mass' in earlier.matrix else 'no'} mass matrix"
    if (earlier.kind == "probes") != (run.kind == "probes"):
        return "of random probes" if earlier.kind == "probes" else "of given vectors"
    if len(earlier.vectors) != len(run.vectors):
        return f"with {len(earlier.vectors)} vector(s), not {len(run.vectors)}"
    for index, (old, new) in enumerate(zip(earlier.vectors, run.vectors, strict=True)):
        if old != new:
            what = "another seed" if run.kind == "probes" else "another vector"
            return f"with {what}" + (f" at place {index}" if len(run.vectors) > 1 else "")
    return None
