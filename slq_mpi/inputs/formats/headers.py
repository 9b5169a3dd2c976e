"""What the names above a table's columns say. All names are in lower case."""

import re

from .dialect import cells


def _word(choices: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{choices})(?![^\W\d_])")


def _name(choices: str) -> re.Pattern[str]:
    """A whole name, perhaps before a unit such as (eV)."""
    return re.compile(rf"\\?(?:{choices})(?:\s*[(\[/].*|[_ ](?:m?ev|k?hz|nm|mm|m|s))?$")


_REAL, _IMAGINARY = _word("re|real(?:teil|part)?|r[ée]elle"), _word(r"im|imag\w*")
_SHIFT_REAL = _name(r"omega\w?|[ωwexμ]|energy|energie|freq\w*|mu")
_SHIFT_IMAGINARY = _name(r"eta|gamma|delta|eps(?:ilon)?|[ηγδεy]|broadening|damping|width")
_TITLE = _word(
    "an?|and|at|by|for|from|in|of|on|the|with|data|file|run|results?|created|generated|version|"
    "start|starting|initial|input|test|my|vectors?|states?|shifts?|values?|points|frequencies|"
    "matrix|complex|function|table|list"
)
_UNIT = re.compile(
    r"-+|[(\[].*[)\]]|a\.?u\.?|arb\.?|units?|ry|ha|(?:1/)?(?:[kmµμnpfgt]?(?:ev|hz|m|s|pa|v|g)|k|å)"
)
INDEX = _name("|i|j|k|n|no|nr|id|idx|index|row|site|state|node|dof|unnamed: 0")
COORDINATE = _name("[xyzrt]|pos|position|time|radius|coord\\w*|distance")
IMAGINARY_ALONE = _name(r"(?:im|imag|imaginary)(?:[ _]\w+)?|eta|η|broadening|damping")
REMARK = _name("|notes?|comments?|remarks?")


def complex_parts(names: list[str]) -> tuple[list[int], list[int]]:
    """The columns that are named as real parts, and in the same order their imaginary parts."""
    real, imag = (
        [k for k, name in enumerate(names) if pattern.search(name)]
        for pattern in (_REAL, _IMAGINARY)
    )
    if len(real) == len(imag) > 0 and not set(real) & set(imag):
        by_stem = {_IMAGINARY.sub("", names[k]): k for k in imag}
        matched = [by_stem.get(_REAL.sub("", names[k]), -1) for k in real]
        return real, matched if sorted(matched) == imag else imag
    place = {name: k for k, name in enumerate(names)}
    for pattern, other in (("^re|re$", "im"), ("^real|real$", "imag"), ("^r|r$", "i")):  # ReG, vr
        twins = {k: place.get(re.sub(pattern, other, x, count=1), k) for x, k in place.items()}
        if pairs := {k: twin for k, twin in twins.items() if twin != k}:
            return list(pairs), list(pairs.values())
    return [], []


def entry_order(names: list[str]) -> list[int]:
    """The columns that are named as an entry's row and as its column, or none."""
    for pair in (
        ("row", "col"),
        ("row", "column"),
        ("i", "j"),
        ("source", "target"),
        ("from", "to"),
    ):
        if set(pair) <= set(names):
            return [names.index(name) for name in pair]
    return []


def shift_parts(names: list[str]) -> tuple[list[int], list[int]]:
    """The columns of ω and η, in z = ω + iη."""
    real, imag = (
        [k for k, name in enumerate(names) if pattern.match(name)]
        for pattern in (_SHIFT_REAL, _SHIFT_IMAGINARY)
    )
    return (real, imag) if len(real) == len(imag) == 1 else ([], [])


def are_numbers(names: list[str]) -> bool:
    """Whether the names only count the columns, from 0 or from 1."""
    return any(names == [str(k + first) for k in range(len(names))] for first in (0, 1))


def are_labels(names: list[str]) -> bool:
    """Whether these words are surely names of columns, and not a title of as many words."""
    if not names:
        return False
    if complex_parts(names)[0] or shift_parts(names)[0] or are_numbers(names[not names[0] :]):
        return True
    if any(re.search(r"[=:]|^[\d./-]+$", name) for name in names):
        return False
    if any(role.match(x) for role in (INDEX, COORDINATE, REMARK) for x in names if x != "state"):
        return True
    is_short = all(re.fullmatch(r"\w{1,3}|\S*[\d_]\S*", x) and not _TITLE.match(x) for x in names)
    return is_short or len({name[:3] for name in names}) == 1 < len(names)


def are_units(line: str) -> bool:
    return all(_UNIT.fullmatch(word) for word in re.findall(r'[^\s,;"]+', line))


def is_title(line: str) -> bool:
    return bool(_TITLE.search(line) or re.search(r"[=:]|\.$|^[\d\s.,;/-]+$|\s[\d.]+$", line))


def names_in(line: str, mark: str | None) -> list[str]:
    """The names on a line, parted by `mark`, or by blanks if that is None."""
    return cells(line, mark) if mark else [name.strip('"') for name in line.split()]
