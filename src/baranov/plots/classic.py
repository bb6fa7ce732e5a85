"""Plots of the classic methods' tables."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from baranov.common.errors import spans
from baranov.common.files import atomic
from baranov.plots.canvas import BLUE, INK, ORANGE, PALETTE, any_script, label_axes, panels, style

type Tables = Mapping[str, pd.DataFrame]

_LENGTH = "Length (units as given)"


def draw(method: str, title: str, tables: Tables) -> dict[str, Figure]:
    """A method's figures, by file name without the extension."""
    with style():
        figures = {"lca": _lca, "cohort": _cohort, "separable": _separable, "casa": _casa}[method](tables)
        for figure in figures.values():
            figure.text(0.01, 1 + 0.05 / figure.get_figheight(), title, fontweight="bold")
    return figures


def write_png(figure: Figure, path: Path) -> None:
    with style(), any_script(), atomic(path) as scratch:
        figure.savefig(scratch, format="png", dpi=120, bbox_inches="tight", metadata={"Software": None})


def _lca(tables: Tables) -> dict[str, Figure]:
    basic = tables["basic"]
    errors = {"regrouping_errors": "Error from regrouping", "mortality_errors": "Error from the wrong mortality"}
    errors = {name: title for name, title in errors.items() if name in tables}
    figure, grid = panels(3 + len(errors) + ("variances" in tables), 2)
    grid[0].bar(basic["length"], basic["catch"], basic["upper"] - basic["length"], align="edge", color=BLUE)
    grid[0].set_title("Catch")
    label_axes(grid[0], _LENGTH, "Catch", "units as given")
    fishing = ("f", "Fishing mortality", "F", "per year") if "f" in basic else ("f_over_z", "Share fished", "F/Z", "")
    quantities = [("n", "Number reaching each length", "N", "units as given"), fishing]
    for axes, (column, title, label, unit) in zip(grid[1:], quantities, strict=False):
        axes.plot(basic["length"], basic[column], color=INK, label="As given")
        for name, words, colour in (("regrouped", "Regrouped", PALETTE[2]), ("wrong_mortality", "Wrong rates", ORANGE)):
            if name in tables and column in tables[name]:
                axes.plot(tables[name]["length"], tables[name][column], "--", color=colour, label=words)
        if (band := tables.get("intervals")) is not None:
            ends = band[f"{column}_lower"], band[f"{column}_upper"]
            axes.fill_between(band["length"], *ends, color=BLUE, alpha=0.25, linewidth=0, label="95% interval")
        axes.set_title(title)
        label_axes(axes, _LENGTH, label, unit)
    if len(grid[1].get_legend_handles_labels()[0]) > 1:
        grid[1].legend()
    extras = [(tables[name], "error", title, "Relative error (%)") for name, title in errors.items()]
    if "variances" in tables:
        extras.append((tables["variances"], "cv", "Error from uncertain growth", "CV (%)"))
    for axes, (table, suffix, title, label) in zip(grid[3:], extras, strict=True):
        axes.plot(table["length"], 100 * table[f"n_{suffix}"], label="N")
        axes.plot(table["length"], 100 * table[f"f_dt_{suffix}"], "o", color=ORANGE, markersize=3, label="F dt")
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.set(title=title, xlabel=_LENGTH, ylabel=label)
        axes.legend()
    return {"length_cohort": figure}


def _cohort(tables: Tables) -> dict[str, Figure]:
    found, given = tables["cohorts"], tables["summary"].set_index("quantity")["value"]["terminal_f"]
    runs = [(given, found), *tables["sensitivity"].groupby("terminal_f")]
    single = "year_class" not in found or found["year_class"].nunique() == 1
    # Sums over ages that some years lack would show changes that are only gaps in the data.
    whole = found["n"].notna().groupby(found["age"]).all()
    ages = whole.index if single or not whole.any() else whole.index[whole]
    axis, words = ("age", "") if single else ("year", f", ages {spans(ages)}")
    figure, (numbers, fishing) = panels(2, 2, height=3.4)
    for terminal_f, rows in runs:
        grouped = rows[rows["age"].isin(ages)].groupby(axis)
        numbers.plot(grouped["n"].sum(min_count=1), "o-", markersize=3, label=f"Terminal F {terminal_f:g}")
        fishing.plot(grouped["f"].mean(), "o-", markersize=3)
    numbers.set_title(f"Number{words}")
    fishing.set_title("Fishing mortality" if single else f"Mean F{words}")
    label_axes(numbers, axis.title(), "N", "units as given")
    label_axes(fishing, axis.title(), "F", "per year")
    numbers.legend()
    return {"cohorts": figure}


def _separable(tables: Tables) -> dict[str, Figure]:
    fit, ranked, parameters = (
        tables["fit"].dropna(subset="residual"),
        tables["residual_quantiles"],
        tables["parameters"],
    )
    residuals, grid = panels(5, 2)
    _bubbles(grid[0], fit["year"], fit["age"], fit["residual"])
    grid[0].set(xlabel="Year", ylabel="Age")
    grid[1].plot(ranked["normal"], ranked["residual"], "o", color=INK, markersize=3)
    grid[1].axline((0, 0), slope=ranked["residual"].std(), color=BLUE, linewidth=1)
    grid[1].set(title="Normal quantile plot", xlabel="Normal quantile (sd)", ylabel="Residual of ln catch")
    against = {"Age": fit["age"], "Year": fit["year"], "Predicted ln catch": np.log(fit["predicted"])}
    for axes, (label, x) in zip(grid[2:], against.items(), strict=True):
        axes.plot(x, fit["residual"], "o", color=INK, markersize=3)
        axes.axhline(0, color=BLUE, linewidth=1)
        axes.set(xlabel=label, ylabel="Residual of ln catch")
        _whole_numbers(axes)

    effects, grid = panels(3 + ("effort" in tables), 2)
    labels = {"age": "ln selectivity", "year": "ln F at the reference age", "year_class": "ln N on entering the data"}
    for axes, (effect, label) in zip(grid, labels.items(), strict=False):
        rows = parameters[parameters["effect"] == effect]
        axes.errorbar(rows["level"], rows["estimate"], 2 * rows["se"], fmt="o", color=BLUE, markersize=3, linewidth=1)
        axes.set(title="Estimate and two standard errors", xlabel=effect.replace("_", " ").capitalize(), ylabel=label)
        _whole_numbers(axes)
    if "effort" in tables:
        line = tables["effort"].sort_values("effort")
        grid[3].plot(line["effort"], line["fitted"], color=BLUE)
        grid[3].plot(line["effort"], line["year_effect"], "o", color=INK, markersize=3)
        grid[3].set(title="Regression on effort", xlabel="Effort (units as given)", ylabel=labels["year"])
    return {"residuals": residuals, "effects": effects}


def _casa(tables: Tables) -> dict[str, Figure]:
    catch, steps, lengths = tables["catch"], tables["steps"], tables["lengths"]
    fits, grid = panels(len(steps), 3, height=2.1)
    for axes, (step, rows) in zip(grid, catch.groupby("step"), strict=True):
        axes.plot(rows["length"], rows["predicted"], color=BLUE, label="Estimated")
        axes.plot(rows["length"], rows["observed"], "o", color=INK, markersize=2, label="Input")
        axes.set_title(f"Catch in step {step}")
        label_axes(axes, _LENGTH, "", "fish")
    grid[0].legend()

    estimates, grid = panels(6, 2)
    curves = [
        (steps["step"], steps["population"], "Population", "Time step", "fish"),
        (steps["step"][1:], steps["recruits"][1:], "Recruits", "Time step", "fish"),
        (steps["step"], steps["f"], "F at full selection", "Time step", "per step"),
        (lengths["length"], lengths["selectivity"], "Selectivity", _LENGTH, "share of peak"),
        (lengths["length"], lengths["recruit_share"], "Lengths of recruits", _LENGTH, "share"),
    ]
    for axes, (x, y, title, label, unit) in zip(grid, curves, strict=False):
        axes.plot(x, y, "o-", color=BLUE, markersize=3)
        axes.set_title(title)
        axes.set_ylim(top=1.1 * y.max() or 1)
        label_axes(axes, label, "", unit)
    _bubbles(grid[5], catch["step"], catch["length"], catch["residual"])
    grid[5].set(xlabel="Time step", ylabel=_LENGTH)
    return {"catch": fits, "estimates": estimates}


def _bubbles(axes: Axes, x: pd.Series, y: pd.Series, residuals: pd.Series) -> None:
    largest = residuals.abs().max() or 1
    colours = np.where(residuals > 0, BLUE, ORANGE)
    axes.scatter(x, y, s=160 * residuals.abs() / largest, c=colours, alpha=0.7, linewidths=0)
    axes.set_title(f"Residuals: blue above the fit, largest {largest:.3g}")
    axes.margins(0.08)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    _whole_numbers(axes)


def _whole_numbers(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
