"""The programs in examples/, on 2 ranks, each against an answer found another way."""

import pytest
from support.launch import ROOT, python

CHECKS = {
    # Euler and Bernoulli's cantilever: its static deflection, and its first frequency.
    "beam": """
inertia = width * height**3 / 12
assert abs(abs(receptance[0]) * 3 * 210e9 * inertia / length**3 - 1) < 0.03
first = 1.875**2 * np.sqrt(210e9 * inertia / (density * width * height)) / (2 * np.pi)
assert abs(hertz[abs(receptance).argmax()] - first) < 2 and result.status == "converged"
from scipy.sparse.linalg import eigsh
assert modes.count == np.sum(eigsh(K, 12, M, sigma=0)[0] < omega[-1] ** 2)
""",
    "contour": """
from scipy.sparse import vstack
true = np.linalg.eigvalsh(vstack(A.comm.allgather(A.rows.joined())).toarray())
np.testing.assert_allclose(eigenvalues, true[abs(true - centre) < radius], atol=1e-4)
""",
    # The ring's ground energy and its gap to the triplet, from the Bethe ansatz.
    "structure_factor": """
assert abs(result.energy + 8.904386529876) < 1e-9 and result.status == "converged"
assert abs(omega[result.spectral_function[L // 2].argmax()] - 0.2179) < 0.01
""",
    # Each momentum holds one state, less the Lorentzians' tails, and holes mirror particles.
    "hubbard": """
A = result.spectral_function
assert result.status == "converged" and (abs(A.sum(axis=1) * 0.05 - 0.98) < 0.015).all()
np.testing.assert_allclose(A, np.roll(A, L // 2, axis=0)[:, ::-1], atol=1e-3)
""",
    # At flux 1/3 there is no state with √3 − 1 < |E| < 2.
    "butterfly": """
third = results[SIZE // 3]
in_gap = abs(abs(third.energies) - 1.37) < 0.4
assert third.density[in_gap].max() < 0.03 and third.density.max() > 0.4
""",
    "slicing": """
line = 2 - 2 * np.cos(np.pi * np.arange(1, 17) / 17)
true, _ = np.histogram(sum(np.ix_(line, line, line)), cuts)
assert (abs(counts.count - true) < 0.1 * true).all() and (subspaces > true).all()
assert true.max() < 1.25 * true.min()
""",
    "likelihood": """
squares, eigenvalues = grid[:, None] ** 2, np.add.outer(line, line).ravel()
exact = np.log(eigenvalues + squares).sum(axis=1) - squares[:, 0] * (x @ x)
assert abs(best - grid[exact.argmax()]) < 0.002 and likely[0] < TRUE_KAPPA < likely[-1] < 0.33
""",
    "graphene": """
eigenvalues, vectors = np.linalg.eigh(H.toarray())
shares = np.exp(-((eigenvalues / 0.085) ** 2) / 2) / (0.085 * np.sqrt(2 * np.pi))
assert (abs(local.density[:, 0] - vectors**2 @ shares) <= local.solver_error[:, 0]).all()
assert abs(totals[1].density[200] - shares.mean()) < 4 * totals[1].standard_error[200]
assert local.solver_error.max() < 0.01 * local.density.max()
""",
}


@pytest.mark.launches
@pytest.mark.parametrize("name", CHECKS)
def test_example(folder, name):
    code = (ROOT / f"examples/{name}.py").read_text()
    done = python(code + CHECKS[name], ranks=2, cwd=folder, env={"MPLBACKEND": "agg"}, timeout=100)
    assert (done.returncode, done.stderr) == (0, "")
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
