"""Writing into a cache that several jobs share. A file there is either whole or absent.

A lock only spares jobs from repeating work. Some file systems have none, and on others it does not
reach beyond a node, so nothing else relies on it.
"""

import fcntl
import glob
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ...errors import InputError
from .download import say

ABANDONED = 24 * 3600  # seconds without a write, after which another node's scratch is removed


@contextmanager
def workshop(target: Path) -> Iterator[Path]:
    """A scratch folder of this process's own beside `target`. Others wait here if they can."""
    prefix = f".{target.name}.part-"
    here = f"{prefix}{socket.gethostname()}@"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(target.with_name(f".{target.name}.lock"), "a") as lock:
            _lock(lock, target)
            for other in target.parent.glob(f"{glob.escape(prefix)}*"):
                with suppress(OSError):  # its owner may be removing it
                    if _is_abandoned(other, here):
                        shutil.rmtree(other)
            with tempfile.TemporaryDirectory("", f"{here}{os.getpid()}-", target.parent) as folder:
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


def _lock(file: IO[str], target: Path) -> None:
    with suppress(OSError):
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say(f"waiting for another process, which is fetching {target.stem}")
            fcntl.flock(file, fcntl.LOCK_EX)


def _is_abandoned(scratch: Path, here: str) -> bool:
    """Whether its writer was a process of this machine that has ended, or has long been silent."""
    process = scratch.name.removeprefix(here).partition("-")[0]
    if process.isdecimal():
        try:
            os.kill(int(process), 0)  # sends nothing
        except ProcessLookupError:
            return True
    last_write = max(path.stat().st_mtime for path in (scratch, *scratch.iterdir()))
    return time.time() - last_write > ABANDONED
