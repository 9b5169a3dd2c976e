"""The headline command at full size: `python scripts/full_size.py CurlCurl_0.mtx FOLDER [PART…]`.

A mirror on 127.0.0.1 serves, under the name CurlCurl_3, 110 copies of CurlCurl_0 on the diagonal,
the k-th scaled by 1 + k/110. FOLDER needs 1 GB, and keeps the files for the next time.
The parts are `time`, `memory` and `headline`; by default all. It exits with 1 if one misses.
"""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import scipy.io
from scipy import sparse
from threadpoolctl import threadpool_limits

SCALES = 1 + np.arange(110) / 110
SLQ = (sys.executable, "-m", "slq_mpi")
REPEATS = 3


def run(*command: object, ranks: int = 0) -> str:
    words = map(str, (*(("mpiexec", "-n", ranks) if ranks else ()), *command))
    return subprocess.run(list(words), check=True, stdout=subprocess.PIPE, text=True).stdout


def load(source: object, ranks: int) -> dict:
    script = Path(__file__).with_name("measure_load.py")
    return json.loads(run(sys.executable, script, source, ranks=ranks))


def report(what: str, value: float, most: float) -> bool:
    print(
        f"{what}: {value:.3g} (at most {most:g}){'' if value <= most else '  MISSED'}", flush=True
    )
    return value <= most


def prepare(small: Path, folder: Path) -> Path:
    """The Matrix Market file. Its archive lies in FOLDER/mirror, as in the collection."""
    path, archive = folder / "CurlCurl_3.mtx", folder / "mirror/MM/Bodendiek/CurlCurl_3.tar.gz"
    if not archive.exists():
        archive.parent.mkdir(parents=True, exist_ok=True)
        a = scipy.io.mmread(small)
        copies = sparse.block_diag([scale * a for scale in SCALES], "csc")
        scipy.io.mmwrite(path, sparse.tril(copies), precision=17, symmetry="symmetric")
        with tarfile.open(folder / "draft", "w:gz", compresslevel=1) as tar:
            tar.add(path, "CurlCurl_3/CurlCurl_3.mtx")
        (folder / "draft").rename(archive)
    return path


@contextmanager
def mirror(folder: Path) -> Iterator[None]:
    """Afterwards SLQ_MPI_MIRROR still names the server, which is then down."""
    handler = partial(SimpleHTTPRequestHandler, directory=str(folder / "mirror"))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        os.environ["SLQ_MPI_MIRROR"] = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield
        server.shutdown()


def times(path: Path) -> bool:
    def by_scipy() -> float:
        start = time.perf_counter()
        scipy.io.mmread(path).tocsr()
        return time.perf_counter() - start

    scipy.io.mminfo(path)  # this loads the reader, whose threads can then be limited
    with threadpool_limits(1):
        yardstick = min(by_scipy() for _ in range(REPEATS))
    print(f"SciPy {scipy.__version__}, one thread: {yardstick:.2f} s")
    met = True
    for title, source, most in (("Matrix Market", path, 3), ("cache", "CurlCurl_3", 0.5)):
        seconds = min(load(source, 2)["seconds"] for _ in range(REPEATS))
        met &= report(f"{title} on 2 ranks: {seconds:.2f} s; over SciPy", seconds / yardstick, most)
    return met


def memory(path: Path) -> bool:
    met = True
    for title, source in (("Matrix Market", path), ("cache", "CurlCurl_3")):
        one, eight = (max(load(source, ranks)["peaks"]) / 1e6 for ranks in (1, 8))
        met &= report(
            f"{title}: {one:.0f} MB on 1 rank, {eight:.0f} on 8; ratio", eight / one, 0.25
        )
    return met


def headline(small: Path, folder: Path) -> bool:
    def values(name: str) -> np.ndarray:
        return np.array(json.loads((folder / name).read_text())["values"]) @ [1, 1j]

    # v^H (z − sA)^-1 v = G(z/s)/s, where G is that of CurlCurl_0, and the copies weigh the same.
    shifts = np.exp(-1j * np.pi * (np.arange(16) + 0.5) / 16)
    np.save(folder / "z.npy", np.outer(1 / SCALES, shifts).ravel())
    options = ("--shifts", folder / "z.npy", "--tol", 1e-11, "--output", folder / "small.json")
    run(*SLQ, "--matrix", small, *options)
    expected = (values("small.json").reshape(-1, 16) / SCALES[:, None]).mean(axis=0)

    shutil.rmtree(folder / "cache", ignore_errors=True)
    start = time.perf_counter()
    with mirror(folder):
        print(run(*SLQ, "--matrix", "CurlCurl_3", ranks=64))
    middle = time.perf_counter()
    run(*SLQ, "--matrix", "CurlCurl_3", "--output", folder / "large.json", ranks=64)
    print(f"64 ranks: {middle - start:.0f} s, then {time.perf_counter() - middle:.0f} s cached")
    return report("largest relative error", abs(values("large.json") / expected - 1).max(), 1e-10)


def main(small: Path, folder: Path, parts: list[str]) -> int:
    os.environ.update(SLQ_MPI_CACHE=str(folder / "cache"), SLQ_MPI_PATH="", no_proxy="127.0.0.1")
    os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
    path, start = prepare(small, folder), time.perf_counter()
    with mirror(folder):
        print(run(*SLQ, "fetch", "CurlCurl_3"), f"in {time.perf_counter() - start:.1f} s")
    checks = {
        "time": partial(times, path),
        "memory": partial(memory, path),
        "headline": partial(headline, small, folder),
    }
    outcomes = [checks[part]() for part in parts or checks]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= {"time", "memory", "headline"}:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2]).absolute(), sys.argv[3:]))
