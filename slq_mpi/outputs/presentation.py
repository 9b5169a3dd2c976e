"""What every result can do: print itself briefly, show as a table, and be plotted and saved."""

import html
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from .files import check_writable
from .plots import Draw, check_plot, new_figure, write_figure
from .sheets import Sheet
from .table import cells, summary
from .writers import write_sheet

ROWS_IN_REPR, ROWS_IN_NOTEBOOK = 6, 12
Views = tuple[Callable[..., Sheet], Draw]  # what makes a result's sheet, and what draws it


class Presentable:
    """No method is collective, so under MPI write files on one rank."""

    _views: ClassVar[Views]

    def __init_subclass__(cls) -> None:
        cls.__repr__ = Presentable.__repr__  # type: ignore[method-assign]  # or dataclass would

    def _sheet(self, **facts: Any) -> Sheet:
        return self._views[0](self, **facts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all numbers to a .json, .csv, .npz or .dat file, as --output does."""
        check_writable(target := Path(os.path.expanduser(path)))
        write_sheet(target, self._sheet())

    def plot(self, path: str | os.PathLike[str] | None = None, *, title: str = "") -> Any:
        """Draw the result, and return the Matplotlib figure. It needs no display.

        With a `path` ending in .png, .svg or .pdf, the figure is written there too.
        """
        target = None if path is None else Path(os.path.expanduser(path))
        check_plot(target)
        if (status := getattr(self, "status", None)) in ("not-converged", "interrupted"):
            title = f"{title} ({status})".strip()
        self._views[1](figure := new_figure(title), self)
        if target:
            write_figure(target, figure)
        return figure

    def __repr__(self) -> str:
        sheet = self._sheet()
        rows = [" ".join(row) for row in cells(sheet, ROWS_IN_REPR)]
        remarks = [*sheet.facts.get("warnings", ()), *sheet.facts.get("notes", ())]
        return "\n".join([f"{type(self).__name__}: {summary(sheet)}", *rows, *remarks])

    def _repr_html_(self) -> str:
        sheet = self._sheet()
        headings, *rows = cells(sheet, ROWS_IN_NOTEBOOK)
        remarks = [*sheet.facts.get("warnings", ()), *sheet.facts.get("notes", ())]

        def tagged(tag: str, texts: list[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text.strip())}</{tag}>" for text in texts)

        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
        return (
            f"<p><b>{type(self).__name__}</b>: {html.escape(summary(sheet))}</p>"
            f"<table><tr>{tagged('th', headings)}</tr>{body}</table>{tagged('p', remarks)}"
        )
