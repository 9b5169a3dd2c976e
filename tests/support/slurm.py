"""A real SLURM of two nodes on 127.0.0.1, with its own configuration, ports and munge key."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from .launch import OWN_SHARED_MEMORY, environment, over_tcp, run, started, wait_until

NODES = ("node1", "node2")
_PATH = f"{environment()['PATH']}:/usr/sbin"
_ENDED = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL")
_CONFIGURATION = """\
ClusterName=tests
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={port}
SlurmUser=root
AuthType=auth/munge
# cred_expire is also how long a requeued job must wait.
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmctldPidFile={home}/slurmctld.pid
SlurmdSpoolDir={home}/%n
SlurmdPidFile={home}/%n.pid
TmpFS={home}/%n
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerType=sched/builtin
SchedulerParameters=sched_interval=1,batch_sched_delay=0,sched_min_interval=0
ReturnToService=2
PartitionName=main Nodes=ALL Default=YES State=UP
"""


class Slurm:
    def __init__(self, home):
        self.env = {"SLURM_CONF": home / "slurm.conf", "PATH": _PATH} | over_tcp("lo")
        # Open MPI 5's daemons will not talk over loopback, so its mpiexec keeps to the first node.
        self.env |= dict.fromkeys(("PRTE_MCA_ras", "PRTE_MCA_plm"), "^slurm")

    def run(self, *command, env=None, **options):
        return run(*command, env=self.env | (env or {}), **options)

    def ask(self, *command, **options):
        done = self.run(*command, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def submit(self, *arguments, **options):
        return self.ask("sbatch", "--parsable", *arguments, **options).strip()

    def facts(self, job, name):
        """A field of `scontrol show job`, for each task if the job is an array."""
        return re.findall(rf"\s{name}=(\S+)", self.ask("scontrol", "show", "job", job))

    def wait(self, job, timeout=90):
        """The states in which the job's tasks end."""
        wait_until(lambda: set(self.facts(job, "JobState")) <= set(_ENDED), timeout, every=0.3)
        return self.facts(job, "JobState")

    def cancel_all(self):
        self.run("scancel", "--user=root")
        wait_until(lambda: not self.run("squeue", "--noheader").stdout, 60)


@contextmanager
def private_slurm():
    for program in ("slurmctld", "slurmd", "sbatch", "munged", "unshare"):
        if not shutil.which(program, path=_PATH):
            pytest.skip(f"{program} is missing; scripts/setup-cluster-tests installs it")
    if run("unshare", "--mount", "true").returncode:
        pytest.skip("starting SLURM's nodes needs root, with the right to make namespaces")

    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        slurm = Slurm(home)
        _configure(home)
        log = stack.enter_context((home / "log").open("w"))

        def start(*command):
            stack.enter_context(started(*command, env=slurm.env, stdout=log, stderr=log))

        files = (f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "seed"))
        start("munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)
        try:
            wait_until((home / "munge.socket").exists, 20)
            start("slurmctld", "-D")
            for node in NODES:
                start(*OWN_SHARED_MEMORY, "slurmd", "-D", "-N", node)
            idle = ("sinfo", "--noheader", "--Node", "--format=%t")
            wait_until(lambda: slurm.run(*idle).stdout.split() == ["idle"] * len(NODES), 40)
        except (AssertionError, subprocess.TimeoutExpired):
            pytest.fail(f"SLURM did not start:\n{(home / 'log').read_text()}")
        stack.callback(slurm.cancel_all)
        yield slurm


def _configure(home):
    (home / "munge.key").touch(0o600)
    (home / "munge.key").write_bytes(os.urandom(128))
    host = socket.gethostname().partition(".")[0]
    port, *ports = _free_ports(1 + len(NODES))
    lines = [_CONFIGURATION.format(home=home, host=host, port=port)]
    for node, port in zip(NODES, ports, strict=True):
        (home / node).mkdir()
        lines.append(f"NodeName={node} NodeHostname={host} NodeAddr=127.0.0.1 Port={port} CPUs=2\n")
    with suppress(OSError):
        if socket.gethostbyname(host) == "127.0.0.1":  # the daemons can then listen there alone
            lines.append("CommunicationParameters=NoCtldInAddrAny,NoInAddrAny\n")
    (home / "slurm.conf").write_text("".join(lines))


def _free_ports(count):
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]
