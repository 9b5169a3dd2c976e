"""Choosing among the named variables of a file."""

from collections.abc import Callable, Mapping

from ...errors import InputError
from ..files.source import Source
from .contents import Contents


def the_only(source: Source, variables: Mapping[str, Contents], wants_matrix: bool) -> Contents:
    """SuiteSparse's Problem.A, or else the one variable that can be meant."""
    if wants_matrix and "Problem.A" in variables:
        return variables["Problem.A"]
    rules: list[Callable[[int, int], bool]] = [
        lambda n, k: n * k > 1 and (n == k) == wants_matrix,
        lambda n, k: n * k > 1,
        lambda n, k: n * k > 0,
    ]
    for rule in rules:
        names = [name for name, variable in variables.items() if rule(*variable.shape)]
        if len(names) == 1:
            return variables[names[0]]
        if names:
            raise InputError(
                f"{source} holds several arrays, {names!r:.200}. "
                "Save the one that you mean in a file of its own."
            )
    raise InputError(f"{source} holds no array of numbers, and no Problem.A.")
