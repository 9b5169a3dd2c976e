"""What a `--matrix` argument means: a file, a model, or a name."""

import os
import re
from pathlib import Path

from ..errors import InputError, suggest
from .collection import cache, qcd
from .collection.names import ENDINGS, PAPER, file_with_stem, is_name, spellings
from .models import MODELS


def without_variable(source: str) -> tuple[str, str]:
    """FILE and NAME, of `FILE:NAME`. Any other source is left whole, with an empty name."""
    file, _, name = source.rpartition(":")
    if os.path.isfile(os.path.expanduser(source)) or not re.fullmatch(r"(?!\d+$)[^=]+", name):
        return source, ""
    is_file = os.path.isfile(os.path.expanduser(file))
    return (file, name) if is_file or Path(file).suffix[1:2].isalpha() else (source, "")


def find_matrix_file(source: str) -> Path | None:
    """The file on this machine that `source` means. None for a model, or a name yet to fetch."""
    if _is_model(source):
        return None
    return _in_folders(source) or cache.find(qcd.without_options(source))


def obtain_matrix_file(source: str) -> Path | None:
    """The file to read, which is downloaded and converted if need be. None for a model."""
    if _is_model(source):
        return None
    return _in_folders(source) or cache.obtain(qcd.without_options(source), _known_names(source))


def input_files(matrix: object, *others: object) -> list[str]:
    """The files that a run reads, which no output may replace. `others` may hold lists."""
    spec = spec_of(matrix)
    spec = spec and without_variable(spec)[0]
    items = [x for item in others for x in (item if isinstance(item, list | tuple) else [item])]
    specs = map(spec_of, [spec and find_matrix_file(spec), *items])
    return [os.path.expanduser(without_variable(spec)[0]) for spec in specs if spec]


def spec_of(source: object) -> str | None:
    """The text that names this input again from any folder, or None if it is a Python object."""
    if not isinstance(source, str | os.PathLike):
        return None
    file = without_variable(spec := os.fspath(source))[0]
    return os.path.abspath(file) + spec.removeprefix(file) if os.path.isfile(file) else spec


def _is_model(source: str) -> bool:
    if source.partition(":")[0] not in MODELS or os.path.isfile(source):
        return False
    return ":" in source or _in_folders(source) is None


def _in_folders(source: str) -> Path | None:
    """The file in the working folder or in SLQ_MPI_PATH. None leaves a name to the collection."""
    given = Path(os.path.expanduser(source))
    if os.path.isfile(given):
        return given
    name = qcd.without_options(source)
    stems = [given / given.name]  # a folder unpacked from the collection
    for folder in _folders():
        stems += [folder / x / inner for x in spellings(name) for inner in ("", Path(x).name)]
    if path := next(filter(None, map(file_with_stem, stems)), None):
        return path
    if is_name(name):
        return None
    raise InputError(_not_found(source, given))


def _folders() -> list[Path]:
    parts = os.environ.get("SLQ_MPI_PATH", "").split(os.pathsep)
    return [Path(os.path.expanduser(part)) for part in parts if part]


def _not_found(source: str, given: Path) -> str:
    if source and os.path.exists(given):
        return f"{source} is not a regular file. Give the file that holds the matrix."
    kind, colon, _ = source.partition(":")
    if colon:
        return f"There is no model {kind!r}; there are {', '.join(MODELS)}.{suggest(kind, MODELS)}"
    where = ", ".join(map(str, _folders())) or "not set"
    return (
        f"There is no file {source!r}, here or in SLQ_MPI_PATH ({where})."
        f"{suggest(given.name, [*_files_in(given.parent), *_known_names(source)])}"
    )


def _known_names(source: str) -> list[str]:
    """What a mistyped name may have been meant to be, other than a name in the index."""
    here = [name for name in _files_in(Path(source).parent) if name.endswith(ENDINGS)]
    files = [name for folder in _folders() for name in _files_in(folder)]
    stems = [x.removesuffix(ending) for x in files for ending in ENDINGS if x.endswith(ending)]
    return [*here, *stems, *MODELS, *PAPER]


def _files_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except (OSError, ValueError):
        return []
