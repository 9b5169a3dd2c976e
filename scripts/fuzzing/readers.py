"""Fuzz the reader of one format: `readers.py FORMAT FOLDER [libFuzzer's options]`.

Anything but values or a one-line InputError is a fault. FOLDER keeps the corpus.
"""

import resource
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import atheris
import numpy as np

TESTS = Path(__file__).parents[2] / "tests"
sys.path.insert(0, str(TESTS))
with atheris.instrument_imports(include=["slq_mpi.inputs.files", "slq_mpi.inputs.formats"]):
    from slq_mpi.inputs.formats import open_columns, open_matrix

from support import writers  # noqa: E402
from support.problems import sparse_hermitian  # noqa: E402

from slq_mpi import InputError  # noqa: E402

MEMORY = 3 * 2**30
SAMPLES = {
    "table": "cases/*.txt cases/spconvert.dat cases/abaqus* cases/*.csv cases/mathematica.dat",
    "script": "cases/*.m cases/octave*",
    "cache": "*.slqm",
}


def seeds(kind: str) -> Iterator[bytes]:
    for pattern in SAMPLES.get(kind, "").split():
        yield from (path.read_bytes() for path in (TESTS / "inputs").glob(pattern))
    for seed in range(0 if kind in SAMPLES else 24):
        a, rng = sparse_hermitian(seed, 3, seed % 2, per_row=1), np.random.default_rng(seed)
        if kind == "archive":
            yield writers.pick(rng, *writers.PACKERS.values())(writers.matrix_market(a, rng))
        else:
            yield getattr(writers, kind)(a, rng)


def read(data: bytes, path: Path) -> None:
    path.write_bytes(data)
    for header in (open_matrix, lambda x: open_columns(x, 5), lambda x: open_columns(x, None)):
        try:
            contents = header(path)
            for i, j, values in contents.entries(len(data) % 2, 2):
                assert i.shape == j.shape == values.shape
                assert not i.size or min(i.min(), j.min()) >= 0
        except InputError as error:
            if "\n" in str(error):
                raise


def main(kind: str, folder: str, *options: str) -> None:
    (corpus := Path(folder, kind)).mkdir(parents=True, exist_ok=True)
    for number, data in enumerate(seeds(kind)):
        (corpus / f"seed-{number}").write_bytes(data)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    warnings.simplefilter("error")
    path = Path(folder, f"{kind}.input")
    atheris.Setup([sys.argv[0], str(corpus), *options], lambda data: read(data, path))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
