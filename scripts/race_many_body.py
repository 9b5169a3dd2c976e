"""The races of docs/many-body.md and docs/vectors.md. Start it without mpiexec.

    python scripts/race_many_body.py step [--release FOLDER]
    python scripts/race_many_body.py ground [--peer PYTHON]
    python scripts/race_many_body.py spin --peer PYTHON
    python scripts/race_many_body.py hubbard --peer PYTHON
    python scripts/race_many_body.py memory [--sites 30] [--ranks 2]

PYTHON is the interpreter of an environment with slepc4py, for `ground`, or with QuSpin. FOLDER is a
built checkout of another release. Each runner is a process of its own, with one thread, and no
time includes its imports.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

SHIFTS, TOL = np.linspace(0, 4, 401) + 0.05j, 1e-6
SITES = {"step": 24, "ground": 22, "spin": 24, "hubbard": 12, "memory": 26}


def clocked(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def ring(kind: str, sites: int) -> tuple[list, list]:
    """The terms of H, and those of Sz at q = π."""
    bonds = [(i, (i + 1) % sites) for i in range(sites)]
    wave = [((-1) ** i / sites**0.5, i) for i in range(sites)]
    if kind == "spin":
        flips = [[0.5, *bond] for bond in bonds]
        H = [["zz", [[1.0, *bond] for bond in bonds]], ["+-", flips], ["-+", flips]]
        return H, [["z", [[c, i] for c, i in wave]]]
    hops = [[-1.0, *ends] for i, j in bonds for ends in ((i, j), (j, i))]
    H = [["+-|", hops], ["|+-", hops], ["n|n", [[4.0, i, i] for i in range(sites)]]]
    return H, [["n|", [[c / 2, i] for c, i in wave]], ["|n", [[-c / 2, i] for c, i in wave]]]


def run_steps(sites: int, how: str) -> Any:
    """Seconds a step, from the difference of a long and a short solve."""
    import slq_mpi

    A = slq_mpi.load_matrix(f"heisenberg:sites={sites}")
    if how == "stored" and hasattr(A, "stored"):
        A = A.stored()
    if how == "messages":
        from slq_mpi.distributed import shared

        shared.FOLDER = os.devnull

    def solve(steps: int) -> float:
        return slq_mpi.quadratic_form(A, "random:0", 1j, tol=0, max_iterations=steps).seconds[
            "solve"
        ]

    solve(1)
    return (solve(110) - solve(10)) / 100


def run_ground(sites: int, path: str) -> Any:
    """eigsh is given the tolerance that its residual needs to match ours."""
    from slq_mpi import ground_state, load_matrix

    A = load_matrix(f"heisenberg:sites={sites}").stored()
    a = A.rows.as_scipy()[0]
    sparse.save_npz(path, a, compressed=False)
    start, found = np.random.default_rng(0).random(A.n) - 0.5, {}
    seconds, ours = clocked(lambda: ground_state(A))
    found["ground_state"] = seconds, ours.residual
    seconds, (value, x) = clocked(lambda: eigsh(a, 1, which="SA", tol=1e-10, v0=start))
    found["eigsh"] = seconds, float(np.linalg.norm(a @ x - value * x))
    return found


def run_slepc(path: str) -> Any:
    from petsc4py import PETSc
    from slepc4py import SLEPc

    a, solver = sparse.load_npz(path), SLEPc.EPS().create()
    mat = PETSc.Mat().createAIJ(a.shape, csr=(a.indptr, a.indices, a.data))
    solver.setOperators(mat)
    solver.setProblemType(SLEPc.EPS.ProblemType.HEP)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
    solver.setTolerances(1e-10)
    seconds, _ = clocked(solver.solve)
    return {"SLEPc": (seconds, solver.computeError(0, SLEPc.EPS.ErrorType.ABSOLUTE))}


def run_response(kind: str, sites: int) -> Any:
    from slq_mpi import fermion_hamiltonian, load_matrix, response, spin_hamiltonian

    comm, (terms, operator) = load_matrix("laplace:size=2").comm, ring(kind, sites)

    def memory(name: str, file: str = "status") -> int:
        return 1024 * int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self", file).read_text())[0])

    def sample() -> None:
        """The resident size counts a shared page on every rank that reads it; Pss divides it."""
        while True:
            time.sleep(3)
            samples.append(memory("Pss", "smaps_rollup"))

    def solve() -> Any:
        if kind == "spin":
            H = spin_hamiltonian(terms, sites=sites, up=sites // 2)
        else:
            H = fermion_hamiltonian(terms, sites=sites, up=sites // 2, down=sites // 2)
        return response(H, operator, SHIFTS, tol=TOL)

    samples = [0]
    threading.Thread(target=sample, daemon=True).start()
    idle, (seconds, result) = memory("VmRSS"), clocked(solve)
    return {
        "seconds": seconds,
        "energy": result.energy,
        "steps": result.iterations,
        "status": result.status,
        "ground_error": float(np.max(result.ground_error / abs(result.values))),
        "n": result.n,
        "idle": comm.allgather(idle),
        "peaks": comm.allgather(memory("VmHWM")),
        "divided": comm.allgather(max(samples)),
        "values": result.values.view(float).tolist(),
    }


def run_quspin(kind: str, sites: int, steps: int, has_momenta: bool) -> Any:
    """With its checks off, our tolerance for |0⟩, our number of steps, and |0⟩'s momentum known."""
    from quspin.basis import spin_basis_general, spinful_fermion_basis_general
    from quspin.operators import hamiltonian
    from quspin.tools.lanczos import lanczos_iter

    (terms, operator), half = ring(kind, sites), sites // 2
    unchecked = dict.fromkeys(("check_symm", "check_herm", "check_pcon"), False)

    def sector(momentum: int) -> tuple[Any, Any]:
        block = {"kblock": ((np.arange(sites) + 1) % sites, momentum)} if has_momenta else {}
        if kind == "spin":
            basis = spin_basis_general(sites, Nup=half, pauli=0, **block)
        else:
            basis = spinful_fermion_basis_general(sites, Nf=(half, half), **block)
        return basis, hamiltonian(terms, [], basis=basis, dtype=np.float64, **unchecked)

    def solve() -> np.ndarray:
        momentum = half * ((half + (kind != "spin")) % 2)
        basis, H = sector(momentum)
        (energy,), ground = H.eigsh(k=1, which="SA", tol=TOL / 1000)
        target, H = sector((momentum + half) % sites) if has_momenta else (basis, H)
        each = [[letters, row[1:], row[0]] for letters, rows in operator for row in rows]
        v = target.Op_shift_sector(basis, each, ground[:, 0], dtype=np.float64)
        poles, vectors = lanczos_iter(H, v / np.linalg.norm(v), steps, return_vec_iter=False)
        return v @ v * (vectors[0] ** 2 @ (1 / (SHIFTS + energy - poles[:, None])))

    seconds, values = clocked(solve)
    return {"seconds": seconds, "values": values.view(float).tolist()}


