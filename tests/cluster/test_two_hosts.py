"""A job whose ranks share no memory, and talk over a network."""

import os
import signal
import sys
from pathlib import Path

import pytest
from support.hosts import two_hosts
from support.launch import wait_until
from support.runs import LONG_RUN, assert_same_values, read_result

pytestmark = [pytest.mark.launches, pytest.mark.timeout(300)]
PROGRAM = (sys.executable, "-m", "slq_mpi")


@pytest.fixture
def hosts(folder):
    with two_hosts(folder) as made:
        yield made


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_doctor_sees_both_hosts(hosts):
    with hosts.start(2, *PROGRAM, "doctor") as job:
        report, errors = job.communicate(timeout=60)
    assert job.returncode == 0, report + errors
    assert "4 on 2 host(s)" in report


def test_killed_rank_ends_the_job_and_resume_finishes_it(hosts, folder, unbroken):
    saved, output = folder / "run.npz", folder / "g.json"
    noting_pid = ("sh", "-c", 'echo $$ >"$0/$(hostname).pid" && exec "$@"', folder)
    saving = ("--save", saved, "--save-every", 0.3, "--output", output)
    with hosts.start(1, *noting_pid, *PROGRAM, *LONG_RUN, *saving) as job:
        wait_until(lambda: saved.exists() or job.poll() is not None, 60)
        assert job.poll() is None, job.stderr.read()
        near, far = (int((folder / f"{host}.pid").read_text()) for host in ("host1", "host2"))
        os.kill(far, signal.SIGKILL)
        job.communicate(timeout=30)
    assert job.returncode != 0
    wait_until(lambda: not is_running(near), 10)
    assert not output.exists()

    before = hosts.bytes_on_the_cable()
    with hosts.start(1, *PROGRAM, "--resume", saved, "--output", output) as job:
        errors = job.communicate(timeout=200)[1]
    assert job.returncode == 0, errors
    result = read_result(output)
    assert_same_values(result, unbroken)
    assert result["ranks"] == 2
    assert hosts.bytes_on_the_cable() - before > 1_000_000  # a row of the grid, every step
