"""What a `--matrix` argument means: a file, a model, or a name in SLQ_MPI_PATH."""

import os
from pathlib import Path

from ..errors import InputError, suggest
from .models import MODELS

ENDINGS = ("", ".mtx", ".mtx.gz")


def find_matrix_file(source: str) -> Path | None:
    """The file that `source` names, or None for a model."""
    given = Path(os.path.expanduser(source))
    if os.path.isfile(given):
        return given
    kind, colon, _ = source.partition(":")
    if colon and kind in MODELS:
        return None

    folders = [Path(part) for part in os.environ.get("SLQ_MPI_PATH", "").split(os.pathsep) if part]
    stems = [given / given.name]  # a folder unpacked from the collection
    stems += [folder / stem for folder in folders for stem in (given, given / given.name)]
    for stem in stems:
        for ending in ENDINGS:
            if os.path.isfile(path := f"{stem}{ending}"):
                return Path(path)
    if kind in MODELS:
        return None
    raise InputError(_not_found(source, given, folders))


def _not_found(source: str, given: Path, folders: list[Path]) -> str:
    if os.path.exists(given):
        return f"{source} is not a regular file."
    if ":" in source:
        kind = source.partition(":")[0]
        return f"There is no model {kind!r}; there are {', '.join(MODELS)}.{suggest(kind, MODELS)}"
    near = [path.name for path in given.parent.glob("*.mtx*")]
    names = [path.name.partition(".mtx")[0] for f in folders for path in f.glob("*.mtx*")]
    where = ", ".join(map(str, folders)) or "not set"
    return (
        f"{source!r} is not a file, a model, or a name in SLQ_MPI_PATH ({where})."
        f"{suggest(given.name, [*near, *names, *MODELS])}"
    )