def spawn(
    runner: Callable, *arguments: Any, python: str = "", ranks: int = 1, path: str = ""
) -> Any:
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    call = json.dumps([runner.__name__, *arguments])
    env = os.environ | ({"PYTHONPATH": path} if path or python else {})
    command = [*launcher, python or sys.executable, __file__, "--run", call]
    output = subprocess.run(command, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(next(x for x in output.splitlines() if x.startswith("= "))[2:])


def race_step(options: argparse.Namespace) -> None:
    runners = {
        "Stored, 1 rank": ("stored", 1, options.release),
        "From terms, 1 rank": ("terms", 1, ""),
        "From terms, 2 ranks": ("terms", 2, ""),
        "From terms, 2 ranks, by messages": ("messages", 2, ""),
    }
    times = [
        [
            spawn(run_steps, options.sites, how, ranks=n, path=path)
            for how, n, path in runners.values()
        ]
        for _ in range(options.rounds)
    ]
    for name, each in zip(runners, 1e3 * np.transpose(times), strict=True):
        print(f"| {name} | {np.median(each):.1f} ms | {each.min():.1f}–{each.max():.1f} |")


def race_ground(options: argparse.Namespace) -> None:
    rounds = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(options.rounds):
            rounds.append(spawn(run_ground, options.sites, f"{folder}/a.npz"))
            if options.peer:
                rounds[-1] |= spawn(run_slepc, f"{folder}/a.npz", python=options.peer)
    for name in rounds[0]:
        seconds, residual = np.median([each[name] for each in rounds], axis=0)
        print(f"| {name} | {seconds:.2f} s | {residual:.1e} |")


def race_spectrum(options: argparse.Namespace) -> None:
    ours = spawn(run_response, options.part, options.sites)
    print(f"| response | {ours['seconds']:.1f} s | {ours['steps']} steps |", flush=True)
    for name, has_momenta in {"QuSpin": False, "QuSpin, momentum sectors": True}.items():
        problem = options.part, options.sites, ours["steps"], has_momenta
        theirs = spawn(run_quspin, *problem, python=options.peer)
        a, b = (np.array(each["values"]).view(complex) for each in (ours, theirs))
        ratio, apart = theirs["seconds"] / ours["seconds"], max(abs(a - b) / abs(a))
        print(f"| {name} | {theirs['seconds']:.1f} s | {ratio:.1f}× | values {apart:.0e} apart |")


def race_memory(options: argparse.Namespace) -> None:
    found = spawn(run_response, "spin", options.sites, ranks=options.ranks)
    density = -np.array(found.pop("values")).view(complex).imag / np.pi
    print(found, f"S(π, ω) peaks at ω = {SHIFTS[density.argmax()].real:.2f}", sep="\n")
    for name in ("peaks", "divided", "idle"):
        print(f"{name}: {sum(found[name]) / found['n']:.1f} bytes a state")


def main() -> None:
    if sys.argv[1:2] == ["--run"]:
        warnings.simplefilter("ignore")
        name, *arguments = json.loads(sys.argv[2])
        result = globals()[name](*arguments)
        if "mpi4py.MPI" not in sys.modules or sys.modules["mpi4py.MPI"].COMM_WORLD.rank == 0:
            print("=", json.dumps(result))
        return
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=SITES)
    for name, default in {"sites": 0, "ranks": 1, "rounds": 3, "peer": "", "release": ""}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    options = parser.parse_args()
    options.sites = options.sites or SITES[options.part]
    races = {"step": race_step, "ground": race_ground, "memory": race_memory}
    races.get(options.part, race_spectrum)(options)


if __name__ == "__main__":
    main()
