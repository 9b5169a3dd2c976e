"""The arguments that say how many probes a count or a trace takes."""

from typing import Any

from ..errors import check_count
from ..solvers.traces import Budget
from .arguments import check_positive


def checked_budget(
    probes: int, standard_error: float | None, max_probes: int, seed: int
) -> tuple[Budget, dict[str, Any]]:
    """The budget, and the arguments as a saved run keeps them."""
    check_count("probes", probes, 1 if standard_error is None else 2)
    check_count("max_probes", max_probes)
    check_count("seed", seed, 0)
    given = {"probes": int(probes), "max_probes": int(max_probes), "standard_error": None}
    if standard_error is None:
        return Budget(int(probes), int(probes)), given
    check_positive("standard_error", standard_error)
    budget = Budget(int(probes), int(max(probes, max_probes)), float(standard_error))
    return budget, given | {"standard_error": budget.target}
