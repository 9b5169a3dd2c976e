"""A random matrix, written in any format and spelling, is read back exactly."""

import sys

import numpy as np
import pytest
from support import writers
from support.launch import ROOT, run
from support.problems import sparse_hermitian
from support.reading import assert_same, loaded

pytestmark = pytest.mark.usefixtures("small_pieces")


def random_matrix(rng):
    n, is_complex = writers.pick(rng, 1, 2, 3, 8, 13), writers.pick(rng, True, False)
    a = sparse_hermitian(rng.integers(2**32), n, is_complex, per_row=writers.pick(rng, 0, 1, 1, 3))
    return a * 10.0 ** rng.integers(-30, 30)


@pytest.mark.parametrize("writer", writers.MATRIX_WRITERS)
def test_every_spelling_is_read_back_exactly(write, writer):
    for seed in range(24):
        rng = np.random.default_rng(seed)
        a = random_matrix(rng)
        assert_same(loaded(write(writer(a, rng))), a)


@pytest.mark.parametrize("packer", writers.PACKERS)
def test_every_format_is_read_inside(write, packer):
    for seed, writer in enumerate(writers.MATRIX_WRITERS):
        rng = np.random.default_rng([seed, len(packer)])
        a = sparse_hermitian(seed, 6, seed % 2)
        assert_same(loaded(write(writers.PACKERS[packer](writer(a, rng)))), a)


@pytest.mark.launches
def test_the_same_holds_on_four_ranks():
    tests = [f"tests/inputs/test_{name}.py" for name in ("round_trip", "vector_files")]
    pytest_ = (sys.executable, "-m", "pytest", "-q", "-m", "not launches and not serial")
    done = run(*pytest_, *tests, "-k", "every_spelling", ranks=4, cwd=ROOT, timeout=100)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " passed" in done.stdout
