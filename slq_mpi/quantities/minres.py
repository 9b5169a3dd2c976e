"""Shifted MINRES for u^H x_k, on the Lanczos process.

Column k of zI − T is (−β_{k−1}, z − α_k, −β_k). The last two Givens rotations and a new one,
[[c, s], [−s̄, c]], turn it into (r_{k−2,k}, r_{k−1,k}, r_{k,k}, 0). From g_1 = 1 and y_0 = 0:

    p_k = (u^H q_k − r_{k−2,k} p_{k−2} − r_{k−1,k} p_{k−1}) / r_{k,k}
    y_k = y_{k−1} + c_k g_k p_k        g_{k+1} = −s̄_k g_k

The norm of the residual is |g_{k+1}|.
"""

import numpy as np

from .galerkin import State


def start(z: np.ndarray, lefts: int) -> State:
    wide = {name: np.zeros((lefts, z.size), complex) for name in ("p1", "p2", "y")}
    sines = {name: np.zeros(z.size, complex) for name in ("s1", "s2")}
    cosines = {name: np.ones(z.size) for name in ("c1", "c2")}
    return {"z": z, "g": np.ones(z.size, complex), **wide, **sines, **cosines}


def step(s: State, alpha: float, beta: float, gamma: float, projections: np.ndarray) -> None:
    """γ_k is β_{k−1}. Names that end in 1 and 2 are those of steps k − 1 and k − 2."""
    shifted, above = s["z"] - alpha, -gamma * s["c2"]
    r2 = -gamma * s["s2"]
    r1 = s["c1"] * above + s["s1"] * shifted
    pivot = s["c1"] * shifted - s["s1"].conj() * above

    size = abs(pivot)
    length = np.hypot(size, beta)
    phase = np.divide(pivot, size, out=np.ones_like(pivot), where=size > 0)
    cosine, sine = size / length, phase * (-beta / length)

    p = (projections - r2 * s["p2"] - r1 * s["p1"]) / (phase * length)
    s.update(y=s["y"] + cosine * s["g"] * p, g=-sine.conj() * s["g"])
    s.update(p2=s["p1"], p1=p, c2=s["c1"], c1=cosine, s2=s["s1"], s1=sine)
