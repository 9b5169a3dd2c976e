"""The paper's two estimates of the error of L_k, from d further steps. Neither is a bound.

`lag` is the state at step k, and `lead` the state at step k + d. In exact arithmetic μ = ν.
"""

import numpy as np


def nu(lag: np.ndarray, lead: np.ndarray) -> np.ndarray:
    """ν_{k,d} = |L_k − L_{k+d}|."""
    return abs(lag["L"] - lead["L"])


def mu(lag: np.ndarray, alpha: np.ndarray, beta: np.ndarray, delay: int) -> np.ndarray:
    """μ_{k,d} = |c_{k+1} / (φ_1 − t_k)|, which has no cancellation and cannot overflow.

    φ_d = z − α_{k+d}, and φ_j = z − α_{k+j} − β_{k+j}²/φ_{j+1}. `alpha[0]` is α_1.
    """
    z, k = lag["z"], lag["k"]
    phi = z - alpha[k + delay - 1]
    for j in range(delay - 1, 0, -1):
        beta_j = beta[k + j - 1]
        phi = z - alpha[k + j - 1] - beta_j * (beta_j / phi)
    return abs(lag["c"] / (phi - lag["t"]))
