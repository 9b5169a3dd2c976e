"""What `doctor` looks at. Anything may be broken, so each check imports what it needs."""

import os
import re
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import NamedTuple

from threadpoolctl import threadpool_info

from ..runtime.launcher import SRUN, launched_tasks, launcher
from ..runtime.mismatch import mpi_of
from ..runtime.startup import Comm, load_petsc, mpi
from ..runtime.threads import VARIABLES

PROBLEM, ADVICE = "PROBLEM", "advice"
_SAME_ON_ALL_RANKS = ("slq_mpi", "MPI", "PETSc", "arrays", "kernel")
_TRIAL = "laplace:size=8,dim=2"
_TRIAL_SECONDS = 60


class Line(NamedTuple):
    topic: str  # what the text describes, or PROBLEM, or ADVICE
    text: str


def _package() -> Iterator[Line]:
    yield Line("slq_mpi", f"{version('slq_mpi')} in {Path(__file__).parents[1]}")
    yield Line("Python", f"{sys.version.split()[0]} at {sys.executable}")


def _launcher() -> Iterator[Line]:
    if launcher():
        yield Line("launcher", f"{launched_tasks()} task(s) from {launcher()}")
    else:
        found = filter(None, map(shutil.which, ("mpiexec", "srun")))
        yield Line("launcher", f"none; on PATH: {', '.join(found) or 'none'}")
    if launcher() == SRUN and not {"PMIX_RANK", "PMI_RANK"} & os.environ.keys():
        yield Line(ADVICE, "If MPI fails to start, give srun --mpi=pmix or --mpi=pmi2.")


def _mpi() -> Iterator[Line]:
    MPI = mpi()
    yield Line("MPI", f"{mpi_of(MPI)}, through mpi4py {import_module('mpi4py').__version__}")
    if launcher() == SRUN and "Intel" in mpi_of(MPI) and "I_MPI_PMI_LIBRARY" not in os.environ:
        yield Line(ADVICE, "Under srun, set I_MPI_PMI_LIBRARY to SLURM's libpmi2.so.")


def _petsc() -> Iterator[Line]:
    PETSc = load_petsc()
    release = ".".join(map(str, PETSc.Sys.getVersion()))
    scalars, bits = PETSc.ScalarType.__name__, 8 * PETSc.IntType().itemsize
    home = Path(PETSc.__file__).parent
    yield Line("PETSc", f"{release}, {scalars} scalars, {bits}-bit indices, in {home}")
    if PETSc.RealType().itemsize != 8:
        yield Line(PROBLEM, "slq_mpi needs a PETSc built with --with-precision=double.")


def _arrays() -> Iterator[Line]:
    numpy, scipy = import_module("numpy"), import_module("scipy")
    yield Line("arrays", f"NumPy {numpy.__version__}, SciPy {scipy.__version__}")


def _blas() -> Iterator[Line]:
    libraries = [info for info in threadpool_info() if info["user_api"] == "blas"]
    for info in libraries:
        facts = "{internal_api} {version}, {num_threads} thread(s), {filepath}"
        yield Line("BLAS", facts.format(**info))
    if not libraries:
        yield Line("BLAS", "none of OpenBLAS, MKL and BLIS is loaded")
        yield Line(ADVICE, "The reference BLAS slows the petsc kernel. Install OpenBLAS.")
    settings = [f"{name}={os.environ[name]}" for name in VARIABLES if name in os.environ]
    yield Line("threads", " ".join(settings))


def _kernel() -> Iterator[Line]:
    from .. import kernels

    failures = sorted(Path(kernels.__file__).parent.rglob("build-failure.txt"))  # from setup.py
    if kernels.compiled:
        yield Line("kernel", f"fused, with {kernels.compiled.use()} loops")
    else:
        yield Line("kernel", "petsc; the C extension is not built")
    for failure in failures:
        lines = failure.read_text("utf-8", "replace").splitlines()
        errors = [line for line in lines if re.search(r"\berror\b", line)] or lines[-3:]
        yield Line("compiler", f"{failure.parent.name}: {' '.join(errors[:3]):.600}")
    if failures:
        remedy = "Mend that, or name another compiler in CC, and install slq_mpi again."
        whole = f"The whole message is in {failures[0]}"
        yield Line(ADVICE, f"A C extension failed to compile, which slows runs. {remedy} {whole}")
    elif not kernels.compiled:
        remedy = "install a C compiler and Python's headers, then install slq_mpi again"
        yield Line(ADVICE, f"For the faster fused kernel, {remedy}.")


