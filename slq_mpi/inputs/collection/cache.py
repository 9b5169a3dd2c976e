"""The cache: finding a named matrix there, and bringing in one that it lacks."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...errors import InputError, suggest
from ..files.archives import unwrapped
from ..formats import open_matrix
from . import index
from .convert import convert
from .download import Unavailable, address_of, download, say
from .names import file_with_stem, full_name, spellings
from .writing import publish, workshop

ENDING = ".slqm"
ELSES_LIBRARY = "http://www.elses.jp/matrix/"


def folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "slq_mpi")
    return Path(os.path.expanduser(os.environ.get("SLQ_MPI_CACHE") or default)).absolute()


def find(name: str) -> Path | None:
    """A converted file, or one that the user has put there. Nothing is downloaded or written."""
    with suppress(InputError):  # an ambiguous name is refused when the matrix is loaded
        if stem := _stem(name) or _stem(_full_name_offline(name) or name):
            return file_with_stem(stem)
    return None


def obtain(name: str, others: Iterable[str] = ()) -> Path:
    """The converted file. `others` are names to suggest if this one is unknown."""
    stem = _stem(name)
    if stem is None:
        full = _full_name_offline(name) or _full_name_online(name, others)
        stem = _stem(full)
        if stem is None:
            return _fetch(name, full)
    return _converted(stem)


def is_converted(path: Path) -> bool:
    return path.suffix == ENDING and path.is_relative_to(folder())


def _stem(name: str) -> Path | None:
    stems = (folder() / x / inner for x in spellings(name) for inner in ("", Path(x).name))
    return next((stem for stem in stems if file_with_stem(stem)), None)


def _kept_index() -> list[str]:
    try:
        return index.read_index(folder() / "ssstats.csv")
    except InputError:
        return []


def _full_name_offline(name: str) -> str | None:
    return full_name(name) or index.resolve(name, _kept_index())


def _full_name_online(name: str, others: Iterable[str]) -> str:
    """Through a new copy of the index, since the collection grows."""
    path, address = folder() / "ssstats.csv", address_of(index.ADDRESS)
    try:
        with workshop(path) as scratch:
            if not _full_name_offline(name):  # or else another job has just fetched the index
                download(address, scratch / "index", index.read_index)
                publish(scratch / "index", path)
    except Unavailable as reason:
        if not _kept_index():
            if "/" in name:
                return name
            archive = address_of(f"MM/GROUP/{name}.tar.gz")
            raise InputError(
                f"{name!r} is not a file, a model, or a name in SLQ_MPI_PATH or the cache."
                f"{suggest(name, others)} The collection's index cannot be had from {address}: "
                f"{reason}. {_directions(name, archive, folder() / f'{name}.tar.gz')}"
            ) from None
    if (full := _full_name_offline(name)) is None:
        raise index.unknown(name, _kept_index(), others)
    return full


def _fetch(name: str, full: str) -> Path:
    target = folder() / f"{full}{ENDING}"
    if full.startswith("ELSES/"):
        raise InputError(
            f"{name} is not in the SuiteSparse collection. Download it from the ELSES matrix "
            f"library, {ELSES_LIBRARY}, and put it in {folder()} or a folder of SLQ_MPI_PATH, "
            f"as the archive {target.stem}.tgz or the file {target.stem}_A.mtx."
        )
    address = address_of(f"MM/{full}.tar.gz")
    with workshop(target) as scratch:
        if not target.is_file():  # or else another job has fetched it while this one waited
            try:
                download(address, scratch / "archive", _check_archive)
            except Unavailable as reason:
                directions = _directions(name, address, folder() / f"{full}.tar.gz")
                raise InputError(f"Cannot download {address}: {reason}. {directions}") from None
            publish(_convert(scratch / "archive", address, target, scratch), target)
    return target


def _check_archive(path: Path) -> None:
    if not unwrapped(path, "the archive").layers:
        raise InputError("what came is not an archive; a proxy may have answered instead.")


def _converted(stem: Path) -> Path:
    """A file that the user has put in the cache is converted once, and again if it is replaced."""
    given, target = file_with_stem(stem), Path(f"{stem}{ENDING}")
    assert given

    # The converted file carries the time of its original, which no clock's error can upset.
    time = given.stat().st_mtime_ns

    def is_current() -> bool:
        return target.is_file() and abs(target.stat().st_mtime_ns - time) < 10**6

    if not is_current():
        with workshop(target) as scratch:
            if not is_current():
                draft = _convert(given, str(given), target, scratch)
                os.utime(draft, ns=(time, time))
                publish(draft, target)
    return target


def _convert(path: Path, title: str, target: Path, scratch: Path) -> Path:
    """The draft of `target`."""
    contents = open_matrix(path, title)
    say(f"converting {contents.source} to {target}")
    convert(contents, scratch / "draft", scratch)
    return scratch / "draft"


def _directions(name: str, address: str, place: Path) -> str:
    return (
        f"Run `python -m slq_mpi fetch {name}` on a machine that has the network and shares the "
        f"cache, such as a login node. Or download {address} elsewhere, and save it as {place}."
    )
