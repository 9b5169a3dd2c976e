"""Writing a file so that an earlier one is replaced only by a complete one."""

import glob
import itertools
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A new file, which takes the place of `path` when the block ends without an error."""
    with _beside(path) as (target, draft):
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)


def check_writable(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Find out before a long run that its result would have nowhere to go."""
    if os.path.exists(path):
        if not path.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file.")
        if any(os.path.exists(source) and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input of this run. Choose another name to write to.")
    with _beside(path) as (_, draft):
        draft.touch(exist_ok=False)


def check_output(path: Path, inputs: Iterable[str | Path], save: str | os.PathLike | None) -> None:
    """`check_writable` for an output that must not take the place of the saved run either."""
    check_writable(path, inputs)
    if save and os.path.realpath(os.path.expanduser(save)) == os.path.realpath(path):
        raise InputError(f"{path} is named for two outputs. Give each a file of its own.")


def check_npy(
    path: Path, title: str, inputs: Iterable[str | Path], save: str | os.PathLike | None
) -> None:
    if path.suffix.lower() != ".npy":
        raise InputError(f"The name of the file for {title} must end in .npy; got {path}.")
    check_output(path, inputs, save)


def keep_copy(path: Path) -> Path:
    """Give the file a second name, NAME.1 or the next that is free, before it is replaced."""
    target = Path(os.path.realpath(path))
    names = (target.with_name(f"{target.name}.{number}") for number in itertools.count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    try:
        os.link(target, copy)
    except OSError:  # a file system with no hard links
        with replacing(copy) as file, open(target, "rb") as source:
            shutil.copyfileobj(source, file)
    return copy


def remove_drafts(path: Path) -> None:
    """Free the space that killed writers of `path` have left in use."""
    target = Path(os.path.realpath(path))
    for draft in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.part"):
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _beside(path: Path) -> Iterator[tuple[Path, Path]]:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        yield target, draft
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
