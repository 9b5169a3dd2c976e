"""The paper's tables in Markdown. Each cell is ours, with the paper's in brackets."""

from collections.abc import Iterator, Sequence

from experiments import Comparison
from published import HEIGHTS, MATRICES, METHODS, RELATIVES, Row

Facts = tuple[int, float, float | None]  # n, density, condition estimate


def label(name: str) -> str:
    return f"{name} (a small relative of {RELATIVES[name]})" if name in RELATIVES else name


def _cell(ours: float | None, theirs: float | None, style: str) -> str:
    text = "—" if ours is None else format(ours, style)
    return text if theirs is None else f"{text} ({theirs:{style}})"


def _table(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [columns, ["---", *["--:"] * (len(columns) - 1)], *rows]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _by_method(
    comparison: Comparison, field: str, theirs: Sequence[float | None] | None
) -> list[str]:
    ours = [getattr(comparison.trials.get(method), field, None) for method in METHODS]
    pairs = zip(ours, theirs or [None] * len(ours), strict=True)
    return [_cell(*pair, "," if field == "steps" else ".3g") for pair in pairs]


def matrix_tables(facts: dict[str, Facts], found: dict[str, Comparison]) -> Iterator[str]:
    sizes, direct, steps, seconds = [], [], [], []
    for name, comparison in found.items():
        paper, reference = MATRICES.get(name, Row(*[None] * 7)), comparison.reference
        sizes.append([label(name), *map(_cell, facts[name], paper[:3], (",", ".2g", ".1e"))])
        steps.append([label(name), *_by_method(comparison, "steps", paper.steps)])
        seconds.append([label(name), *_by_method(comparison, "seconds", paper.seconds)])
        if reference.method == "direct":
            residual = _cell(reference.residual.max(), paper.residual, ".1e")
            time = _cell(reference.seconds["solve"], paper.direct_seconds, ".3g")
            direct.append([label(name), residual, time])
    yield _table("Matrices", ["Matrix", "n", "Density, %", "Condition estimate"], sizes)
    if direct:
        yield _table(
            "The direct solver", ["Matrix", "Largest relative residual", "Seconds"], direct
        )
    yield _table("Steps to a true error of 1e-10", ["Matrix", *METHODS.values()], steps)
    yield _table("Seconds for those steps", ["Matrix", *METHODS.values()], seconds)


def height_tables(conditions: dict[float, float], found: dict[float, Comparison]) -> Iterator[str]:
    steps, seconds = [], []
    for zeta, (condition, their_steps, their_seconds) in HEIGHTS.items():
        first = [f"{zeta:.0e}", _cell(conditions[zeta], condition, ".1e")]
        steps.append([*first, *_by_method(found[zeta], "steps", their_steps)])
        seconds.append([first[0], *_by_method(found[zeta], "seconds", their_seconds)])
    yield _table("Steps on mhd1280b at z = λ₁ + ζi", ["ζ", "Condition", *METHODS.values()], steps)
    yield _table("Seconds on mhd1280b at z = λ₁ + ζi", ["ζ", *METHODS.values()], seconds)
