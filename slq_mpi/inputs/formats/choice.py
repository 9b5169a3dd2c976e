"""Choosing among the named variables of a file."""

from collections.abc import Callable, Mapping

from ...errors import InputError, suggest
from ..files.source import Source
from .contents import Contents


def chosen(
    source: Source, variables: Mapping[str, Contents], name: str, wants_matrix: bool
) -> Contents:
    """The one that is named. Without a name, SuiteSparse's Problem.A, or all that can be meant."""
    by_path = {_path(known): variable for known, variable in variables.items()}
    if name:
        if _path(name) in by_path:
            return by_path[_path(name)]
        raise InputError(
            f"{source} has no array of numbers called {name!r:.80}. "
            f"It has {list(variables)!r:.400}.{suggest(name, variables)}"
        )
    if wants_matrix and "Problem/A" in by_path:
        return by_path["Problem/A"]
    rules: list[Callable[[int, int], bool]] = [
        lambda n, k: n * k > 1 and (n == k) == wants_matrix,
        lambda n, k: n * k > 1,
        lambda n, k: n * k > 0,
    ]
    for rule in rules:
        names = [name for name, variable in variables.items() if rule(*variable.shape)]
        # The field of a MATLAB structure is meant only where no variable of its own could be.
        names = [name for name in names if "." not in name] or names
        if len(names) == 1:
            return variables[names[0]]
        if names:
            raise InputError(
                f"{source} holds several arrays, {names!r:.400}. "
                f"Name the one that you mean, as in {f'{source.path}:{names[0]:.80}'!r}."
            )
    raise InputError(f"{source} holds no array of numbers, and no Problem.A.")


def _path(name: str) -> str:
    return name.replace(".", "/").strip("/")
