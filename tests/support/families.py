"""Seeded problems of every kind that has broken the promise, each with its exact answer."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .problems import exact, gaussian, sparse_hermitian, with_eigenvalues
from .spectra import SPECTRA, hard_problem


class Case(NamedTuple):
    a: Any
    v: np.ndarray
    z: np.ndarray
    truth: np.ndarray
    b: Any = None


def shifts_near(rng, centres, size, least=-6):
    heights = rng.choice([-1, 1], 5) * 10 ** rng.uniform(least, 0, 5)
    centres = np.append(rng.choice(centres, 3), size * rng.uniform(-1, 1, 2))
    return np.append(centres + 1j * size * heights, 30j * size)


def spectra(rng):
    kind, scale = rng.choice(list(SPECTRA)), rng.choice([1, 1e-20, 1e20])
    a, v, z = hard_problem(int(rng.integers(2**31)), kind, scale)
    return Case(a, v, z, exact(a, v, z))


def dense(rng):
    """c u u^T + d I with u_i = ±1, in which all terms of a row are equal."""
    n, c, d = int(rng.integers(20, 700)), rng.uniform(0.1, 1), rng.choice([0, 0.25])
    u = rng.choice([1.0, rng.choice([-1.0, 1.0])], n)
    a = c / n * np.outer(u, u) + d * np.eye(n)
    v = [u * rng.uniform(0.1, 1), np.eye(n)[0], gaussian(rng, n)][rng.integers(3)]
    entry = np.longdouble(c / n)
    rest = np.longdouble(a[0, 0]) - entry
    z = shifts_near(rng, [c + d, d], 1.0)
    along, total = (
        np.sum(u * v.astype(np.longdouble)) ** 2 / n,
        np.sum(v.astype(np.longdouble) ** 2),
    )
    truth = along / (z - rest - n * entry) + (total - along) / (z - rest)
    if abs(v).min() == abs(v).max():
        truth = total / (z - rest - n * entry)
    return Case(a, v, z, truth.astype(complex))


def hub(rng, largest=4.3):
    """A star: row 0 is joined to all others, by one weight."""
    n, c, d = int(10 ** rng.uniform(2, largest)), rng.uniform(0.1, 1), rng.uniform(-1, 1)
    c /= np.sqrt(n)
    spokes = sparse.csr_matrix((np.full(n - 1, c), (np.zeros(n - 1), np.arange(1, n))), (n, n))
    a = (spokes + spokes.T + sparse.diags(np.append(0, np.full(n - 1, d)))).tocsr()
    v = np.append(rng.choice([0, 1.0]), np.full(n - 1, rng.uniform(0.1, 1) / np.sqrt(n)))
    z = shifts_near(rng, np.roots([1, -d, -c * c * (n - 1)]), 1.0)
    w, (first, other, c) = z.astype(np.clongdouble), np.longdouble([v[0], v[1], c])
    numerator = first**2 * (w - d) + (n - 1) * other * (2 * first * c + other * w)
    return Case(a, v, z, (numerator / (w * (w - d) - c * c * (n - 1))).astype(complex))


def constant(rng, largest=5.3):
    """A long ring with v an eigenvector, so that every dot product sums equal terms."""
    n, hop, d = 2 * int(10 ** rng.uniform(2, largest) / 2), rng.uniform(-1, 1), rng.uniform(-1, 1)
    a = sparse.diags([hop, hop, d, hop, hop], [1 - n, -1, 0, 1, n - 1], (n, n), "csr")
    sign, size = rng.choice([1, -1]), rng.uniform(0.1, 1)
    eigenvalue = np.longdouble(d) + 2 * sign * np.longdouble(hop)
    z = shifts_near(rng, [float(eigenvalue)], 1.0)
    truth = n * np.longdouble(size) ** 2 / (z - eigenvalue)
    return Case(a, size * float(sign) ** np.arange(n), z, truth.astype(complex))


def scaled_rows(rng):
    n = int(rng.integers(5, 60))
    scale = sparse.diags(10 ** rng.uniform(-4, 2, n))
    a = scale @ sparse_hermitian(int(rng.integers(2**31)), n, rng.random() < 0.3) @ scale
    a, v = ((a + a.conj().T) / 2).tocsr(), gaussian(rng, n) * 10 ** rng.uniform(-3, 0, n)
    z = shifts_near(rng, np.linalg.eigvalsh(a.toarray()), 1.0, -4)
    return Case(a, v, z, exact(a, v, z))


def penalties(rng):
    """Penalties of one size or of several, with a load that is plain, huge, or only in them."""
    n = int(rng.integers(8, 60))
    a = sparse_hermitian(int(rng.integers(2**31)), n, rng.random() < 0.3)
    z = shifts_near(rng, np.linalg.eigvalsh(a.toarray()), 1.0, -3)
    rows = rng.choice(n, rng.integers(1, n // 2), replace=False)
    sizes = 10 ** rng.uniform(rng.choice([4, 16]), 40, rng.choice([1, rows.size]))
    added, v = np.zeros(n), gaussian(rng, n, rng.random() < 0.3)
    added[rows] = sizes * rng.choice([1, rng.choice([-1, 1])], rows.size)
    v = [v, v, v * np.where(added, added, 1), v * (added != 0)][rng.integers(4)]
    a = (a + sparse.diags(added)).tocsr()
    return Case(a, v, z, exact(a, v, z))


FAMILIES = {f.__name__: f for f in (spectra, dense, hub, constant, scaled_rows, penalties)}


def pencil(rng):
    """A and B, real or complex. B is dense or diagonal, and scaled badly or well."""
    n, is_complex = int(rng.integers(2, 50)), rng.random(2) < 0.5
    eigenvalues = SPECTRA[rng.choice(list(SPECTRA))](rng, n)
    if rng.random() < 0.5:  # stiff
        eigenvalues[: n // 2] *= 10 ** rng.uniform(0, 6, n // 2)
    a = with_eigenvalues(rng, eigenvalues, is_complex[0])
    b = with_eigenvalues(rng, 10 ** rng.uniform(-rng.uniform(0, 3), 0, n), is_complex[1])
    b = np.diag(b.diagonal().real) if rng.random() < 0.2 else b
    if rng.random() < 0.2:
        a[0, 0] += 10 ** rng.uniform(4, 40)
    scale = 10 ** rng.uniform(-3, 3, n) if rng.random() < 0.5 else np.ones(n)
    a, b = (matrix * np.outer(scale, scale) for matrix in (a, b))
    v = gaussian(rng, n, rng.random() < 0.5) * scale
    z = shifts_near(rng, np.clip(eigenvalues, -1, 1), 1.0, -4)
    return Case(a, v, z, exact(a, v, z, mass=b), b)


def share_used(found, truth):
    """How much of the rounding estimate the error uses, at worst. The promise holds up to 1."""
    excess = abs(found.values - truth) - found.bound
    with np.errstate(divide="ignore", invalid="ignore"):  # a zero vector has no error at all
        return float(np.max(np.where(excess == 0, 0, excess / found.rounding)))
