"""The poles and weights of L_k(z) = Σ w_j/(z − θ_j), in time k² and memory k.

The θ_j are the eigenvalues of T_k, and the w_j the squares of its eigenvectors' first components.
With T_k + sI = F F^T for a bidiagonal F, LAPACK's dbdsqr gives them: it rotates just that one row.
"""

import ctypes
import threading

import numpy as np
from scipy.linalg import cholesky_banded, cython_lapack

from .block_tridiagonal import BlockTridiagonal
from .spectral_bounds import EPSILON, SpectralBounds
from .tridiagonal import Tridiagonal

_SHIFT = 2.5  # the scaled T_k has a norm of at most √5


def poles_and_weights(
    bounds: SpectralBounds, tridiagonal: Tridiagonal
) -> tuple[np.ndarray, np.ndarray]:
    """θ_j, ascending, and w_j ≥ 0. A constant part of L_k becomes one pole that is very far."""
    poles, shares = gauss_rule(tridiagonal)
    offset = np.array([[tridiagonal.offset.real]])
    poles, weights = _in_z(bounds, poles, tridiagonal.weight * shares[:, None, None], offset)
    return poles, weights[:, 0, 0]


def block_poles(bounds: SpectralBounds, steps: BlockTridiagonal) -> tuple[np.ndarray, np.ndarray]:
    """The same with positive semidefinite matrices as the weights."""
    poles, rows = steps.gauss_rule()
    return _in_z(bounds, poles, rows.conj()[:, :, None] * rows[:, None], steps.offsets)


def _in_z(
    bounds: SpectralBounds, poles: np.ndarray, weights: np.ndarray, offset: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    poles, factors, constants = bounds.unplace(poles)
    sizes, vectors = np.linalg.eigh(offset + np.tensordot(constants, weights, 1))
    sizes, vectors = sizes[sizes != 0], vectors.T[sizes != 0]
    far = -np.copysign(bounds.norm / EPSILON**2, sizes)
    of_far = (-sizes * far)[:, None, None] * vectors[:, :, None] * vectors.conj()[:, None]
    poles, weights = (
        np.append(poles, far),
        np.concatenate([factors[:, None, None] * weights, of_far]),
    )
    order = np.argsort(poles, kind="stable")
    return poles[order], weights[order]


def gauss_rule(tridiagonal: Tridiagonal) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of T_k, ascending, and their shares of a unit vector."""
    if tridiagonal.k < 2:
        return tridiagonal.alpha, np.ones(tridiagonal.k)
    alpha, beta, scale = tridiagonal.scaled()
    factor = cholesky_banded([alpha + _SHIFT, np.append(beta, 0)], lower=True)
    diagonal, below = np.ascontiguousarray(factor)
    row, work = np.eye(1, alpha.size), np.empty(4 * alpha.size)
    k, zero, one, info = (np.array([number], np.intc) for number in (alpha.size, 0, 1, 0))
    arguments = np.array(b"L"), k, zero, one, zero, diagonal, below, work, one, row, one, work, one
    _call_lapack("dbdsqr", *arguments, work, info)
    if not info[0]:  # dbdsqr blurs poles that cluster, and dsterf does not
        _call_lapack("dsterf", k, alpha, beta, info)
    if info[0]:
        raise np.linalg.LinAlgError("The poles did not converge.")
    return scale * alpha, row[0, ::-1] ** 2 / np.sum(row**2)


def _call_lapack(name: str, *arrays: np.ndarray) -> None:
    """Call a routine that SciPy exports only to Cython. A thread of its own lets Ctrl-C through."""
    capsule, python, pointer = cython_lapack.__pyx_capi__[name], ctypes.py_object, ctypes.c_void_p
    name_of = ctypes.PYFUNCTYPE(pointer, python)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(pointer, python, pointer)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    routine = ctypes.CFUNCTYPE(None, *[pointer] * len(arrays))(
        address_of(capsule, name_of(capsule))
    )
    thread = threading.Thread(target=lambda: routine(*(a.ctypes.data for a in arrays)), daemon=True)
    thread.start()
    thread.join()
