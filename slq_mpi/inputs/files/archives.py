"""Seeing through gzip, bzip2, xz, tar and zip. Nothing is ever unpacked to disk."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ...errors import InputError
from .source import Layer, Source
from .streams import Window

MOST_LAYERS = 4
_COMPRESSORS: dict[bytes, Layer] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_DATA = {".mtx", ".mm", ".rb", ".rsa", ".rua", ".cha", ".cua", ".mat", ".npy", ".npz", ".petsc"}


def unwrapped(path: Path, title: str = "") -> Source:
    """The file itself, or what it holds. A zip of NumPy arrays is a format, and stays whole."""
    source = Source(path, title or str(path))
    if path.exists() and not path.is_file():
        raise InputError(f"{source} is not a regular file. Save the data to one first.")
    for _ in range(MOST_LAYERS + 1):
        head = source.head(512)
        if layer := next((f for magic, f in _COMPRESSORS.items() if head.startswith(magic)), None):
            source = source.inside(layer)
        elif head[257:263] in (b"ustar\0", b"ustar "):
            source = _chosen(source, _tar_members(source))
        elif is_zip(head) and not _is_npz(members := zip_members(source)):
            source = _chosen(source, members)
        else:
            return source
    raise InputError(f"{source} is packed more than {MOST_LAYERS} times over. Unpack it first.")


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def zip_members(source: Source) -> dict[str, Layer]:
    with source.open() as stream, _zip(stream) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{source} is a spreadsheet or a document. Export its numbers as CSV.")
    return {name: partial(_zip_member, name=name) for name in names}


def _is_npz(members: dict[str, Layer]) -> bool:
    return all(name.endswith(".npy") for name in members)


def _zip(stream: IO[bytes]) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(stream)
    except (NotImplementedError, ValueError) as error:
        raise zipfile.BadZipFile(error) from None


def _zip_member(stream: IO[bytes], name: str) -> IO[bytes]:
    try:
        return _zip(stream).open(name)
    except (RuntimeError, ValueError) as error:  # a password, or an unknown compression
        raise zipfile.BadZipFile(error) from None


def _tar_members(source: Source) -> dict[str, Layer]:
    with source.open() as stream:
        with tarfile.open(fileobj=stream, mode="r:") as archive:
            files = [member for member in archive if member.isreg() and not member.issparse()]
        stream.seek(0, io.SEEK_END)  # the checksum of a compressed archive is at its end
    return {f.name: partial(Window, start=f.offset_data, length=f.size) for f in files}


def _chosen(source: Source, members: dict[str, Layer]) -> Source:
    """SuiteSparse keeps the matrix in NAME/NAME.mtx, and ELSES in NAME_A.mtx, beside others."""
    paths = {name: PurePosixPath(name) for name in members}
    paths = {name: path for name, path in paths.items() if not path.name.startswith(".")}
    rules: list[Callable[[PurePosixPath], bool]] = [
        lambda path: path.suffix in _DATA and path.stem == path.parent.name,
        lambda path: "_A.mtx" in path.name,
        lambda path: not _DATA.isdisjoint(path.suffixes),
        lambda path: True,
    ]
    for rule in rules:
        if len(names := [name for name, path in paths.items() if rule(path)]) == 1:
            return source.inside(members[names[0]], names[0])
    held = f"{len(paths)} files, {list(paths)!r:.200}" if paths else "no file"
    raise InputError(f"{source} holds {held}. Unpack it, and give the file that you mean.")
