"""Downloading one file from the mirror, with progress, retries and a time-out."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from http.client import HTTPException
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener, getproxies

from tqdm import tqdm

from ...errors import InputError

MIRROR = "https://sparse.tamu.edu"
TIMEOUT = 30.0  # seconds without an answer
PAUSES = (0.5, 2.0)  # seconds before each further attempt


class Unavailable(Exception):
    """The file could not be had. The message is the reason."""

    def __init__(self, reason: object, *, is_final: bool = False) -> None:
        super().__init__(str(reason).rstrip("."))
        self.is_final = is_final


def address_of(file: str) -> str:
    """SLQ_MPI_MIRROR is an address, or a folder with the same layout."""
    mirror = os.environ.get("SLQ_MPI_MIRROR") or MIRROR
    if "://" not in mirror:
        mirror = Path(os.path.expanduser(mirror)).absolute().as_uri()
    return f"{mirror.rstrip('/')}/{file}"


def download(address: str, path: Path, check: Callable[[Path], object]) -> None:
    """Write `path`. An InputError from `check` counts as a failed attempt."""
    for pause in (*PAUSES, None):
        try:
            return _attempt(address, path, check)
        except Unavailable as failure:
            if failure.is_final or pause is None:
                raise
            time.sleep(pause)


def say(message: str) -> None:
    print(f"slq_mpi: {message}", file=sys.stderr, flush=True)


class _Redirects(HTTPRedirectHandler):
    last = ""  # the address that the request was last sent on to

    def redirect_request(self, *arguments: Any) -> Request | None:
        self.last = arguments[-1]
        return super().redirect_request(*arguments)


def _attempt(address: str, path: Path, check: Callable[[Path], object]) -> None:
    redirects = _Redirects()
    try:
        with open(path, "wb") as file:
            file.writelines(_chunks(address, redirects))
        try:
            check(path)
        except InputError as error:
            raise Unavailable(error) from None
    except Unavailable as failure:
        if not redirects.last:
            raise
        reason = f"it redirects to {redirects.last:.200}, which fails: {failure}"
        raise Unavailable(reason, is_final=failure.is_final) from None


def _chunks(address: str, redirects: _Redirects) -> Iterator[bytes]:
    """Only the network's errors are caught here. Those of the disk arise in the caller."""
    timeout, proxies = _timeout(), getproxies()
    if address.startswith("https:") and "https" in proxies:  # the collection redirects to HTTP
        proxies.setdefault("http", proxies["https"])
    try:
        request = Request(address, headers={"User-Agent": f"slq_mpi/{version('slq_mpi')}"})
        with build_opener(ProxyHandler(proxies), redirects).open(
            request, timeout=timeout
        ) as response:
            size, received = int(response.headers.get("Content-Length") or 0), 0
            say(f"downloading {address}")
            with _progress(size) as bar:
                while chunk := response.read1(2**20):
                    received += len(chunk)
                    bar.update(len(chunk))
                    yield chunk
    except HTTPError as error:
        error.close()
        raise Unavailable(error, is_final=error.code < 500 and error.code != 429) from None
    except URLError as error:
        is_missing = isinstance(error.reason, FileNotFoundError | str)
        reason = getattr(error.reason, "strerror", None) or error.reason
        raise Unavailable(reason, is_final=is_missing) from None
    except (OSError, HTTPException, ValueError) as error:
        raise Unavailable(error) from None
    if received < size:
        raise Unavailable(f"the connection closed after {received:,} of {size:,} bytes")


def _progress(size: int) -> tqdm:
    """A job's log gets a line now and then, and a terminal a moving bar."""
    pace = 0.2 if sys.stderr.isatty() else 5.0
    return tqdm(
        total=size or None, unit="B", unit_scale=True, delay=pace, mininterval=pace, ncols=79
    )


def _timeout() -> float:
    text = os.environ.get("SLQ_MPI_TIMEOUT") or TIMEOUT
    try:
        if 0 < float(text) < 1e6:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"SLQ_MPI_TIMEOUT must be a positive number of seconds; got {text!r}.")
