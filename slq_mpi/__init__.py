"""v^H (zI − A)^-1 v for a large sparse Hermitian A and many shifts z, by shifted Lanczos.

The names in `__all__` are the public interface; the modules that hold them are private.
Importing any of them starts neither MPI nor PETSc.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .bilinear import bilinear_forms
    from .coefficients import Coefficients, CoefficientSet, load_coefficients
    from .counting import Count, count_eigenvalues
    from .density import Density, density_of_states
    from .errors import AccuracyWarning, InputError
    from .inputs.matrices import load_matrix
    from .parallel.matrix import Matrix
    from .quadratic import quadratic_form
    from .recurrences.evaluation import Evaluation, Status
    from .recurrences.history import History
    from .result import Result

__all__ = [
    "AccuracyWarning",
    "CoefficientSet",
    "Coefficients",
    "Count",
    "Density",
    "Evaluation",
    "History",
    "InputError",
    "Matrix",
    "Result",
    "Status",
    "bilinear_forms",
    "count_eigenvalues",
    "density_of_states",
    "load_coefficients",
    "load_matrix",
    "quadratic_form",
]

# Loaded on first use, so that the command line can cap the threads before NumPy starts them.
_HOMES = {
    "AccuracyWarning": ".errors",
    "CoefficientSet": ".coefficients",
    "Coefficients": ".coefficients",
    "Count": ".counting",
    "Density": ".density",
    "Evaluation": ".recurrences.evaluation",
    "History": ".recurrences.history",
    "InputError": ".errors",
    "Matrix": ".parallel.matrix",
    "Result": ".result",
    "Status": ".recurrences.evaluation",
    "bilinear_forms": ".bilinear",
    "count_eigenvalues": ".counting",
    "density_of_states": ".density",
    "load_coefficients": ".coefficients",
    "load_matrix": ".inputs.matrices",
    "quadratic_form": ".quadratic",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
