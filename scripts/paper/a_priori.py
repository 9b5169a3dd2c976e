"""The paper's bound 2 τ_k ‖v‖², where τ_k is the least maximum error of a polynomial of degree
below k that approximates 1/(z − t) on [λ_1, λ_n].

Map the interval to [−1, 1] and z to (ρ + 1/ρ)/2, with |ρ| < 1. With t = (w + 1/w)/2 on |w| = 1 and
h(w) = (1 − ρw)(1 − ρ̄w), the distance |z − t| is |h(w)|/(2|ρ|). The error is P(t)/(z − t) for a P
of degree k with P(z) = 1, and P ∝ Re(w^-k h(w)) gives

    τ_k ≤ 4 |ρ|^(k+1) / (|1 − ρ²| (1 − |ρ|²))

For a real z this is Chebyshev's exact value. For any z, τ_k is at least half of it, by the maximum
principle for w^k P/h.
"""

import numpy as np


def tau(k: np.ndarray, z: complex, low: float, high: float) -> np.ndarray:
    half = (high - low) / 2
    # With z's distances from both ends, nothing cancels where z is near one of them.
    above, below = np.sqrt((z - low) / half + 0j), np.sqrt((z - high) / half + 0j)
    angle = 2 * np.arcsinh(below / np.sqrt(2))  # ρ = exp(−angle)
    decay = abs(angle.real)
    return np.exp(-decay * (k - 1)) / (half * abs(above * below) * np.sinh(decay))
