"""Files as other programs write them, each with its value at z = 0.3 + 0.2i from a direct solve."""

from pathlib import Path

import numpy as np
import pytest

from slq_mpi import InputError, quadratic_form
from slq_mpi.inputs.shifts import as_shifts

CASES, Z = Path(__file__).with_name("cases"), 0.3 + 0.2j
G5, PSI = 1.144094314052 - 0.622342000241j, 2.518785812564 - 5.169235038000j
SAME_MATRIX = "m5.mtx dense.txt spconvert.dat abaqus_STIF1.mtx octave_text.mat petsc.m dense.h5"
MATRICES = dict.fromkeys([*SAME_MATRIX.split(), "KM.mat:K", "cylshell.dat"], G5)
MATRICES["snap.txt"] = -0.479819484167 - 0.191617168065j
VECTORS = {
    "v_psi1_psi2.csv": [2.744676140581 - 5.376283362895j, 0.881168696407 - 1.536908677582j],
    "x_psi_named.csv": PSI,
    "petsc_vec.m": PSI,
    "v_note.csv": 1085253.042836 - 111097.948724j,
    "mathematica.dat": 3.399954508971 - 6.706143715582j,
}


@pytest.mark.parametrize("name", MATRICES)
def test_matrix(name):
    assert quadratic_form(CASES / name, "ones", Z).values[0] == pytest.approx(MATRICES[name], 1e-11)


@pytest.mark.parametrize("name", VECTORS)
def test_vector(name):
    values = quadratic_form(CASES / "m5.mtx", CASES / name, Z).values
    assert values[..., 0].tolist() == pytest.approx(VECTORS[name], 1e-11)


def test_shifts_with_eta_first():
    assert np.array_equal(
        as_shifts(CASES / "z_eta_omega.csv"), np.array([-1.5, 0.5, 1.25, 2]) + 0.25j
    )


def test_one_triangle():
    with pytest.raises(InputError, match="upper triangle is empty"):
        quadratic_form(CASES / "tri_general.mtx", "ones", Z)
    result = quadratic_form(CASES / "tri_general.mtx", "ones", Z, symmetrize="mirror")
    assert result.values[0] == pytest.approx(G5, 1e-11)


@pytest.mark.filterwarnings("ignore::slq_mpi.AccuracyWarning")
def test_single_precision():
    result = quadratic_form(CASES / "lap_f32.npz", "ones", Z)
    assert result.values[0] == pytest.approx(2.2483497 - 1.5223005j, abs=2e-7)
    assert 1e-9 < result.rounding[0] < 1e-5
