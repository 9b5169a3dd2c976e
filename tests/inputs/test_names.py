"""Matrices by name, on all ranks: the folders, the mirror, the cache and its format."""

import gzip
import os
import shutil
import struct
import time
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from support import writers
from support.problems import gaussian, sparse_hermitian
from support.public import public_file
from support.reading import assert_same, loaded, mtx
from support.writers import clean_matrix_market, tar

from slq_mpi import InputError, load_matrix
from slq_mpi.inputs import matrix_files
from slq_mpi.inputs.collection import convert
from slq_mpi.inputs.formats import cached
from slq_mpi.inputs.lookup import find_matrix_file

A = sparse_hermitian(0, 9)
SAMPLE = Path(__file__).with_name("format-1.slqm")


@pytest.mark.parametrize("file", ["m.mtx", "m.mtx.gz", "m/m.mtx", "m.tar.gz", "m_A.mtx", "m.npz"])
def test_name_is_found_in_the_path(write, folder, monkeypatch, file):
    monkeypatch.setenv("SLQ_MPI_PATH", f"{folder}/none{os.pathsep}{folder}/second")
    path = write(clean_matrix_market(A), f"second/{file}")
    assert find_matrix_file("m") == path
    assert_same(loaded("m"), A)


def test_path_comes_before_the_cache_and_the_mirror(write, folder, mirror, monkeypatch):
    mirror.add("Bai/mhd1280b", A)
    assert_same(loaded("mhd1280b"), A)
    write(clean_matrix_market(2 * A), "mine/mhd1280b.mtx")
    monkeypatch.setenv("SLQ_MPI_PATH", str(folder / "mine"))
    assert_same(loaded("Bai/mhd1280b"), 2 * A)


def test_missing_file_is_not_asked_of_the_mirror(write, folder, mirror):
    write("", "stiffness.mtx")
    with pytest.raises(InputError, match=r"no file .*Did you mean stiffness\.mtx"):
        load_matrix(folder / "stifness.mtx")
    for name in ("../up", "a/../../up", "x.mtx"):
        with pytest.raises(InputError, match="no file"):
            load_matrix(name)
    assert mirror.requests == []


def test_one_rank_downloads_once(comm, folder, mirror):
    mirror.add("HB/small", A)
    assert find_matrix_file("small") is None
    assert mirror.requests == []
    comm.Barrier()
    for name in ("small", "HB/small", "small"):
        assert_same(loaded(name), A)
    assert mirror.requests == ([] if comm.rank else ["/files/ssstats.csv", "/MM/HB/small.tar.gz"])
    assert find_matrix_file("small") == folder / "cache/HB/small.slqm"


def test_waiting_ranks_sleep(comm, mirror, monkeypatch):
    """Rank 0 downloads for half a second. MPI's own waiting would busy the others all that time."""
    mirror.add("Schmid/thermal2", A)
    mirror.faults, naps, sleep = [0.5], {}, time.sleep

    def nap(seconds):
        began = time.monotonic()
        sleep(seconds)
        naps[began] = time.monotonic() - began

    monkeypatch.setattr(matrix_files, "time", SimpleNamespace(sleep=nap, monotonic=time.monotonic))
    assert_same(loaded("thermal2"), A)
    sleepers = [rank for rank, s in enumerate(comm.allgather(sum(naps.values()))) if s > 0.25]
    assert sleepers == list(range(1, comm.size))


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("writer", [writers.matrix_market, writers.rutherford_boeing, writers.npy])
def test_conversion_keeps_the_matrix_exactly(comm, folder, mirror, monkeypatch, writer):
    monkeypatch.setattr(convert, "BAND", 16)
    monkeypatch.setattr(cached, "PAGE", 64)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        a = sparse_hermitian(seed, (1, 2, 17)[seed % 3], seed % 2, per_row=seed % 4)
        mirror.add(f"G/m{seed}", writer(a, rng))
        assert_same(loaded(f"m{seed}"), a)
        flags = (folder / f"cache/G/m{seed}.slqm").read_bytes()[12]
        assert flags & 2, "it is marked as Hermitian"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (mtx("3 3 2|3 1 1|1 3 2"), "not Hermitian"),
        (mtx("3 3 1|3 1 1 1", "coordinate complex symmetric"), "not Hermitian"),
        (mtx("3 3 1|2 2 1 1", "coordinate complex hermitian"), "diagonal must be real"),
        (mtx("3 3 2|3 1 1|1 3 0", "coordinate real symmetric"), "not Hermitian"),
        (mtx("3 3 2|2 2 1e308|2 2 1e308"), "not finite"),
    ],
)
def test_cached_matrix_is_still_checked(mirror, data, message):
    mirror.add("G/bad", data.encode())
    with pytest.raises(InputError, match=message):
        load_matrix("bad")


def test_first_format_stays_readable():
    assert_same(loaded(SAMPLE), [[2, 0, 1 - 0.5j], [0, 0, 0], [1 + 0.5j, 0, -3]])


def test_first_format_is_as_documented():
    data = SAMPLE.read_bytes()
    assert struct.unpack_from("<8sIIQQ", data) == (b"SLQMPI\r\n", 1, 3, 3, 4)
    assert np.frombuffer(data, "<i8", 4, 32).tolist() == [0, 2, 2, 4]
    assert np.frombuffer(data, "<i4", 4, 64).tolist() == [0, 2, 0, 2]
    assert np.frombuffer(data, "<c16", 4, 80).tolist() == [2, 1 - 0.5j, 1 + 0.5j, -3]
    assert data[144:] == struct.pack("<I", zlib.crc32(data[:144]))


