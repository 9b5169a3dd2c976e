"""Loading a matrix once, for any number of solves."""

from ..errors import public
from ..operators.matrix import Matrix
from ..runtime.abort import leaving_together
from ..runtime.startup import Comm
from .objects import as_matrix, communicator_of


@public
def load_matrix(source: object, *, symmetrize: str | None = None, comm: Comm = None) -> Matrix:
    """Load a Hermitian matrix, of which each rank holds only its rows. Collective.

    `source` is a file, a variable in one ("KM.mat:K"), a model such as "heisenberg:sites=22", a
    name such as "Bai/mhd1280b", or any object that `quadratic_form` takes as A and that knows its
    size. A name is looked for in the folders of SLQ_MPI_PATH, then in SLQ_MPI_CACHE, and is then
    downloaded from the SuiteSparse collection.

    A matrix that is not Hermitian raises InputError. `symmetrize="mirror"` first fills an empty
    triangle from the other one, and `symmetrize="average"` takes (A + A^H)/2.
    """
    comm = communicator_of(source, None, comm)
    with leaving_together(comm):
        return as_matrix(source, None, comm, symmetrize)
