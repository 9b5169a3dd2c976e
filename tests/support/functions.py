"""Functions of matrices by their eigenvalues, and graphs whose traces are hard to estimate."""

import numpy as np
from scipy import sparse
from scipy.special import expit


def scalar_function(name):
    kind, _, rest = name.partition(":")
    a, b, *_ = [complex(word) for word in rest.split(",") if rest] + [0, 0]
    return {
        "log": np.log,
        "inverse": lambda x: 1 / x,
        "power": lambda x: x**a.real,
        "exp": lambda x: np.exp((a if a.imag else a.real) * x),
        "fermi": lambda x: expit(b.real * (a.real - x)),
    }[kind]


def exact_forms(a, v, names):
    eigenvalues, vectors = np.linalg.eigh(a.toarray() if sparse.issparse(a) else a)
    weights = abs(np.transpose(v) @ vectors.conj()) ** 2
    return weights @ np.transpose([scalar_function(name)(eigenvalues) for name in names])


def lattice(size, shift=0.0):
    """The 2D Laplacian plus a shift, and its eigenvalues."""
    chain = sparse.diags([-1.0, 2.0 + shift / 2, -1.0], [-1, 0, 1], (size, size))
    line = 2 + shift / 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1))
    return sparse.kronsum(chain, chain, "csr"), np.add.outer(line, line).ravel()


def preferential_attachment(n, links, seed):
    """Each new node joins `links` earlier ones, chosen in proportion to their degrees."""
    rng, ends, edges = np.random.default_rng(seed), list(range(links)), []
    for i in range(links, n):
        chosen = set()
        while len(chosen) < links:
            chosen.add(ends[rng.integers(len(ends))])
        edges += [(i, j) for j in chosen]
        ends += [*chosen, *[i] * links]
    a = sparse.csr_matrix((np.ones(len(edges)), np.transpose(edges)), (n, n))
    return a + a.T
