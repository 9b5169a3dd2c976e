"""A sheet as a table of text."""

from collections.abc import Iterator

from .sheets import Sheet, count_of


def table_lines(sheet: Sheet, most: int | None = None) -> Iterator[str]:
    """For standard output: a line a row, between comment lines."""
    facts, how = sheet.facts, "from a saved run"
    if "kernel" in facts:
        method = f"{'block ' * (facts.get('pairs_by') == 'block')}{facts['method']}"
        how = f"{method} with the {facts['kernel']} kernel on {count_of(facts['ranks'], 'rank')}"
    if "sigma" in facts:
        how += f"; sigma = {facts['sigma']:.6g}"
    yield f"# n = {facts['n']:,}; {sheet.subject}; {how}"
    yield from (f"# {note}" for note in facts.get("inputs", ()))
    rows = cells(sheet, most, "# ... {:,} more in the output file")
    yield "#" + " ".join(next(rows))[1:]
    yield from map(" ".join, rows)
    yield from (f"# {note}" for note in facts.get("notes", ()))
    if "status" in facts:
        times = ", ".join(f"{name} {t:.2f} s" for name, t in facts.get("seconds", {}).items())
        yield f"# {_outcome(sheet)}" + f"; {times}" * bool(times)


def summary(sheet: Sheet) -> str:
    size = f"; n = {sheet.facts['n']:,}" if "n" in sheet.facts else ""
    return f"{_outcome(sheet)}; {sheet.subject}{size}"


def cells(sheet: Sheet, most: int | None, gap: str = "... {:,} more") -> Iterator[list[str]]:
    """The headings, and then each row. Past `most` rows, a `gap` stands for the middle ones."""
    columns, rows = [c for c in sheet.labels + sheet.columns if c.heading], sheet.rows

    def lines(first: int, end: int) -> Iterator[list[str]]:
        for j, row in enumerate(zip(*(c.values[first:end] for c in columns), strict=True), first):
            is_marked = sheet.unconverged is not None and sheet.unconverged[j]
            texts = [column.cell(x) for x, column in zip(row, columns, strict=True)]
            yield texts + [" # not converged"] * bool(is_marked)

    yield [f"{c.heading:>{len(c.cell(c.values[0] if rows else 0))}}" for c in columns]
    if most is None or rows <= most:
        yield from lines(0, rows)
    else:
        yield from lines(0, most // 2)
        yield [gap.format(rows - most // 2 * 2)]
        yield from lines(rows - most // 2, rows)


def _outcome(sheet: Sheet) -> str:
    return f"{sheet.facts['status']} after {count_of(sheet.facts['iterations'], 'step')}"
