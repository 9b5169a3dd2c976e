"""An interval that holds the spectrum, from the terms alone.

H is split into clusters: all that flips the same bits, with the diagonal terms on just those bits.
Each cluster has its Gershgorin interval, and the eigenvalues of a sum lie in the sum of those.
"""

import math
from collections import defaultdict

from .basis import Sector
from .strings import Sum


def spectral_interval(hamiltonian: Sum, sector: Sector) -> tuple[float, float]:
    diagonal = {s.z: c.real for s, c in hamiltonian.items() if not s.flip}
    radii: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for string, c in hamiltonian.items():
        if string.flip:
            radii[string.flip][string.plus] += abs(c)

    ends = [(constant := diagonal.pop(0, 0.0), constant)]
    for flip, of_patterns in radii.items():
        d = diagonal.pop(flip, 0.0)
        discs = [((-1) ** bits.bit_count() * d, radius) for bits, radius in of_patterns.items()]
        discs += [(d, 0), (-d, 0)]
        ends.append((min(c - r for c, r in discs), max(c + r for c, r in discs)))
    for kind, count in enumerate(sector.counts):
        if count is not None:  # exactly that many of its Z are −1
            bits = range(kind * sector.sites, (kind + 1) * sector.sites)
            fields = sorted(diagonal.pop(1 << bit, 0.0) for bit in bits)
            low, high = (sum(x[count:]) - sum(x[:count]) for x in (fields[::-1], fields))
            ends.append((low, high))
    ends += [(-abs(d), abs(d)) for d in diagonal.values()]
    low, high = map(math.fsum, zip(*ends, strict=True))
    return low, high
