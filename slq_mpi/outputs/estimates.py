"""The sheets and the plots of densities and counts."""

from typing import Any

import numpy as np

from .sheets import Column, Sheet, count_of, facts_of


def density_sheet(result: Any) -> Sheet:
    names = ("energies", "density", "standard_error", "solver_error")
    columns = [
        Column("energy", result.energies, "energy", "12.6g"),
        Column("density", result.density, "density", "19.12e"),
        *_error_columns(result),
    ]
    source = "one vector" if result.is_local else count_of(result.probes, "probe")
    arrays = {name: getattr(result, name) for name in names}
    return Sheet(f"eta = {result.eta:.4g}; {source}", facts_of(result), arrays, columns, 4)


def count_sheet(result: Any) -> Sheet:
    names = ("intervals", "count", "standard_error", "solver_error", "edge_width")
    columns = [
        Column("low", result.intervals[:, 0], "low", "12.6g"),
        Column("high", result.intervals[:, 1], "high", "12.6g"),
        Column("count", np.atleast_1d(result.count), "count", "14.3f"),
        *_error_columns(result),
        Column("edge_width", np.atleast_1d(result.edge_width), "edge width", "11.3g"),
    ]
    subject = f"{count_of(result.probes, 'probe')}; {count_of(result.nodes, 'node')}"
    arrays = {name: getattr(result, name) for name in names}
    return Sheet(subject, facts_of(result), arrays, columns, 6)


def _error_columns(result: Any) -> list[Column]:
    return [
        Column(name, np.atleast_1d(getattr(result, name)), name.replace("_", " "), "15.2e")
        for name in ("standard_error", "solver_error")
    ]


def draw_density(figure: Any, result: Any) -> None:
    panel, error = figure.subplots(), _two_errors(result)
    label = "± solver error" if result.is_local else "± 2 standard errors + solver error"
    low, high = result.density - error, result.density + error
    panel.fill_between(result.energies, low, high, color="C1", alpha=0.5, lw=0, label=label)
    panel.plot(result.energies, result.density, lw=1, label=f"η = {result.eta:.3g}")
    panel.set(
        xlabel="energy", ylabel="spectral function" if result.is_local else "density of states"
    )
    panel.set_ylim(bottom=0)
    panel.legend()


def draw_counts(figure: Any, result: Any) -> None:
    panel, (low, high) = figure.subplots(), result.intervals.T
    bars = {"alpha": 0.6, "edgecolor": "C0", "capsize": 3}
    panel.bar((low + high) / 2, result.count, high - low, yerr=_two_errors(result), **bars)
    panel.set(xlabel="eigenvalue", ylabel="count, ± 2 standard errors + solver error")


def _two_errors(result: Any) -> np.ndarray:
    error = 2 * np.asarray(result.standard_error) + result.solver_error
    return np.where(np.isfinite(error), error, np.nan)
