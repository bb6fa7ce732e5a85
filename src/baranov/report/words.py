"""Numbers and findings in plain words, for the page and the terminal alike."""

import math

import numpy as np
import pandas as pd

from baranov.advice.projection import Projection
from baranov.advice.status import each_stock, quantity_table, status_probabilities, status_quantities
from baranov.checks.cautions import Cautions
from baranov.checks.summaries import management_quantities
from baranov.common.arrays import Integers, median_and_interval
from baranov.common.errors import chance
from baranov.models.stock import Member, Quantity, Stock

_RISK_COLUMNS = 4
_ANY_STOCK = "At least one"
# A smaller chance than this is left to the full tables.
_NOTABLE = 0.05


def figures(value: float) -> str:
    """Three significant figures, without an exponent at the sizes that a stock has."""
    if not value or not math.isfinite(value) or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.3g}"
    decimals = 2 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def entry(value: object) -> str:
    """A cell of a table. One that is missing is blank."""
    if not isinstance(value, float):
        return str(value)
    return "" if math.isnan(value) else f"{value:.0f}" if value.is_integer() and abs(value) < 1e3 else figures(value)


def status_rows(projection: Projection) -> dict[str, tuple[str, str, str]]:
    return quantity_rows(status_quantities(projection.fit.stock))


def quantity_rows(quantities: dict[str, Quantity]) -> dict[str, tuple[str, str, str]]:
    """For each quantity: its label with the unit, its median and its interval."""
    table = quantity_table(quantities).set_index("quantity")
    return {
        name: (
            f"{quantity.label} ({quantity.unit})" if quantity.unit else quantity.label,
            figures(table["median"][name]),
            f"{figures(table['lower'][name])} to {figures(table['upper'][name])}",
        )
        for name, quantity in quantities.items()
    }


def verdict(projection: Projection, cautions: Cautions) -> str:
    """The stock's state with no number and no symbol. It is only as strong as the model behind it."""
    stock, firm, sentences = projection.fit.stock, not cautions.foremost, list[str]()
    for one in each_stock(stock):
        odds = status_probabilities(stock, projection.limit, one)
        sentences.append(
            f"{'It' if firm or sentences else 'On these assumptions, it'} is {_likelihood(odds['below_bmsy'], firm)} "
            f"that {_named(one)} is overfished, and {_likelihood(odds['overfishing'], firm)} that it is being fished "
            "too hard."
        )
    return " ".join(sentences)


def _named(one: Member) -> str:
    return f"the {one.name} stock" if one.name else "the stock"


def _likelihood(probability: float, firm: bool) -> str:
    lean, word = abs(probability - 0.5), "likely" if probability > 0.5 else "unlikely"
    return f"very {word}" if lean > 0.4 and firm else word if lean > 1 / 6 else "about as likely as not"


def headline(projection: Projection) -> list[str]:
    stock, points = projection.fit.stock, projection.fit.stock.reference_points
    meaning, msy = "the size that gives the greatest lasting catch", "The greatest lasting catch (MSY)"
    if points.is_proxy:
        meaning = f"the size at which it would settle under the {points.definition}"
        msy = "The lasting catch under that proxy, which stands for MSY,"
    catch = f"The catch in {stock.years[-1]} was {figures(stock.catch[-1].sum())} t"
    catch += ", with the fish that were counted at their estimated weight." if _has_counts(projection) else "."
    if not stock.members:
        [whole] = each_stock(stock)
        sentences = [_size(stock, whole, f"B_MSY, {meaning}"), _chances(projection, whole)]
        catch += f" {msy} is about {figures(float(np.median(points.msy)))} t a year."
    else:
        sentences = [
            f"{_size(stock, one, 'its B_MSY' if place else f'its B_MSY, {meaning}')} {_chances(projection, one)}"
            for place, one in enumerate(stock.members)
        ]
        each = " and ".join(f"{figures(float(np.median(one.points.msy)))} t from {one.name}" for one in stock.members)
        catch += f" {msy} is about {each} a year."
    return [*sentences, catch, *limit_sentences(projection)]


def _has_counts(projection: Projection) -> bool:
    data = projection.fit.assessment.data
    return any(unit != "t" and catch > 0 for unit, catch in zip(data.catch_units, data.catch[-1], strict=True))


def _size(stock: Stock, one: Member, b_msy: str) -> str:
    depletion, whose = median_and_interval(one.ssb[:, -1] / one.b0), f"{one.name} " if one.name else ""
    return (
        f"In {stock.years[-1] + 1} the {whose}spawning stock is about {depletion['median']:.0%} of its unfished size "
        f"(95% interval {depletion['lower']:.0%} to {depletion['upper']:.0%}), and "
        f"{np.median(one.ssb[:, -1] / one.points.b_msy):.2f} times {b_msy}."
    )


