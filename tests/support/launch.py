"""Starting programs from a test that may itself be running under mpiexec."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_LAUNCHER = (
    "OMPI_",
    "PMIX_",
    "PMI_",
    "PRTE_",
    "OPAL_",
    "ORTE_",
    "HYDRA_",
    "HYDI_",
    "SLURM_",
    "MPI_LOCAL",
)
_ALLOWANCES = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_btl_tcp_if_include": "lo",  # Open MPI 5 complains of interfaces that it cannot pair
    "OMPI_MCA_pml": "ob1",  # looking for a fast network takes a quarter of a second a start
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # jobs that run side by side would share core 0
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# Put before a command. Two pretended hosts would give their shared memory the same names.
OWN_SHARED_MEMORY = ("unshare", "-m", "sh", "-c", 'mount -t tmpfs shm /dev/shm && exec "$@"', "-")


def over_tcp(device):
    """The variables that make either MPI join pretended hosts through this network device.

    MPICH's default, UCX, would see that they are one machine, and its addresses overrun srun's PMI.
    """
    names = ("OMPI_MCA_btl_tcp_if_include", "OMPI_MCA_oob_tcp_if_include")
    devices = dict.fromkeys((*names, "FI_TCP_IFACE", "HYDRA_IFACE"), device)
    return devices | {"MPIR_CVAR_CH4_NETMOD": "ofi", "FI_PROVIDER": "tcp"}


def environment(**changes):
    """This process's variables without its launcher's. A change to None removes one."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER)}
    kept["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{kept['PATH']}"
    merged = kept | _ALLOWANCES | changes
    return {name: str(value) for name, value in merged.items() if value is not None}


@contextmanager
def started(*command, ranks=None, env=None, **options):
    """A running command, under mpiexec if `ranks` is given. It does not outlive the block."""
    if hasattr(os, "sched_setaffinity"):  # mpiexec bound this rank, and children would inherit it
        os.sched_setaffinity(0, range(os.cpu_count()))
    words = [*(("mpiexec", "-n", ranks) if ranks else ()), *command]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        list(map(str, words)), env=environment(**env or {}), text=True, **pipes | options
    ) as process:
        try:
            yield process
        finally:
            process.terminate()  # mpiexec passes this on to its ranks
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


def run(*command, timeout=60, **options):
    with started(*command, **options) as process:
        out, err = process.communicate(timeout=timeout)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def slq(*arguments, **options):
    """`python -m slq_mpi ARGUMENTS`, to its end."""
    return run(sys.executable, "-m", "slq_mpi", *arguments, **options)


def python(code, **options):
    return run(sys.executable, "-c", code, **options)


def side_by_side(job, cases):
    """`job` of each case, all at once: for jobs that use one core each, or that mostly wait."""
    with ThreadPoolExecutor(len(cases)) as pool:
        return list(pool.map(job, cases))


def wait_until(happened, timeout, every=0.05):
    deadline = time.monotonic() + timeout
    while not happened():
        assert time.monotonic() < deadline, f"it did not happen within {timeout} s"
        time.sleep(every)
