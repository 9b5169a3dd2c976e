"""From the rows as they were given to a Hermitian Matrix: `symmetrize`, and single precision."""

from typing import Any

from scipy import sparse

from ..distributed.hermitian import (
    Namer,
    check_finite,
    check_hermitian,
    filled_triangles,
    is_single,
)
from ..distributed.rows import LocalRows
from ..errors import InputError
from ..operators.matrix import Matrix, stored_matrix
from ..runtime.startup import Mat

SYMMETRIZE = ("mirror", "average")


def hermitian_matrix(
    rows: LocalRows, title: str, name: Namer, symmetrize: str | None, mat: Mat = None
) -> Matrix:
    """Collective. `mat` is the Mat of these rows, if they have one already."""
    if symmetrize:
        check_finite(rows, title, name)
    is_triangle = symmetrize == "mirror" and len(filled_triangles(rows)) < 2
    if symmetrize == "average":
        rows, mat = _averaged(rows), None
    elif is_triangle:
        rows, mat = _mirrored(rows), None
    try:
        asymmetry = check_hermitian(rows, title, name)
    except InputError as error:
        if symmetrize == "mirror" and not is_triangle:
            raise InputError(f"{error} Neither triangle is empty, so none is mirrored.") from None
        raise
    if asymmetry and is_single(rows):  # run on the Hermitian part, and count the rest as error
        rows, mat = _averaged(rows), None
    return stored_matrix(rows, asymmetry, mat)


def _averaged(rows: LocalRows) -> LocalRows:
    half = rows.joined() / 2
    return LocalRows.from_csr(rows.partition, half + _adjoint(rows, half))


def _mirrored(rows: LocalRows) -> LocalRows:
    given, start = rows.joined(), rows.partition.start
    adjoint = _adjoint(rows, given)
    strict = sparse.triu(adjoint, start + 1) + sparse.tril(adjoint, start - 1)
    return LocalRows.from_csr(rows.partition, given + strict.tocsr())


def _adjoint(rows: LocalRows, mine: Any) -> Any:
    """Collective. This rank's rows of A^H, from its rows of A."""
    partition, entries = rows.partition, mine.tocoo()
    columns, own_rows = (index.astype("int64") for index in (entries.col, entries.row))
    i, j, values = partition.route(columns, own_rows + partition.start, entries.data.conj())
    return sparse.csr_matrix((values, (i - partition.start, j)), mine.shape)