def _chances(projection: Projection, one: Member) -> str:
    stock = projection.fit.stock
    odds = status_probabilities(stock, projection.limit, one)
    return (
        f"The chance that it is overfished (below B_MSY) is {chance(odds['below_bmsy'])}. The chance that there was "
        f"overfishing in {stock.years[-1]} (fishing too hard to stay at B_MSY) is {chance(odds['overfishing'])}."
    )


def limit_sentences(projection: Projection) -> list[str]:
    """The chance of being below the limit now, for each stock that is near it."""
    stock, limit, found = projection.fit.stock, projection.limit, []
    for one in each_stock(stock):
        depletion = one.ssb[:, -1] / one.b0
        if (below := float(np.mean(depletion < limit))) >= _NOTABLE or np.median(depletion) < 1.5 * limit:
            found.append(
                f"The chance that {_named(one) if one.name else 'it'} is below the limit, {100 * limit:g}% of its "
                f"unfished size, is {chance(below)}."
            )
    return found


def main_rows(projection: Projection) -> list[tuple[str, str, str]]:
    """Those of `status_rows` that a short table shows."""
    fit, stock = projection.fit, projection.fit.stock
    shown = management_quantities(fit.assessment, stock)
    # The verdict on overfishing rests on this, and H / H_MSY may lie on the other side of one.
    if not stock.members and not np.allclose(stock.intensity.draws[:, -1], shown["h_over_hmsy"].draws):
        shown["fishing_intensity"] = status_quantities(stock)["fishing_intensity"]
    return list(quantity_rows(shown).values())


def projection_notes(projection: Projection) -> list[str]:
    """What is needed to read the short tables of risk."""
    stock, last = projection.fit.stock, projection.years[-2]
    notes = [f"B_MSY: {stock.reference_points.definition}."] if stock.reference_points.definition else []
    if projection.fixed:
        fixed = ", ".join(f"{catch.sum():,.0f} t in {year}" for year, catch in projection.fixed.items())
        notes.append(f"Every policy follows the catch already fixed: {fixed}.")
    if not stock.spawns_after_fishing:
        return [*notes, f"The last column follows the final catch, that of {last}."]
    return [
        *notes,
        f"Spawning follows some of the year's fishing, so each year's SSB is that left by its own catch. The status "
        f"supposes that {stock.years[-1] + 1} is fished at the rate of {stock.years[-1]}. The full risk table ends "
        f"with {last + 1}, which has no catch.",
    ]


def kobe_tables(projection: Projection) -> dict[str, pd.DataFrame]:
    """The three tables of the Kobe II matrix by catch and year, in whole percent, under their headings."""
    matrix = projection.kobe_table()
    if matrix is None:
        return {}
    headings = {
        "p_not_overfishing": "No overfishing: SPR at least that at MSY",
        "p_not_overfished": "Not overfished: SSB at least B_MSY",
        "p_green": "Both: the green quadrant",
    }
    if projection.fit.stock.members:
        headings = {column: f"{heading}, in every stock" for column, heading in headings.items()}
    if projection.fit.stock.spawns_after_fishing:
        matrix = matrix[matrix["year"] <= projection.telling_years[-1]]
    if matrix["p_catch_shortfall"].max() >= _NOTABLE:
        matrix = matrix.assign(p_taken=1 - matrix["p_catch_shortfall"])
        headings["p_taken"] = "The whole catch can be taken"
    # Rounded down, so that a chance just short of a band is never shown as within it.
    return {
        heading: (100 * matrix.pivot(index="catch", columns="year", values=column).dropna(axis=1) + 1e-9).astype(int)
        for column, heading in headings.items()
    }


def short_risks(projection: Projection) -> dict[str, pd.DataFrame]:
    """P(SSB < B_MSY) by scenario for a few years, and the same for the limit if the stock or a policy comes near it."""
    risk, years, by_stock = projection.risk_table(), projection.telling_years, projection.risk_by_stock_table()
    columns = {"B_MSY": "p_below_bmsy"}
    if limit_sentences(projection) or risk["p_below_limit"].max() >= _NOTABLE:
        columns[f"{projection.limit:g} B0"] = "p_below_limit"
    return {level: short_risk(risk, years, column, by_stock) for level, column in columns.items()}


def short_risk(
    risk: pd.DataFrame, years: Integers, column: str = "p_below_bmsy", by_stock: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A column of the risk table for a few of the years: by scenario, or by scenario and stock."""
    shown = sorted({years[round(k * (len(years) - 1) / (_RISK_COLUMNS - 1))] for k in range(_RISK_COLUMNS)})
    scenarios = risk["scenario"].unique()
    if by_stock is None:
        return risk.pivot(index="scenario", columns="year", values=column).loc[scenarios, shown]
    both = pd.concat([by_stock, risk.assign(stock=_ANY_STOCK)])
    order = pd.MultiIndex.from_product([scenarios, both["stock"].unique()], names=["scenario", "stock"])
    return both.pivot(index=["scenario", "stock"], columns="year", values=column).loc[order, shown]
