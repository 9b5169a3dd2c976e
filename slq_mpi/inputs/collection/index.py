"""SuiteSparse's index, ssstats.csv: a count, a date, then a line `group,name,…` for each matrix."""

from collections.abc import Iterable
from pathlib import Path

from ...errors import InputError, suggest
from .names import is_name

ADDRESS = "files/ssstats.csv"
MOST_BYTES = 2**26


def read_index(path: Path) -> list[str]:
    """Every `Group/Name`."""
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            lines = [line for line in file.read(MOST_BYTES).splitlines() if line.strip()]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(lines) < 2 or lines[0].strip() != str(len(lines) - 2):
        raise InputError("It is not the collection's index, or is cut short.")
    names = ("/".join(line.split(",")[:2]) for line in lines[2:])
    return [name for name in names if "/" in name and is_name(name)]


def resolve(name: str, index: list[str]) -> str | None:
    """The one `Group/Name` that the name means, or None."""
    matches = sorted({full for full in index if name in (full, full.partition("/")[2])})
    if len(matches) > 1:
        raise InputError(f"{name} is in several groups. Choose one of {', '.join(matches)}.")
    return matches[0] if matches else None


def unknown(name: str, index: list[str], others: Iterable[str]) -> InputError:
    known = index if "/" in name else [full.partition("/")[2] for full in index]
    return InputError(
        f"{name!r} is not a file, a model, a name in SLQ_MPI_PATH, or a matrix of the "
        f"SuiteSparse collection.{suggest(name, [*known, *others])}"
    )
