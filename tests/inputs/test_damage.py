"""A randomly damaged file gives a right read or a clean refusal, in bounded time and memory."""

import sys

import pytest
from support.launch import ROOT, run


@pytest.mark.launches
@pytest.mark.parametrize(("ranks", "first", "stop"), [(1, 0, 2400), (3, 2400, 2700)])
def test_damaged_files(folder, ranks, first, stop):
    command = (sys.executable, "-m", "support.damage", folder, first, stop)
    done = run(*command, ranks=ranks, cwd=ROOT / "tests", timeout=100)
    assert (done.returncode, done.stderr) == (0, "")
    read, refused = map(int, done.stdout.split())
    assert read + refused == stop - first
    assert min(read, refused) > (stop - first) / 20
