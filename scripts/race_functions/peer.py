"""One run of imate or primate on one thread, in their own Python. Prints its value and seconds."""

import json
import sys
import time

import imate
import numpy as np
from primate.operators import MatrixFunction
from primate.trace import hutch
from scipy import sparse
from scipy.special import expit


def estimate(A: object, peer: str, degree: int, probes: int, ends: list, width: float) -> float:
    """log det A, or with `ends` the count between them, whose edges have this width."""

    def share(x: np.ndarray) -> np.ndarray:
        return expit((x - ends[0]) / (width or 1e-300)) - expit((x - ends[1]) / (width or 1e-300))

    if peer == "primate":
        function = MatrixFunction(A, fun=share if ends else "log", deg=degree, orth=0)
        return hutch(function, converge="count", count=probes, seed=0)
    options = {"method": "slq", "lanczos_degree": degree, "num_threads": 1, "seed": 0}
    options |= {"min_num_samples": probes, "max_num_samples": probes}
    return imate.eigencount(A, interval=ends, **options) if ends else imate.logdet(A, **options)


matrix = sparse.load_npz(sys.argv[1])
matrix = matrix.tocsc() if json.loads(sys.argv[2])[0] == "primate" else matrix  # its faster form
began = time.perf_counter()
value = estimate(matrix, *json.loads(sys.argv[2]))
print(json.dumps([float(value), time.perf_counter() - began]))
