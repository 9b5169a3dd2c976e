"""One reader per file format. A format is known by its content, whatever the file is called."""

from pathlib import Path

from ...errors import InputError
from ..files.archives import is_zip, unwrapped
from ..files.source import Source
from ..files.text import decoded
from . import (
    cached,
    columns,
    hdf5,
    matlab5,
    matrix_market,
    numpy_files,
    petsc_binary,
    plain_matrix,
    rutherford_boeing,
    scripts,
)
from .choice import chosen
from .contents import Contents

_KNOWN = "Matrix Market, Rutherford-Boeing, PETSc binary, MATLAB, HDF5, .npz or .npy"

# A sparse file may declare FREE_ROWS rows, and ROWS_PER_ENTRY more for each entry that it holds.
FREE_ROWS = 10**7
ROWS_PER_ENTRY = 100


def open_matrix(path: Path, title: str = "", variable: str = "") -> Contents:
    """The header of a square matrix, whose sizes are possible for a file of this size."""
    source = unwrapped(path, title)
    contents = _recognised(source, variable, wants_matrix=True) or plain_matrix.read(source)
    n, width = contents.shape
    if n != width and 1 in contents.shape:
        raise InputError(f"{source} holds a vector, not a matrix. Give it as --vector.")
    if n != width:
        raise InputError(f"{source} is {n:,} by {width:,}, but the matrix must be square.")
    if n == 0:
        raise InputError(f"{source} has no rows.")
    _check_room(contents)
    if n > FREE_ROWS + ROWS_PER_ENTRY * contents.count:
        raise InputError(
            f"{source} declares {n:,} rows for only {contents.count:,} entries. "
            "Correct its sizes, or leave out the empty rows."
        )
    return contents


def open_columns(path: Path, length: int | None, variable: str = "") -> Contents:
    """The header of vectors that should have this length, or of shifts if that is None."""
    source = unwrapped(path)
    contents = _recognised(source, variable, False, length) or columns.read(source, length)
    if contents.symmetry != "general" and contents.shape != (1, 1):
        raise InputError(
            f"{source} holds a {contents.symmetry} matrix. Columns must be stored as general."
        )
    _check_room(contents)
    return contents


def _recognised(
    source: Source, variable: str, wants_matrix: bool, length: int | None = None
) -> Contents | None:
    """None for text that has no header of a known format."""
    if not (head := source.head(2**16)):
        raise InputError(f"{source} is empty.")
    text = decoded(head)
    if (variables := _variables(source, head, text)) is not None:
        return chosen(source, variables, variable, wants_matrix)
    if variable:
        raise InputError(f"{source} has no named variables. Leave out ':{variable}'.")
    if head.startswith(cached.MAGIC):
        return cached.read(source)
    if head.startswith(numpy_files.MAGIC):
        return numpy_files.read_npy(source)
    if is_zip(head):
        return numpy_files.read_sparse(source)
    if petsc_binary.index_width(head):
        return petsc_binary.read(source, head, wants_matrix, length)
    if matrix_market.recognises(text):
        return matrix_market.read(source)
    if rutherford_boeing.recognises(text):
        return rutherford_boeing.read(source, text)
    if "\0" in text:
        raise InputError(f"{source} is neither text nor in a known format ({_KNOWN}).")
    return None


def _variables(source: Source, head: bytes, text: str) -> dict[str, Contents] | None:
    """None for a format that has no named variables."""
    if is_zip(head):
        return numpy_files.variables(source)
    if hdf5.recognises(head):
        return hdf5.variables(source)
    if matlab5.recognises(head):
        return matlab5.variables(source, head)
    if "\0" not in text and not matrix_market.recognises(text) and scripts.recognises(text):
        return scripts.variables(source)
    return None


def _check_room(contents: Contents) -> None:
    """An entry takes at least a byte, so a count beyond that needs no reading to refuse."""
    source = contents.source
    if isinstance(contents, matrix_market.MatrixMarket):
        room = source.limit() if source.layers else source.size()
        if contents.count > room:
            contents.check_count(contents.count_lines())
