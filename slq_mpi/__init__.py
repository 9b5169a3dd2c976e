"""v^H (zI − A)^-1 v for a large sparse Hermitian A and many shifts z, by shifted Lanczos.

The names in `__all__` are the public interface; the modules that hold them are private.
Importing any of them starts neither MPI nor PETSc.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.bilinear import bilinear_forms
    from .api.coefficients import Coefficients, CoefficientSet, load_coefficients
    from .api.counting import Count, count_eigenvalues
    from .api.density import Density, density_of_states
    from .api.evaluations import Evaluation
    from .api.functions import FunctionValues, matrix_function
    from .api.ground import GroundState, ground_state
    from .api.many_body import fermion_hamiltonian, spin_hamiltonian
    from .api.quadratic import quadratic_form
    from .api.response import Response, response
    from .api.results import Result
    from .api.solutions import Solutions, apply_function, shifted_solve
    from .api.trace import Trace, logdet, trace
    from .errors import AccuracyWarning, InputError
    from .inputs.matrices import load_matrix
    from .operators.matrix import Matrix
    from .quantities.history import History
    from .quantities.verdict import Status

# Loaded on first use, so that the command line can cap the threads before NumPy starts them.
_NAMES = {
    ".api.bilinear": "bilinear_forms",
    ".api.coefficients": "CoefficientSet Coefficients load_coefficients",
    ".api.counting": "Count count_eigenvalues",
    ".api.density": "Density density_of_states",
    ".api.evaluations": "Evaluation",
    ".api.functions": "FunctionValues matrix_function",
    ".api.ground": "GroundState ground_state",
    ".api.many_body": "fermion_hamiltonian spin_hamiltonian",
    ".api.response": "Response response",
    ".api.trace": "Trace logdet trace",
    ".api.quadratic": "quadratic_form",
    ".api.solutions": "Solutions apply_function shifted_solve",
    ".api.results": "Result",
    ".errors": "AccuracyWarning InputError",
    ".inputs.matrices": "load_matrix",
    ".operators.matrix": "Matrix",
    ".quantities.verdict": "Status",
    ".quantities.history": "History",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
