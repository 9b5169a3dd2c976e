"""What the public functions take. PETSc's and MPI's classes are described by what they offer,
because importing them would start MPI."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Protocol, TypeAlias

import numpy as np
from scipy.sparse import spmatrix

from ..operators.matrix import Matrix


class PetscMat(Protocol):
    def mult(self, x: "PetscVec", y: "PetscVec") -> None: ...


class PetscVec(Protocol):
    def getArray(self) -> np.ndarray: ...


class SparseArray(Protocol):
    def tocsr(self) -> object: ...


class Product(Protocol):
    """Such as SciPy's LinearOperator."""

    shape: tuple[int, int]

    def matvec(self, x: np.ndarray) -> np.ndarray: ...


class KwantSystem(Protocol):
    def hamiltonian_submatrix(self, *, sparse: bool) -> object: ...


class Qobj(Protocol):
    isket: bool


class Graph(Protocol):
    def is_directed(self) -> bool: ...


class Communicator(Protocol):
    def Get_rank(self) -> int: ...


FileName: TypeAlias = str | PathLike[str]
MatrixLike: TypeAlias = (
    Matrix
    | FileName
    | PetscMat
    | spmatrix
    | SparseArray
    | np.ndarray
    | Sequence[Sequence[complex]]
    | Product
    | KwantSystem
    | Qobj
    | Graph
    | Callable[[np.ndarray], np.ndarray]
)
VectorLike: TypeAlias = FileName | PetscVec | np.ndarray | Sequence[complex] | SparseArray | Qobj
VectorsLike: TypeAlias = VectorLike | Sequence[VectorLike]
ShiftsLike: TypeAlias = complex | FileName | np.ndarray | Sequence[complex]
Interval: TypeAlias = tuple[float, float]
