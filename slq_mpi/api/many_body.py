"""Hamiltonians of spins and of fermions, from lists of terms."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from ..distributed.collectives import same_on_all_ranks
from ..errors import public
from ..inputs.models.terms import checked_sector, hamiltonian_of
from ..operators.many_body.hamiltonian import Hamiltonian
from ..operators.matrix import Matrix
from ..runtime.startup import communicator
from .types import Communicator

Terms: TypeAlias = Sequence[Sequence[Any]]


@public
def spin_hamiltonian(
    terms: Terms, *, sites: int, up: int | None = None, comm: Communicator | None = None
) -> Matrix:
    """H = Σ coefficient × S S …, on spins ½, as a Matrix that stores no entries. Collective.

    Row r is the r-th smallest number whose bit i is set if spin i is up.

    Args:
        terms: Pairs such as ["zz", [[1.0, 0, 1], [1.0, 1, 2]]]: operators, and rows of a
            coefficient and their sites. The operators are x, y, z, + and -, and are spin
            operators S, not Pauli matrices. Together the terms must be Hermitian.
        sites: How many spins there are.
        up: The number of up spins, which H must keep. By default the basis is the whole space.
    """
    return _built(terms, sites, (up,), comm)


@public
def fermion_hamiltonian(
    terms: Terms,
    *,
    sites: int,
    up: int | None = None,
    down: int | None = None,
    comm: Communicator | None = None,
) -> Matrix:
    """H = Σ coefficient × c† c …, on fermions with spin, as a Matrix that stores no entries.

    Collective. Row r is the r-th smallest number with bit i for (i, ↑) and bit sites + i for
    (i, ↓). Its state is the product of their c†, with the lowest bit leftmost.

    Args:
        terms: As for `spin_hamiltonian`, with + for c†, - for c, and n. Operators before the bar
            are of spin up, and those after it of spin down, as in "+-|" and "n|n". A string is
            the product in the order written.
        up, down: The numbers of fermions, which H must keep. By default they are free.
    """
    return _built(terms, sites, (up, down), comm)


def _built(terms: Terms, sites: int, counts: tuple[int | None, ...], comm: Any) -> Matrix:
    comm = communicator(comm)
    with same_on_all_ranks(comm) as shared:
        sector = checked_sector(sites, *counts)
        strings = hamiltonian_of(terms, sector)
        shared.update(sites=sector.sites, up=sector.counts, terms=repr(strings))
    return Hamiltonian(strings, sector, comm, "The Hamiltonian")
