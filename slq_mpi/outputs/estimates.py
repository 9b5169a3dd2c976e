"""The sheets and the plots of densities and counts."""

from dataclasses import replace
from typing import Any

import numpy as np

from .plots import MOST_CURVES, name_ticks
from .sheets import Column, Sheet, count_of, facts_of

_MOST_POINTS = 8  # so few energies are not joined by a curve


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
        errors = [replace(column, heading=None) for column in columns[3:]]  # which are all 0
        columns = [*columns[:2], replace(columns[2], style="14.0f"), *errors]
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
    width = f"{result.broadening.title()}, η = {result.eta:.3g}"
    if energies.size <= _MOST_POINTS:
        panel.errorbar(energies, density, error, fmt="o", capsize=3, label=f"{width}, {label}")
    else:
        low, high = density - error, density + error
        panel.fill_between(energies, low, high, color="C1", alpha=0.5, lw=0, label=label)
        panel.plot(energies, density, lw=1, label=width)
    panel.set(
        xlabel="energy", ylabel="spectral function" if result.is_local else "density of states"
    )
    panel.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=2)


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
        is_chain = sites.size <= 200 and (np.diff(sites) == 1).all()
        panel.plot(sites, density, ".-" if is_chain else ".", lw=1)
        panel.locator_params(axis="x", integer=True)
        panel.set(xlabel="site", ylabel="local density")
        panel.legend([f"{energy:g}" for energy in energies], title="energy")
    else:
        places = np.arange(sites.size)  # a row for each site, whatever the gaps between them
        mesh = panel.pcolormesh(energies, places, density, shading="nearest", rasterized=True)
        name_ticks(panel.yaxis, [str(site) for site in sites])
        panel.set(xlabel="energy", ylabel="site")
        figure.colorbar(mesh, label="local density")


def draw_counts(figure: Any, result: Any) -> None:
    """An infinite end is drawn a little beyond the finite ones."""
    finite = result.intervals[np.isfinite(result.intervals)]
    first, last = (finite.min(), finite.max()) if finite.size else (0, 0)
    beyond = (last - first) / 4 or abs(last) or 1
    panel, (low, high) = figure.subplots(), result.intervals.clip(first - beyond, last + beyond).T
    counts, errors = np.ravel(result.count), np.ravel(two_errors(result) + result.smoothing_error)
    style = {"alpha": 0.6, "edgecolor": "C0", "capsize": 3}
    is_exact = not result.nodes
    bars = panel.bar(
        (low + high) / 2, counts, high - low, yerr=None if is_exact else errors, **style
    )
    if counts.size <= MOST_CURVES:
        panel.bar_label(bars, fmt="{:,.0f}" if is_exact else "{:,.1f}", padding=2)
        panel.margins(y=0.1)
    if np.isinf(result.intervals).any():
        ends = dict(zip(np.column_stack([low, high]).flat, result.intervals.flat, strict=True))
        panel.set_xticks(list(ends), [f"{end:g}".replace("inf", "∞") for end in ends.values()])
    label = "exact count" if is_exact else "count, ± 2 standard errors + the other errors"
    panel.set(xlabel="eigenvalue", ylabel=label)


def two_errors(result: Any) -> np.ndarray:
    error = 2 * np.asarray(result.standard_error) + result.solver_error
    return np.where(np.isfinite(error), error, np.nan)
