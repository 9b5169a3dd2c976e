import pytest
from support.mirror import serving
from support.reading import put

from slq_mpi.distributed import rows
from slq_mpi.inputs.files import text
from slq_mpi.inputs.formats import arrays, hdf5


@pytest.fixture
def write(comm, folder):
    """Collective. Write a file, under a name that tells nothing of its format."""
    return lambda data, name="input.dat": put(comm, folder / name, data)


@pytest.fixture
def small_pieces(monkeypatch):
    """Make small files cross the boundaries that otherwise only large ones do."""
    monkeypatch.setattr(text, "PIECE_BYTES", 400)
    monkeypatch.setattr(rows, "_PIECE", 7)
    for module in (arrays, hdf5):
        monkeypatch.setattr(module, "CHUNK", 8)


@pytest.fixture
def mirror(monkeypatch):
    """Each rank has one, but only rank 0's may be asked."""
    monkeypatch.delenv("SLQ_MPI_PATH", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as mirror:
        monkeypatch.setenv("SLQ_MPI_MIRROR", mirror.address)
        yield mirror
