"""A factorial of assumptions, pooled by weight into one status table and one risk table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from baranov.advice.projection import project_from
from baranov.advice.status import quantity_table, with_basis
from baranov.checks import summaries
from baranov.checks.result import Check
from baranov.common.arrays import INTERVAL, Floats
from baranov.common.errors import chance
from baranov.config.variants import Cell
from baranov.models.assessment import Assessment
from baranov.models.variants import cells_of, changed_or_refused, changed_settings
from baranov.parallel.batch import Batch, Done, Job, Options, Tables

# Each cell's distributions are kept as quantiles at these probabilities.
_LEVELS = np.linspace(0, 1, 401)
_REPORTED = {"median": 0.5, "lower": (1 - INTERVAL) / 2, "upper": (1 + INTERVAL) / 2}
_MEANS = ["p_below_bmsy", "p_overfishing", "p_green", "p_below_limit", "p_catch_shortfall"]


def grid(assessment: Assessment, axes: Mapping[str, Any] | None = None, **options: Unpack[Options]) -> Check:
    """Fit and project every cell of the [grid], or of the axes given in its place, and pool them.

    The pool is a mixture of the cells' posteriors. A cell that did not converge stays in it; one that failed cannot.

    Parameters
    ----------
    assessment : Assessment
        From `load` or `from_frames`.
    axes : dict, optional
        Laid out like [grid].
    **options : optional
        `seed`, `chains`, `draws`, `tune`, `target_accept` and `max_treedepth`, as in `fit`; `workers`, the number
        of local processes, or `scheduler`, a Dask address; `progress`; and `folder`, where fits are saved to resume
        from.

    Returns
    -------
    Check
        Its `summary`, its verdict `passed`, and its `tables`.

    Examples
    --------
    >>> print(baranov.grid(assessment, workers=4).summary)
    """
    cells, account = cells_of(assessment, axes), summaries.Account("cell")
    if not cells:
        raise assessment.data.context.error("grid", "is missing. Add a [grid.AXIS] table with the levels of each axis.")
    if not assessment.data.gives_advice:
        raise assessment.data.context.error(
            "grid", "pools risk tables, and this assessment has no weights to give one."
        )
    _check_alike(assessment, cells)
    with Batch(options) as batch:
        results = batch.run(_jobs(assessment, cells, batch), len(cells))
        rows, weights = [], []
        for cell, done in zip(cells, results, strict=True):
            tables = account.open(done)
            now = {} if tables is None else tables["now"].iloc[0].to_dict()
            rows.append({"cell": cell.name, "weight": cell.weight, **now})
            weights.append(cell.weight * (tables is not None))
        table = pd.DataFrame(rows).merge(account.table, on="cell")
        if not (pooled_weight := sum(weights)):
            failed = {"cells": table}
            return Check("grid", "Every cell failed.", failed, None, account.problems, [], assessment.data.fingerprint)
        shares = [(done, weight / pooled_weight) for done, weight in zip(results, weights, strict=True) if weight]
        pooled = pool(shares)

    pooled["risk"]["weight_pooled"] = pooled_weight
    by_axis = pd.concat([_by_level(axis, cells, table) for axis in cells[0].levels], ignore_index=True)
    notes = account.notes
    if assessment.data.settings.projection.safe_catch is not None:
        notes.append("projection.safe_catch is left out, as each cell would have its own. Ask for a kobe_matrix.")
    for column in table.columns.intersection(["msy_definition", "ssb_unit"]):
        for name in ("risk", "status"):
            pooled[name][column] = " or ".join(table[column].dropna().unique())
    summary = _finding(pooled["status"].set_index("quantity"), table)
    tables = pooled | {"levels": by_axis, "cells": table}
    data = assessment.data
    return Check("grid", summary, tables, None, account.problems, notes, data.fingerprint, data.policy_fingerprint)


def _check_alike(assessment: Assessment, cells: Sequence[Cell]) -> None:
    def outline(cell: Cell) -> list[Any]:
        settings = changed_settings(assessment, cell.name, cell.changes)
        stated, document = settings.projection, settings.model_dump(exclude_none=True)
        spawners = list(document.get("stocks", ())), document.get("biology", {}).get("spawning_unit")
        policies = list(stated.scenarios), stated.kobe_matrix, stated.fixed_catch
        return [settings.years[1], stated.years, policies, spawners]

    first = outline(cells[0])
    for cell in cells[1:]:
        if outline(cell) != first:
            raise assessment.data.context.error(
                "grid",
                f"the cells '{cells[0].name}' and '{cell.name}' differ in their last year, projection years or "
                "scenarios, or in their stocks or unit of SSB, so their risks cannot be pooled. Make those the same.",
            )


def _jobs(assessment: Assessment, cells: Sequence[Cell], batch: Batch) -> Iterator[Job]:
    for cell in cells:
        case, arguments = changed_or_refused(assessment, cell.name, cell.changes), {}
        if isinstance(case, Assessment):
            sampler = batch.sampler(case).model_dump()
            # Cells with the same random numbers would share their Monte Carlo error, and pooling would not lessen it.
            sampler["seed"] = int(np.random.SeedSequence([sampler["seed"], *cell.name.encode()]).generate_state(1)[0])
            arguments = {"sampler": sampler, "projection": case.data.document["projection"] | {"safe_catch": None}}
        yield Job(cell.name, _fit, case, arguments)


def _fit(assessment: Assessment, cores: int, sampler: Mapping[str, Any], projection: Mapping[str, Any]) -> Tables:
    fit = summaries.quiet_fit(assessment, sampler, cores)
    future, now = (
        project_from(fit, projection, "the grid", None, whole=True),
        summaries.management_quantities(assessment, fit.stock),
    )
    row = quantity_table(now).set_index("quantity")["median"].to_dict()
    row |= summaries.chances(fit.stock, assessment.data.settings.reference_points.limit)
    # The status quantities, and then the SSB of each row of the risk table.
    draws = [*(quantity.draws for quantity in now.values()), *(outcome.ssb for outcome in future.outcomes.values())]
    tables = {
        "now": with_basis(pd.DataFrame([row]), fit.stock),
        "quantities": pd.DataFrame({"quantity": list(now)}),
        "risk": future.risk_table(),
        "years": pd.DataFrame({"year": future.telling_years}),
        "quantiles": pd.DataFrame(np.quantile(np.column_stack(draws), _LEVELS, axis=0)),
    } | summaries.sampler_tables(fit, future)
    return tables | future.extra_tables


def pool(shares: Sequence[tuple[Done, float]]) -> Tables:
    """Weighted means of the chances, and quantiles of the mixture. It holds one cell in memory at a time."""
    first = shares[0][0].tables()
    means, variance, lowest, highest = 0.0, 0.0, np.inf, -np.inf
    matrix: Any = 0.0
    by_stock: Any = 0.0
    for done, share in shares:
        tables = done.tables()
        means += share * tables["risk"][[*_MEANS, "mean_catch"]]
        variance += (share * tables["risk"]["mc_error"]) ** 2
        if "kobe_matrix" in tables:
            # Where the catches are multiples of the last, and that differs among cells, this gives their mean.
            matrix += share * tables["kobe_matrix"].select_dtypes("number")
        if "risk_by_stock" in tables:
            by_stock += share * tables["risk_by_stock"].filter(regex="^p_")
        own = tables["quantiles"].to_numpy()[np.rint(np.array([*_REPORTED.values()]) * (len(_LEVELS) - 1)).astype(int)]
        lowest, highest = np.minimum(lowest, own), np.maximum(highest, own)

    # A quantile of a mixture lies among those of its parts, so the distribution is needed between them alone.
    points: Any = np.linspace(lowest, highest, 200).transpose(2, 1, 0)
    below = np.zeros_like(points)
    for done, share in shares:
        for column, quantiles in enumerate(done.tables()["quantiles"].to_numpy().T):
            below[column] += share * np.interp(points[column], quantiles, _LEVELS)
    found: dict[str, Floats] = {
        name: np.array([np.interp(level, chance[k], x[k]) for chance, x in zip(below, points, strict=True)])
        for k, (name, level) in enumerate(_REPORTED.items())
    }

    count = len(first["quantities"])
    risk = first["risk"][["scenario", "year"]].join(pd.DataFrame(means)[_MEANS])
    risk = risk.assign(**{f"ssb_{name}": values[count:] for name, values in found.items()})
    risk = risk.assign(mean_catch=pd.DataFrame(means)["mean_catch"], mc_error=np.sqrt(variance))
    status = first["quantities"].assign(**{name: values[:count] for name, values in found.items()})
    pooled = {"risk": risk, "status": status, "years": first["years"]}
    if "kobe_matrix" in first:
        pooled["kobe_matrix"] = matrix.assign(year=first["kobe_matrix"]["year"])
    if "risk_by_stock" in first:
        pooled["risk_by_stock"] = first["risk_by_stock"][["scenario", "stock", "year"]].join(by_stock)
    return pooled


def _by_level(axis: str, cells: Sequence[Cell], table: pd.DataFrame) -> pd.DataFrame:
    """For each level of an axis, the weighted means of its cells' medians and chances."""
    fitted = table.assign(level=[cell.levels[axis] for cell in cells])[table["state"] != "failed"]
    columns = ["depletion", "b_over_bmsy", "h_over_hmsy", "msy", "p_below_bmsy", "p_overfishing"]
    weights = fitted.groupby("level", sort=False)["weight"].sum()
    sums = fitted[columns].mul(fitted["weight"], axis=0).groupby(fitted["level"], sort=False).sum()
    means = sums.div(weights, axis=0).reset_index()
    means.insert(0, "axis", axis)
    means.insert(2, "weight", weights.to_numpy())
    return means


def _finding(status: pd.DataFrame, cells: pd.DataFrame) -> str:
    fitted = cells[cells["state"] != "failed"]

    def state_of(whose: str, ending: str) -> str:
        depletion = status.loc[f"depletion{ending}"]
        low, high = np.average(fitted[[f"p_below_bmsy{ending}", f"p_overfishing{ending}"]], 0, fitted["weight"])
        return (
            f"{whose} is at {depletion['median']:.0%} of its unfished size (95% interval {depletion['lower']:.0%} to "
            f"{depletion['upper']:.0%}). The chance that it is below B_MSY is {chance(low)}, and that of overfishing "
            f"{chance(high)}."
        )

    names = summaries.stocks_in(cells.columns)
    states = [state_of(f"{'Stock' if place else 'stock'} {name}", f"_{name}") for place, name in enumerate(names)]
    summary = f"Over {len(fitted)} cells, {' '.join(states) or state_of('the stock', '')}"
    for state, fate in (("failed", "are not in the pool"), ("did not converge", "are in the pool")):
        if len(bad := cells[cells["state"] == state]):
            summary += f" Cells that {state} {fate}: {len(bad)}, with {bad['weight'].sum():.0%} of the weight."
    return summary
