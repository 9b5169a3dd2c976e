"""The table for standard output."""

from collections.abc import Iterator

from .sheets import Sheet, count_of


def table_lines(sheet: Sheet, most: int | None = None) -> Iterator[str]:
    """A line a row, between comment lines. Past `most` rows, the middle ones are left out."""
    facts, rows = sheet.facts, sheet.rows
    columns = [column for column in sheet.labels + sheet.columns if column.heading]
    layout = " ".join(f"{{:{column.style}}}" for column in columns)

    def lines(first: int, end: int) -> Iterator[str]:
        for j, row in enumerate(zip(*(c.values[first:end] for c in columns), strict=True), first):
            is_marked = sheet.unconverged is not None and sheet.unconverged[j]
            yield layout.format(*row) + "  # not converged" * bool(is_marked)

    how = "from a saved run"
    if "kernel" in facts:
        ranks = count_of(facts["ranks"], "rank")
        method = f"{'block ' * (facts.get('pairs_by') == 'block')}{facts['method']}"
        how = f"{method} with the {facts['kernel']} kernel on {ranks}"
    if "sigma" in facts:
        how += f"; sigma = {facts['sigma']:.6g}"
    yield f"# n = {facts['n']:,}; {sheet.subject}; {how}"
    yield from (f"# {note}" for note in facts.get("inputs", ()))
    yield "#" + " ".join(f"{c.heading:>{len(format(0, c.style))}}" for c in columns)[1:]
    if most is None or rows <= most:
        yield from lines(0, rows)
    else:
        yield from lines(0, most // 2)
        yield f"# ... {rows - most // 2 * 2:,} more in the output file"
        yield from lines(rows - most // 2, rows)
    yield from (f"# {note}" for note in facts.get("notes", ()))
    if "status" in facts:
        times = ", ".join(f"{name} {t:.2f} s" for name, t in facts.get("seconds", {}).items())
        steps = count_of(facts["iterations"], "step")
        yield f"# {facts['status']} after {steps}" + f"; {times}" * bool(times)
