"""u^H x_k, where the residual of x_k is a multiple of q_{k+1}.

This is the shift recurrence of both COCG and COCR, and on the Lanczos process it gives
u^H (zI − A)^-1 v for any left vectors u. From g_1 = 1 and π_0 = p_0 = y_0 = 0:

    π_k = 1/(z − α_k − γ_k β_{k−1} π_{k−1})     p_k = u^H q_k + γ_k π_{k−1} p_{k−1}
    y_k = y_{k−1} + g_k π_k p_k                 g_{k+1} = g_k β_k π_k

The residual is g_{k+1} q_{k+1}. The paper's listings carry the ratio of the seed's residual to
each shift's, which overflows in a long run; π here is the shifted system's step length itself.
As in shifted_lanczos.py, the step after a spike adds both terms at once:

    y_k = y_{k−2} + g_{k−1} π_{k−1} π_k ((z − α_k) p_{k−1} + β_{k−1} u^H q_k)
"""

import numpy as np

State = dict[str, np.ndarray]


def start(z: np.ndarray, lefts: int) -> State:
    """Arrays with the shifts along the last axis. The values are `y`, and the residual is |g|."""
    wide = {name: np.zeros((lefts, z.size), complex) for name in ("p", "y", "before")}
    narrow = {name: np.zeros(z.size, complex) for name in ("pi", "length", "beta")}
    return {"z": z, "g": np.ones(z.size, complex), **wide, **narrow}


def step(s: State, alpha: complex, beta: complex, gamma: complex, projections: np.ndarray) -> None:
    shifted, growth = s["z"] - alpha, s["beta"] * s["pi"]
    pi = 1 / (shifted - gamma * growth)
    p = projections + gamma * s["pi"] * s["p"]
    length = s["g"] * pi
    y = s["y"] + length * p
    if (spike := abs(growth) > 8).any():
        pair = s["length"] * (pi * shifted * s["p"] + pi * s["beta"] * projections)
        y = np.where(spike, s["before"] + pair, y)
    s.update(before=s["y"], y=y, p=p, pi=pi, length=length, g=length * beta)
    s["beta"][:] = beta
