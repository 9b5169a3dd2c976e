"""The direction of imports, and the names that are promised."""

import ast
import inspect
import typing
from importlib.util import resolve_name

import pytest
from support.launch import ROOT

import slq_mpi

pytestmark = pytest.mark.serial

# A folder imports only the ones after it.
ORDER = "cli api solvers inputs outputs krylov operators quantities distributed runtime kernels"
FOLDERS = ORDER.split()
MAY_USE = {folder: set(FOLDERS[i:]) for i, folder in enumerate(FOLDERS)}
MAY_USE["runtime"] |= {"mpi4py", "petsc4py"}
MAY_USE["quantities"] = {"quantities", "kernels"}  # nothing that needs MPI
MAY_USE["outputs"] = {"outputs", "quantities"}


def layer(module):
    package, _, rest = module.partition(".")
    if package != "slq_mpi":
        return package if package in ("mpi4py", "petsc4py") else None
    return None if (name := rest.partition(".")[0]) == "errors" else name


def imports(path, module):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            name = "." * node.level + (node.module or "")
            base = resolve_name(name, module.rpartition(".")[0])
            yield from (f"{base}.{alias.name}" for alias in node.names)


def test_imports_flow_one_way():
    wrong, seen = [], set()
    for path in (ROOT / "slq_mpi").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        home = layer(module)
        if home not in (None, "__init__", "__main__"):
            seen.add(home)
            allowed = {None, *MAY_USE[home]}
            wrong += [
                (module, name) for name in imports(path, module) if layer(name) not in allowed
            ]
    assert (wrong, seen - {None}) == ([], set(MAY_USE))


RUN = "max_iterations spectrum B mass_solver shift_invert symmetrize kernel reorder comm progress "
RUN += "save save_every time_limit resume"
FUNCTIONS = {
    "quadratic_form": "A v shifts tol stop delay method seed_shift allow_complex history " + RUN,
    "bilinear_forms": "A V shifts left pairs_by tol stop delay " + RUN,
    "density_of_states": "A range points eta probes seed vector energies broadening sites tol "
    + RUN,
    "count_eigenvalues": "A interval probes standard_error max_probes nodes exact seed tol " + RUN,
    "matrix_function": "A v f tol " + RUN,
    "trace": "A f probes standard_error max_probes sampling seed tol " + RUN,
    "logdet": "A probes standard_error max_probes sampling seed tol " + RUN,
    "shifted_solve": "A v shifts solutions tol " + RUN,
    "apply_function": "A v f solutions tol " + RUN,
    "ground_state": "A v tol seed " + RUN,
    "response": "H O shifts all_pairs one_particle tol seed " + RUN,
    "spin_hamiltonian": "terms sites up comm",
    "fermion_hamiltonian": "terms sites up down comm",
    "load_matrix": "source symmetrize comm",
    "load_coefficients": "path",
}
VALUES = "shifts values bound rounding mu nu residual steps converged status warnings iterations"
ESTIMATE = "standard_error solver_error probes iterations status warnings kernel n ranks seconds"
CLASSES = {
    "Evaluation": VALUES,
    "Result": VALUES + " method tol stop delay coefficients history seeds kernel n ranks seconds"
    " sigma pairs_by inputs notes vector_names plot save",
    "History": "values bound rounding mu nu",
    "Density": ESTIMATE + " saved energies density eta is_local broadening sites",
    "Count": ESTIMATE + " saved intervals count edge_width nodes smoothing_error",
    "FunctionValues": "functions values bound estimate rounding steps converged coefficients",
    "Trace": ESTIMATE + " functions trace sampling",
    "Solutions": "vectors norms bound estimate rounding converged shifts functions coefficients",
    "GroundState": "energy residual gap vector iterations status to_array write",
    "Response": VALUES + " energy ground_residual gap ground_error operators",
    "Coefficients": "alpha beta weight evaluate function poles",
    "CoefficientSet": "evaluate function poles __len__ __getitem__",
    "Matrix": "mat n is_complex local_range comm destroy",
    "Status": "CONVERGED ROUNDING_LIMITED ESTIMATED NOT_CONVERGED INTERRUPTED",
    "InputError": "args",
    "AccuracyWarning": "args",
}


def test_signatures_spell_out_their_keywords_and_types():
    for name in FUNCTIONS:
        function = getattr(slq_mpi, name)
        hints = typing.get_type_hints(function)
        for parameter in inspect.signature(function).parameters.values():
            assert parameter.kind != parameter.VAR_KEYWORD, name
            assert hints[parameter.name] is not typing.Any or parameter.name == "comm"


def test_public_names_are_these():
    assert set(slq_mpi.__all__) == {*FUNCTIONS, *CLASSES}
    for name, parameters in FUNCTIONS.items():
        assert set(inspect.signature(getattr(slq_mpi, name)).parameters) == set(parameters.split())
    for name, attributes in CLASSES.items():
        kind = getattr(slq_mpi, name)
        assert set(attributes.split()) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
