"""pytest on any number of ranks: one report, a time limit on every test, and no hang on failure.

A test is collective unless it is marked `serial` or `launches`. Those run last, on rank 0 alone.
"""

import faulthandler
import os
import re
import sys
import time
from importlib.util import find_spec

import pytest

from slq_mpi.runtime import threads

threads.cap_for_process()

from slq_mpi.runtime.abort import end_job  # noqa: E402
from slq_mpi.runtime.startup import communicator  # noqa: E402

pytest.register_assert_rewrite("support")

WORLD = communicator()
SECONDS = 120
STDERR = pytest.StashKey[int]()


def is_collective(item):
    return not (item.get_closest_marker("serial") or item.get_closest_marker("launches"))


@pytest.hookimpl(trylast=True)
def pytest_configure(config):
    config.stash[STDERR] = os.dup(sys.__stderr__.fileno())
    faulthandler.enable(config.stash[STDERR])
    if WORLD.rank:
        config.get_terminal_writer()._file = open(os.devnull, "w")  # noqa: SIM115
        config.add_cleanup(config.get_terminal_writer()._file.close)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if not (find_spec("quspin") or re.search(r"\bpeers\b", config.option.markexpr)):
        items[:] = [item for item in items if not item.get_closest_marker("peers")]
    alone = [] if WORLD.rank else [item for item in items if not is_collective(item)]
    items[:] = [item for item in items if is_collective(item)] + alone


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    mark = item.get_closest_marker("timeout")
    seconds = mark.args[0] if mark else SECONDS
    faulthandler.dump_traceback_later(seconds, exit=True, file=item.config.stash[STDERR])
    try:
        return (yield)
    finally:
        faulthandler.cancel_dump_traceback_later()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI: {report.longrepr}"
    if report.failed and WORLD.size > 1:
        if is_collective(item):  # the other ranks may be waiting for this one
            end_job(WORLD, f"\nFAILED {item.nodeid}\n{report.longreprtext}", 1)
            pytest.exit("a test failed", 1)
        item.session.shouldfail = "stopping at the first failure"
    return report


def pytest_sessionfinish(session, exitstatus):
    """Wait for rank 0 asleep, because MPI's own waiting would take a core from its tests."""
    request = WORLD.Ibarrier()
    while not request.Test():
        time.sleep(0.02)
    session.exitstatus = WORLD.bcast(session.exitstatus) or (session.exitstatus == 1)


@pytest.fixture
def comm():
    return WORLD


@pytest.fixture
def folder(request):
    """A new folder, the same on every rank that runs the test.

    Only rank 0 uses pytest's folders, since ranks would race in clearing out old ones.
    """
    path = None if WORLD.rank else request.getfixturevalue("tmp_path")
    return WORLD.bcast(path) if is_collective(request.node) else path


@pytest.fixture
def own_folder(folder):
    """A new folder for this rank alone."""
    (folder / f"rank-{WORLD.rank}").mkdir()
    return folder / f"rank-{WORLD.rank}"


@pytest.fixture(autouse=True)
def _keep_to_this_machine(monkeypatch, folder):
    """No test may use the user's cache, or reach the real collection."""
    monkeypatch.setenv("SLQ_MPI_CACHE", str(folder / "cache"))
    monkeypatch.setenv("SLQ_MPI_MIRROR", (folder / "no-mirror").as_uri())
