"""Other packages' objects as A and as v, each against that package's own dense matrix."""

import warnings
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from support.problems import SHIFTS, assert_promise, exact, sparse_hermitian

from slq_mpi import InputError, quadratic_form


def peer(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return import_module(name)


def assert_solved_from_its_entries(A, dense, v=None, given=None):
    v = np.arange(1.0, len(dense) + 1) if v is None else v
    result = quadratic_form(A, v if given is None else given, SHIFTS)
    assert (result.kernel, result.values.shape) == ("fused", np.shape(SHIFTS))
    assert_promise(result, exact(dense, v, SHIFTS))


@pytest.mark.peers
@pytest.mark.filterwarnings("ignore:::quspin")
def test_quspin():
    operators, basis = peer("quspin.operators"), peer("quspin.basis").spin_basis_1d(6)
    ring = [[1.0, i, (i + 1) % 6] for i in range(6)]
    static = [["zz", ring], ["xx", ring], ["y", [[0.3, 0]]]]
    options = {"basis": basis, "check_herm": False, "check_symm": False, "check_pcon": False}
    H = operators.hamiltonian(static, [], **options)
    assert_solved_from_its_entries(H, H.toarray())
    assert_solved_from_its_entries(
        operators.quantum_operator({"J": static}, **options), H.toarray()
    )
    driven = operators.hamiltonian(static, [["z", [[1.0, 0]], np.cos, ()]], **options)
    with pytest.raises(InputError, match="depends on time"):
        quadratic_form(driven, "ones", 1j)


@pytest.mark.peers
@pytest.mark.parametrize("storage", ["csr", "dense", "dia"])
def test_qutip(storage):
    qutip = peer("qutip")
    a, ket = qutip.destroy(12), qutip.coherent(12, 1 + 0.5j)
    H = (a.dag() * a + 0.3j * (a - a.dag())).to(storage)
    for state in (ket, ket.dag()):
        assert_solved_from_its_entries(H, H.full(), ket.full().ravel(), state)


@pytest.mark.peers
def test_networkx():
    networkx = peer("networkx")
    multiple = networkx.MultiGraph([("b", "a"), ("a", "b"), ("c", "c"), ("a", "c")])
    multiple.add_node("alone")
    club = networkx.karate_club_graph()  # with weights
    for graph in (club, club.to_directed(), multiple, networkx.grid_2d_graph(3, 4)):
        assert_solved_from_its_entries(graph, networkx.to_numpy_array(graph))
    with pytest.raises(InputError, match="not Hermitian"):
        quadratic_form(networkx.DiGraph([(0, 1), (1, 2), (2, 0)]), "ones", 1j)


def test_object_with_kwants_methods():
    """A stand-in, since kwant has no ready build for a current Python."""
    a = sparse_hermitian(0, 9, True)
    system = SimpleNamespace(hamiltonian_submatrix=lambda sparse: a.tocoo() if sparse else None)
    for A in (system, SimpleNamespace(finalized=lambda: system)):
        assert_solved_from_its_entries(A, a.toarray())
    system.hamiltonian_submatrix = lambda sparse, params: a
    with pytest.raises(InputError, match="If it has parameters"):
        quadratic_form(system, "ones", 1j)