def test_any_damage_to_a_cached_file_is_noticed(write):
    data = SAMPLE.read_bytes()
    flipped = [data[:k] + bytes([data[k] ^ 1]) + data[k + 1 :] for k in range(12, len(data), 4)]
    for damaged in (data[:-1], data[:20], data + b"\0", *flipped):
        with pytest.raises(InputError, match=r"is damaged.*fetch the matrix again"):
            load_matrix(write(damaged))
    with pytest.raises(InputError, match="has format 2, but this release reads format 1"):
        load_matrix(write(data[:8] + b"\2" + data[9:]))


def test_unknown_and_ambiguous_names(mirror):
    for name in ("HB/494_bus", "Nasa/barth", "Pothen/barth"):
        mirror.add(name, A * len(name))
    with pytest.raises(InputError, match="Did you mean 494_bus"):
        load_matrix("494bus")
    with pytest.raises(InputError, match="Did you mean HB/494_bus"):
        load_matrix("hb/494_bus")
    assert_same(loaded("Nasa/barth"), A * 10)
    with pytest.raises(InputError, match="Choose one of Nasa/barth, Pothen/barth"):
        load_matrix("barth")
    mirror.add("New/arrival", A)
    assert_same(loaded("arrival"), A)


@pytest.mark.parametrize("name", ["CurlCurl_3", "HB/494_bus", "494_bus"])
def test_directions_for_no_network_can_be_followed(write, monkeypatch, name):
    monkeypatch.delenv("SLQ_MPI_PATH", raising=False)
    message = f"python -m slq_mpi fetch {name}.*download file:.*/MM/.*{name}.tar.gz"
    with pytest.raises(InputError, match=message) as refusal:
        load_matrix(name)
    place = str(refusal.value).partition("save it as ")[2].removesuffix(".")
    write(tar({"m/m.mtx": clean_matrix_market(A)}), place)
    assert_same(loaded(name), A)


@pytest.mark.parametrize("file", ["VCNT1000000std.tgz", "VCNT1000000std_A.mtx"])
def test_elses_matrix_is_found_once_it_is_in_place(comm, write, folder, mirror, file):
    with pytest.raises(InputError, match=f"www.elses.jp/matrix.*{folder}/cache.*{file}"):
        load_matrix("VCNT1000000std")
    for scale in (1, 2):  # a file that is replaced is converted again
        data = clean_matrix_market(scale * A)
        packed = tar({"VCNT1000000std/VCNT1000000std_A.mtx": data, "VCNT1000000std/README": b"0"})
        path = write(packed if file.endswith("tgz") else data, f"cache/{file}")
        if comm.rank == 0:
            os.utime(path, (10**9 - scale * 60,) * 2)
        assert_same(loaded("VCNT1000000std"), scale * A)
    assert (folder / "cache/VCNT1000000std.slqm").is_file()
    assert mirror.requests == []


def gamma(n):
    swap = np.kron(np.kron([[0, 1], [1, 0]], np.eye(2)), np.eye(3))
    return sparse.kron(sparse.identity(n // 12), swap, "csr")


@pytest.mark.parametrize(
    ("name", "kappa"),
    [
        ("conf5.4-00l8x8-2000", 0.17835),
        ("QCD/conf5_4-8x8-20", 0.17835),
        ("conf5_4-8x8-20:kappa=0.125", 0.125),
    ],
)
def test_qcd_name_gives_the_hermitian_operator_and_says_so(comm, mirror, capsys, name, kappa):
    b = gaussian(np.random.default_rng(0), (24, 24), True)
    hopping = gamma(24) @ sparse.csr_matrix(b + b.conj().T)
    mirror.add("QCD/conf5_4-8x8-20", hopping)
    assert_same(loaded(name), gamma(24) @ (sparse.identity(24) - kappa * hopping))
    printed = capsys.readouterr()
    assert printed.out == ""
    assert printed.err.count(f"Γ(I − κD) with κ = {kappa}.") == (comm.rank == 0)


def test_public_qcd_matrix():
    with gzip.open(public_file("conf5.0-00l4x4-1000.mtx.gz")) as file:
        hopping = scipy.io.mmread(file)
    expected = gamma(3072) @ (sparse.identity(3072) - 0.20611 * hopping)
    assert_same(loaded("conf5.0-00l4x4-1000"), expected)


@pytest.mark.parametrize("name", ["conf6_0-8x8-80", "conf5.4-00l8x8-2000:kappa=x"])
def test_other_qcd_names_need_kappa(mirror, name):
    with pytest.raises(InputError, match="Give κ after the name"):
        load_matrix(name)
    assert mirror.requests == []


def test_mirror_may_be_a_folder(comm, write, folder, monkeypatch):
    write(tar({"apache2/apache2.mtx": clean_matrix_market(A)}), "m/MM/GHS_psdef/apache2.tar.gz")
    monkeypatch.setenv("SLQ_MPI_MIRROR", str(folder / "m"))
    assert_same(loaded("apache2"), A)
    if comm.rank == 0:
        shutil.rmtree(folder / "m")
    assert_same(loaded("apache2"), A)