def _search_path() -> Iterator[Line]:
    folders = [part for part in os.environ.get("SLQ_MPI_PATH", "").split(os.pathsep) if part]
    yield Line("matrices", " ".join(folders) or "SLQ_MPI_PATH is not set")
    for folder in folders:
        if not os.path.isdir(os.path.expanduser(folder)):
            yield Line(ADVICE, f"SLQ_MPI_PATH names {folder}, which is not a folder.")


def _cache() -> Iterator[Line]:
    from ..inputs.collection.cache import folder

    nearest = next(path for path in (folder(), *folder().parents) if os.path.exists(path))
    yield Line("cache", f"{folder()}, {shutil.disk_usage(nearest).free / 1e9:,.0f} GB free")
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        remedy = "Set SLQ_MPI_CACHE to another folder before you fetch a matrix."
        yield Line(ADVICE, f"The cache cannot be written, because of {nearest}. {remedy}")


OF_ONE_PROCESS = (_package, _launcher, _mpi, _petsc, _arrays, _blas, _kernel, _search_path, _cache)


def ranks(comm: Comm) -> Iterator[Line]:
    """Collective. Where the ranks are, and whether each thread has a core."""
    everywhere = range(os.cpu_count() or 1)
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(everywhere)
    threads = max((info["num_threads"] for info in threadpool_info()), default=1)
    places = comm.allgather((mpi().Get_processor_name(), cores, threads))
    hosts = Counter(host for host, _, _ in places)
    yield Line("ranks", f"{comm.size} on {len(hosts)} host(s)")
    for host in hosts:
        usable = set().union(*(cores for name, cores, _ in places if name == host))
        wanted = sum(threads for name, _, threads in places if name == host)
        if wanted > len(usable):
            crowd = f"{hosts[host]} rank(s) with {wanted} thread(s) share {len(usable)} core(s)"
            yield Line(ADVICE, f"On {host}, {crowd}, so every step waits for a turn. Use fewer.")
            return


def other_ranks(comm: Comm, mine: list[Line]) -> Iterator[Line]:
    """Collective. What a rank has found that those before it have not, as nodes may differ."""
    seen = set(mine)
    for rank, lines in enumerate(comm.gather(mine) or ()):
        for topic, text in lines:
            if (topic, text) in seen:
                continue
            seen.add(Line(topic, text))
            if topic in (PROBLEM, ADVICE):
                yield Line(topic, f"On rank {rank}: {text}")
            elif topic in _SAME_ON_ALL_RANKS:
                yield Line(ADVICE, f"Rank {rank} differs from rank 0 in {topic}: {text}")


def trial() -> Iterator[Line]:
    """Collective."""
    from ..api.quadratic import quadratic_form

    result = quadratic_form(_TRIAL, "ones", "circle:16")
    outcome = f"{result.status} after {result.iterations} steps on {result.ranks} rank(s)"
    yield Line("trial", f"{_TRIAL}: {outcome}")
    if result.status != "converged":
        yield Line(PROBLEM, "The trial should have converged. Suspect the BLAS, and try another.")


def trial_under_mpiexec() -> Iterator[Line]:
    if not shutil.which("mpiexec"):
        yield Line(ADVICE, "mpiexec is not on PATH. Load your MPI's module, or use srun.")
        return
    if os.environ.get("SLURM_JOB_ID"):  # mpiexec would wait for, or take, the job's own resources
        yield Line(ADVICE, "To check the launcher too, run `srun python -m slq_mpi doctor`.")
        return
    command = ["mpiexec", "-n", "2", sys.executable, "-m", "slq_mpi", "--matrix", _TRIAL]
    # os.environ lacks what MPI has since put into this process's environment, which stops mpiexec.
    with Popen(
        command, stdin=DEVNULL, stdout=DEVNULL, stderr=PIPE, env=os.environ, text=True
    ) as process:
        try:
            errors = process.communicate(timeout=_TRIAL_SECONDS)[1]
        except TimeoutExpired:
            process.terminate()
            errors = f"It did not end within {_TRIAL_SECONDS} s. Is a firewall in the way?"
    if process.returncode == 0:
        yield Line("trial", "the same under mpiexec -n 2: converged")
    else:
        words = (word for word in errors.split() if not word.startswith("-----"))
        yield Line(PROBLEM, f"`mpiexec -n 2` fails: {' '.join(words)[:900]}")
