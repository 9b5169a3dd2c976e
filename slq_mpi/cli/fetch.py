"""`fetch`: bring named matrices into the cache. It starts neither MPI nor PETSc."""

from pathlib import Path

from ..errors import InputError
from ..inputs.collection import cache
from ..inputs.collection.download import say
from ..inputs.formats import cached, open_matrix
from ..inputs.lookup import obtain_matrix_file
from .arguments import Parser

DESCRIPTION = """\
Download matrices of the SuiteSparse collection and convert them, so that jobs
can load them without the network. Run it on a login node; it needs no MPI.
"""
EPILOG = """\
environment:
  SLQ_MPI_CACHE    where they are kept (default: ~/.cache/slq_mpi)
  SLQ_MPI_MIRROR   an address or a folder (default: https://sparse.tamu.edu)
  SLQ_MPI_TIMEOUT  seconds to wait for an answer (default: 30)

example:
  python -m slq_mpi fetch CurlCurl_3 HB/494_bus
"""


def main(arguments: list[str]) -> int:
    parser = Parser(prog="slq-mpi fetch", description=DESCRIPTION, epilog=EPILOG)
    parser.add_argument("names", nargs="+", metavar="NAME", help="Name or Group/Name")
    names = parser.parse(arguments).names
    failures = 0
    for name in names:  # one that fails does not keep the others from being fetched
        try:
            print(f"{name}: {_fetch(name)}", flush=True)
        except InputError as error:
            say(f"error: {error}")
            failures += 1
    return 2 if failures else 0


def _fetch(name: str) -> str:
    if (path := obtain_matrix_file(name)) is None:
        return "a model, which needs no fetching"
    if path != Path(name) and cache.is_converted(path) and cached.is_damaged(path):
        _discard(path)
        path = obtain_matrix_file(name) or path
    contents = open_matrix(path)
    return f"{contents.shape[0]:,} rows and {contents.count:,} stored entries, in {path}"


def _discard(path: Path) -> None:
    say(f"{path} is damaged, and will be made again")
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot delete {path}: {error.strerror}.") from None
