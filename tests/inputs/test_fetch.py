"""`fetch`, a network that fails, jobs that start together, and the headline command."""

import errno
import fcntl
import json
import os
import socket
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from scipy import sparse
from support.launch import python, run, slq, started
from support.mirror import serving
from support.problems import exact, sparse_hermitian
from support.public import public_file
from support.reading import assert_same, loaded
from support.writers import clean_matrix_market, tar

from slq_mpi import InputError
from slq_mpi.cli import fetch
from slq_mpi.inputs.collection import convert, download, index, names
from slq_mpi.runtime.startup import mpi

A = sparse_hermitian(0, 40)
ARCHIVE = "/MM/Bodendiek/CurlCurl_3.tar.gz"
FAULTS = {
    "busy": 503,
    "connection closes": "cut",
    "cut": lambda data: data[:-20],
    "flipped bit": lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:],
    "wrong checksum": lambda data: data[:-8] + bytes(4) + data[-4:],
    "proxy's page": lambda data: b"<html>Log in first</html>",
    "silence": 0.6,
}


@pytest.fixture
def mirror(mirror, monkeypatch):
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    mirror.add("Bodendiek/CurlCurl_3", A)
    return mirror


def kept(folder):
    """The files in the cache, other than its locks."""
    return sorted(p.name for p in folder.rglob("*") if p.is_file() and p.suffix != ".lock")


def assert_cached(folder):
    assert kept(folder) == ["CurlCurl_3.slqm"]
    assert_same(loaded(folder / "cache/Bodendiek/CurlCurl_3.slqm", mpi().COMM_SELF), A)


@pytest.mark.serial
@pytest.mark.parametrize("fault", FAULTS)
def test_bad_download_is_tried_again_and_never_cached(folder, mirror, monkeypatch, capsys, fault):
    if fault == "silence":
        monkeypatch.setenv("SLQ_MPI_TIMEOUT", "0.1")
    mirror.faults = [FAULTS[fault]] * 3
    assert fetch.main(["CurlCurl_3"]) == 2
    assert f"Cannot download {mirror.address}{ARCHIVE}" in capsys.readouterr().err
    assert (mirror.requests, kept(folder)) == ([ARCHIVE] * 3, [])

    monkeypatch.delenv("SLQ_MPI_TIMEOUT", raising=False)
    mirror.faults = [FAULTS[fault]] * 2
    assert fetch.main(["CurlCurl_3"]) == 0
    assert_cached(folder)


@pytest.mark.serial
def test_one_failure_does_not_stop_the_other_names(folder, mirror, capsys):
    assert fetch.main(["thermal2", "CurlCurl_3"]) == 2
    assert mirror.requests == ["/MM/Schmid/thermal2.tar.gz", ARCHIVE]
    printed = capsys.readouterr()
    assert "404" in printed.err
    assert printed.out.startswith(f"CurlCurl_3: 40 rows and {A.nnz} stored entries")


@pytest.mark.serial
def test_whole_archive_of_a_cut_matrix_is_not_cached(folder, mirror, capsys):
    mirror.add("Bodendiek/CurlCurl_3", clean_matrix_market(A).rsplit(b"\n", 3)[0])
    assert fetch.main(["CurlCurl_3"]) == 2
    assert "entries but holds" in capsys.readouterr().err
    assert kept(folder) == []


@pytest.mark.serial
def test_cut_index_is_not_cached(folder, mirror):
    mirror.add("HB/other", A)
    mirror.faults = [lambda data: data.rsplit(b"\n", 2)[0]] * 3
    assert fetch.main(["other"]) == 2
    assert kept(folder) == []


@pytest.mark.serial
def test_names_in_an_archive_are_never_paths(folder, mirror):
    members = {"../../../outside.txt": b"0", f"{folder}/absolute.txt": b"0"}
    mirror.files[ARCHIVE] = tar(members | {"../../m/m.mtx": clean_matrix_market(A)})
    assert fetch.main(["CurlCurl_3"]) == 0
    assert_cached(folder)


@pytest.mark.serial
def test_fetch_replaces_a_damaged_file_and_clears_up_after_a_killed_job(folder, mirror):
    assert fetch.main(["CurlCurl_3"]) == 0
    path = folder / "cache/Bodendiek/CurlCurl_3.slqm"
    path.write_bytes(path.read_bytes()[:-40] + bytes(40))
    no_process = 2**22 + 1  # above Linux's highest number
    for writer, age in {f"{socket.gethostname()}@{no_process}": 0, "far@1": 2 * 24 * 3600}.items():
        (left := path.with_name(f".{path.name}.part-{writer}-killed")).mkdir()
        (left / "archive").touch()
        for made in (left / "archive", left):
            os.utime(made, (time.time() - age,) * 2)
    assert fetch.main(["CurlCurl_3"]) == 0
    assert_cached(folder)


def halfway_through_a_conversion(monkeypatch, event):
    """Have `event` happen once, when some entries are in the scratch folder and others not yet."""
    spill, calls = convert._spill, []

    def spill_then_wait(stem, *arguments):
        spill(stem, *arguments)
        calls.append(stem)
        if len(calls) == 6:
            event(stem.parent)

    monkeypatch.setattr(convert, "_spill", spill_then_wait)
    return calls


@pytest.mark.serial
@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("host", [None, "another-node"])
def test_two_writers_whose_locks_miss_each_other(folder, mirror, monkeypatch, host):
    def second_writer(_):
        if host:
            monkeypatch.setattr(socket, "gethostname", lambda: host)
        assert fetch.main(["CurlCurl_3"]) == 0

    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    halfway_through_a_conversion(monkeypatch, second_writer)
    assert fetch.main(["CurlCurl_3"]) == 0
    assert mirror.requests == [ARCHIVE] * 2
    assert_cached(folder)


