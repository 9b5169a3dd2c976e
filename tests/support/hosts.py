"""Two hosts on one machine: network namespaces joined by a cable, and by nothing else."""

import shlex
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from .launch import OWN_SHARED_MEMORY, environment, over_tcp, run, started, wait_until

ADDRESSES = {"host1": "10.213.0.1", "host2": "10.213.0.2"}
_IP = shutil.which("ip", path=f"{environment()['PATH']}:/usr/sbin")
# It holds a host's namespaces, which go when it does.
_HOLDER = 'hostname "$1" && mount --bind "$2" /etc/hosts && echo up && exec sleep 600'


class Hosts:
    def __init__(self, holders, shell):
        self._holders, self._shell = holders, shell

    def on(self, host):
        """The words that make a command run on a host."""
        shared = ("--net", "--uts", "--mount", "--root", "--wd")
        return ("nsenter", f"--target={self._holders[host]}", *shared)

    def start(self, ranks_per_host, *command):
        """As `started`, for an mpiexec on the first host that reaches the second as if by ssh."""
        places = ",".join(f"{host}:{ranks_per_host}" for host in ADDRESSES)
        mpiexec = ("mpiexec", "-host", places, "-bind-to", "none", "-n", 2 * ranks_per_host)
        agents = ("OMPI_MCA_plm_rsh_agent", "PRTE_MCA_plm_ssh_agent", "HYDRA_LAUNCHER_EXEC")
        env = dict.fromkeys(agents, self._shell) | {"HYDRA_LAUNCHER": "rsh"} | over_tcp("eth0")
        return started(*self.on("host1"), *mpiexec, *command, env=env)

    def bytes_on_the_cable(self):
        devices = Path(f"/proc/{self._holders['host2']}/net/dev").read_text()
        return int(devices.partition("eth0:")[2].split()[0])


@contextmanager
def two_hosts(folder):
    if not _IP:
        pytest.skip("ip is missing; scripts/setup-cluster-tests installs it")
    if run("unshare", "--net", "--mount", "true").returncode:
        pytest.skip("making network namespaces needs root")

    names, shell = folder / "hosts", folder / "remote-shell"
    names.write_text("127.0.0.1 localhost\n" + "".join(f"{a} {h}\n" for h, a in ADDRESSES.items()))
    with ExitStack() as stack:
        holders = {}
        for host in ADDRESSES:
            apart = ("unshare", "--net", "--uts", *OWN_SHARED_MEMORY)
            holder = stack.enter_context(started(*apart, "sh", "-c", _HOLDER, "-", host, names))
            assert holder.stdout.readline() == "up\n", holder.stderr.read()
            holders[host] = holder.pid
        hosts = Hosts(holders, shell)

        peer = ("peer", "name", "eth0", "netns", holders["host2"])
        _ip(hosts, "host1", "link", "add", "eth0", "type", "veth", *peer)
        for host, address in ADDRESSES.items():
            _ip(hosts, host, "address", "add", f"{address}/24", "dev", "eth0")
            _ip(hosts, host, "link", "set", "eth0", "up")
            _ip(hosts, host, "link", "set", "lo", "up")
        # A link takes a moment to find its carrier, and until then MPICH's libfabric fails.
        wait_until(lambda: all("state UP" in _ip(hosts, h, "link") for h in ADDRESSES), 20)
        shell.write_text(f'#!/bin/sh\nshift\nexec {shlex.join(hosts.on("host2"))} sh -c "$*"\n')
        shell.chmod(0o755)
        yield hosts


def _ip(hosts, host, *arguments):
    done = run(*hosts.on(host), _IP, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout
