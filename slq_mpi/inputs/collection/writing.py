"""Writing into a cache that several jobs share. A file there is either whole or absent."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...errors import InputError
from .download import say


@contextmanager
def workshop(target: Path) -> Iterator[Path]:
    """A scratch folder beside `target`, for one process at a time. Others wait here for it."""
    prefix = f".{target.name}.part-"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(target.with_name(f".{target.name}.lock"), "a") as lock:
            if _lock(lock, target):
                for left_by_a_killed_job in target.parent.glob(f"{prefix}*"):
                    shutil.rmtree(left_by_a_killed_job, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=prefix, dir=target.parent) as folder:
                yield Path(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Set SLQ_MPI_CACHE to a folder that has room, and that every node can read."
        ) from None


def publish(draft: Path, target: Path) -> None:
    with open(draft, "rb+") as file:
        os.fsync(file.fileno())
    os.replace(draft, target)


def _lock(file: IO[str], target: Path) -> bool:
    """False on a file system without locks. Jobs then repeat work, but `publish` is still safe."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        say(f"waiting for another process, which is fetching {target.stem}")
        fcntl.flock(file, fcntl.LOCK_EX)
    except OSError:
        return False
    return True
