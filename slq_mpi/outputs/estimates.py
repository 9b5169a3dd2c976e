"""The sheets and the plots of densities and counts."""

from typing import Any

import numpy as np

from .plots import MOST_CURVES
from .sheets import Column, Sheet, count_of, facts_of


def density_sheet(result: Any) -> Sheet:
    names, labels = ["energies", "density", "standard_error", "solver_error"], []
    energies = np.broadcast_to(result.energies, result.density.shape)
    columns = [
        Column("energy", energies.ravel(), "energy", "12.6g"),
        Column("density", result.density.ravel(), "density", "19.12e"),
        *error_columns(result),
    ]
    source = "one vector" if result.is_local else count_of(result.probes, "probe")
    if result.sites is not None:
        names.append("sites")
        labels.append(Column("site", result.sites.repeat(result.energies.size), "site", "10d"))
        source = count_of(result.sites.size, "site")
    subject = f"{'Gaussian, ' * (result.broadening == 'gaussian')}eta = {result.eta:.4g}; {source}"
    arrays = {name: getattr(result, name) for name in names}
    facts = facts_of(result) | {"broadening": result.broadening}
    return Sheet(subject, facts, arrays, columns, 4, labels)


def count_sheet(result: Any) -> Sheet:
    names = (
        "intervals",
        "count",
        "standard_error",
        "solver_error",
        "smoothing_error",
        "edge_width",
    )
    columns = [
        Column("low", result.intervals[:, 0], "low", "12.6g"),
        Column("high", result.intervals[:, 1], "high", "12.6g"),
        Column("count", np.ravel(result.count), "count", "14.3f"),
        *error_columns(result),
        Column("edge_width", np.ravel(result.edge_width), "edge width", "11.3g"),
        Column("smoothing_error", np.ravel(result.smoothing_error), "smoothing error", "16.2e"),
    ]
    subject = f"{count_of(result.probes, 'probe')}; {count_of(result.nodes, 'node')}"
    arrays = {name: getattr(result, name) for name in names}
    if not result.nodes:
        return Sheet("exact", facts_of(result) | {"method": "inertia"}, arrays, columns, 7)
    return Sheet(subject, facts_of(result), arrays, columns, 7)


def error_columns(result: Any) -> list[Column]:
    return [
        Column(name, np.ravel(getattr(result, name)), name.replace("_", " "), "15.2e")
        for name in ("standard_error", "solver_error")
    ]


def draw_density(figure: Any, result: Any) -> None:
    if result.sites is not None:
        _draw_sites(figure, result)
        return
    panel, error, order = figure.subplots(), two_errors(result), np.argsort(result.energies)
    energies, density, error = result.energies[order], result.density[order], error[order]
    label = "± solver error" if result.is_local else "± 2 standard errors + solver error"
    low, high = density - error, density + error
    panel.fill_between(energies, low, high, color="C1", alpha=0.5, lw=0, label=label)
    panel.plot(energies, density, lw=1, label=f"η = {result.eta:.3g}")
    panel.set(
        xlabel="energy", ylabel="spectral function" if result.is_local else "density of states"
    )
    panel.set_ylim(bottom=0)
    panel.legend()


def _draw_sites(figure: Any, result: Any) -> None:
    """A curve for each of a few sites, or for each of a few energies; else a map of both."""
    panel, order, rows = figure.subplots(), np.argsort(result.energies), np.argsort(result.sites)
    energies, sites, density = result.energies[order], result.sites[rows], result.density[rows]
    density = density[:, order]
    if sites.size <= MOST_CURVES < energies.size:
        panel.plot(energies, density.T, lw=1)
        panel.set(xlabel="energy", ylabel="local density")
        panel.legend(sites, title="site")
    elif energies.size <= MOST_CURVES:
        panel.plot(sites, density, ".-", lw=1)
        panel.set(xlabel="site", ylabel="local density")
        panel.legend([f"{energy:g}" for energy in energies], title="energy")
    else:
        mesh = panel.pcolormesh(energies, sites, density, shading="nearest", rasterized=True)
        panel.set(xlabel="energy", ylabel="site")
        figure.colorbar(mesh, label="local density")


def draw_counts(figure: Any, result: Any) -> None:
    """An infinite end is drawn a little beyond the finite ones."""
    finite = result.intervals[np.isfinite(result.intervals)]
    first, last = (finite.min(), finite.max()) if finite.size else (0, 0)
    beyond = (last - first) / 4 or abs(last) or 1
    panel, (low, high) = figure.subplots(), result.intervals.clip(first - beyond, last + beyond).T
    bars = {"alpha": 0.6, "edgecolor": "C0", "capsize": 3}
    error = two_errors(result) + result.smoothing_error
    panel.bar((low + high) / 2, result.count, high - low, yerr=error, **bars)
    panel.set(xlabel="eigenvalue", ylabel="count, ± 2 standard errors + the other errors")


def two_errors(result: Any) -> np.ndarray:
    error = 2 * np.asarray(result.standard_error) + result.solver_error
    return np.where(np.isfinite(error), error, np.nan)