@pytest.mark.serial
@pytest.mark.usefixtures("small_pieces")
def test_matrix_whose_parts_vanish_is_not_cached(folder, mirror, monkeypatch, capsys):
    halfway_through_a_conversion(monkeypatch, lambda x: [p.unlink() for p in x.glob("*-0")])
    assert fetch.main(["CurlCurl_3"]) == 2
    assert "vanished" in capsys.readouterr().err
    assert kept(folder) == []


@pytest.mark.serial
def test_error_names_the_address_that_a_redirect_led_to(mirror, capsys):
    with serving() as files:
        mirror.faults = [files.address]
        assert fetch.main(["CurlCurl_3"]) == 2
    assert (
        f"redirects to {files.address}{ARCHIVE}, which fails: HTTP Error 404"
        in capsys.readouterr().err
    )


@pytest.mark.launches
def test_https_proxy_also_serves_a_redirect_to_plain_http(folder, mirror, monkeypatch):
    """As the collection does it. `mirror` plays the proxy, and only it has the file."""
    pem = folder.parent / f"{folder.name}.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext"
    made = run(*request.split(), "subjectAltName=IP:127.0.0.1", "-keyout", "-", "-out", "-")
    pem.write_text(made.stdout)
    for name in ("http_proxy", "HTTP_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with serving(pem) as first, serving() as files:
        first.faults = [second := files.address.replace("127.0.0.1", "localhost")]
        mirror.files[second + ARCHIVE] = mirror.files[ARCHIVE]
        monkeypatch.setenv("SLQ_MPI_MIRROR", first.address)
        monkeypatch.setenv("SSL_CERT_FILE", str(pem))
        monkeypatch.setenv("https_proxy", mirror.address)
        assert fetch.main(["CurlCurl_3"]) == 0
    assert (first.requests, mirror.requests) == ([ARCHIVE], [second + ARCHIVE])
    assert_cached(folder)


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.serial
def test_full_disk_leaves_nothing_behind(folder, mirror, monkeypatch, capsys):
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    assert fetch.main(["CurlCurl_3"]) == 2
    assert "No space left on device. Set SLQ_MPI_CACHE" in capsys.readouterr().err
    assert kept(folder) == []


@pytest.mark.serial
def test_file_system_may_lack_locks(folder, mirror, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOSYS))
    assert fetch.main(["CurlCurl_3"]) == 0
    assert_cached(folder)


@pytest.mark.serial
def test_public_index_resolves_every_name():
    known = index.read_index(public_file("../ssstats.csv"))  # beside the samples' folders
    assert len(known) == 2893
    assert index.resolve("494_bus", known) == "HB/494_bus"
    assert set(names.PAPER.values()) - set(known) == {"ELSES/VCNT1000000std"}
    for full in set(names.PAPER.values()) & set(known):
        assert index.resolve(full.partition("/")[2], known) == full
    with pytest.raises(InputError, match="Nasa/barth, Pothen/barth"):
        index.resolve("barth", known)


@pytest.mark.launches
def test_fetch_starts_neither_mpi_nor_petsc(folder, mirror):
    done = python(
        "import sys; from slq_mpi.cli.main import main\n"
        "print(main(['fetch', 'CurlCurl_3']), [m for m in sys.modules if '4py' in m])"
    )
    assert done.stdout.endswith("\n0 []\n"), done.stderr
    assert_cached(folder)
    assert slq("fetch", "--help").stdout.endswith("python -m slq_mpi fetch CurlCurl_3 HB/494_bus\n")


@pytest.mark.launches
def test_jobs_that_start_together_download_once(folder, mirror):
    mirror.faults = [1.5]
    command = (sys.executable, "-m", "slq_mpi", "fetch", "CurlCurl_3")
    with ExitStack() as stack:
        jobs = [stack.enter_context(started(*command)) for _ in range(4)]
        errors = [job.communicate(timeout=60)[1] for job in jobs]
    assert [job.returncode for job in jobs] == [0] * 4, errors
    assert mirror.requests == [ARCHIVE]
    assert_cached(folder)


@pytest.mark.launches
@pytest.mark.timeout(600)
def test_headline_command_on_64_ranks_then_from_the_cache(folder):
    scales = 1 + np.arange(11) / 11
    copies = sparse.block_diag([scale * A for scale in scales])
    shifts = np.exp(-1j * np.pi * (np.arange(16) + 0.5) / 16)
    expected = np.mean([exact(s * A, np.full(40, 40**-0.5), shifts) for s in scales], axis=0)

    def solve(ranks):
        env = {"SLQ_MPI_MIRROR": mirror.address, "SLQ_MPI_PATH": None, "no_proxy": "127.0.0.1"}
        words = ("--matrix", "CurlCurl_3", "--output", "g.json")
        done = slq(*words, ranks=ranks, env=env, cwd=folder, timeout=280)
        assert done.returncode == 0, done.stderr
        result = json.loads((folder / "g.json").read_text())
        assert (result["ranks"], result["n"]) == (ranks, 440)
        np.testing.assert_allclose(result["values"] @ np.array([1, 1j]), expected, rtol=1e-10)
        return done

    with serving() as mirror:
        mirror.add("Bodendiek/CurlCurl_3", copies)
        first = solve(64)
    assert mirror.requests == [ARCHIVE]
    assert first.stderr.count("downloading") == first.stdout.count("converged") == 1
    assert solve(3).stderr == ""
