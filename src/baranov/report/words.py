"""Numbers and findings in plain words, for the page and the terminal alike."""

import math

import numpy as np
import pandas as pd

from baranov.advice.projection import Projection
from baranov.advice.status import quantity_table, status_probabilities, status_quantities
from baranov.checks.cautions import Cautions
from baranov.common.arrays import Integers
from baranov.common.errors import chance
from baranov.models.stock import Quantity

_RISK_COLUMNS = 4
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
    odds, firm = status_probabilities(projection.fit.stock, projection.limit), not cautions.foremost
    return (
        f"{'It' if firm else 'On these assumptions, it'} is {_likelihood(odds['below_bmsy'], firm)} that the stock is "
        f"overfished, and {_likelihood(odds['overfishing'], firm)} that it is being fished too hard."
    )


def _likelihood(probability: float, firm: bool) -> str:
    lean, word = abs(probability - 0.5), "likely" if probability > 0.5 else "unlikely"
    return f"very {word}" if lean > 0.4 and firm else word if lean > 1 / 6 else "about as likely as not"


def headline(projection: Projection) -> list[str]:
    stock, now = projection.fit.stock, projection.status_table().set_index("quantity")
    odds, last = status_probabilities(stock, projection.limit), stock.years[-1]
    depletion = now.loc["depletion"]
    meaning, msy = "the size that gives the greatest lasting catch", "The greatest lasting catch (MSY)"
    if stock.reference_points.is_proxy:
        meaning = f"the size at which it would settle under the {stock.reference_points.definition}"
        msy = "The lasting catch under that proxy, which stands for MSY,"
    return [
        f"In {last + 1} the spawning stock is about {depletion['median']:.0%} of its unfished size (95% interval "
        f"{depletion['lower']:.0%} to {depletion['upper']:.0%}), and {now['median']['b_over_bmsy']:.2f} times B_MSY, "
        f"{meaning}.",
        f"The chance that it is overfished (below B_MSY) is {chance(odds['below_bmsy'])}. The chance that there was "
        f"overfishing in {last} (fishing too hard to stay at B_MSY) is {chance(odds['overfishing'])}.",
        f"The catch in {last} was {figures(stock.catch[-1].sum())} t. {msy} is about "
        f"{figures(now['median']['msy'])} t a year.",
        *limit_sentences(projection),
    ]


def limit_sentences(projection: Projection) -> list[str]:
    """The chance of being below the limit now, if the stock is near it."""
    below = status_probabilities(projection.fit.stock, projection.limit)["below_limit"]
    words = (
        f"The chance that it is below the limit, {100 * projection.limit:g}% of its unfished size, is {chance(below)}."
    )
    return [words] if _is_near_limit(projection) else []


def _is_near_limit(projection: Projection) -> bool:
    stock = projection.fit.stock
    depletion = stock.ssb[:, -1] / stock.b0
    return bool(np.mean(depletion < projection.limit) >= _NOTABLE or np.median(depletion) < 1.5 * projection.limit)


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
    risk = projection.risk_table()
    columns = {"B_MSY": "p_below_bmsy"}
    if _is_near_limit(projection) or risk["p_below_limit"].max() >= _NOTABLE:
        columns[f"{projection.limit:g} B0"] = "p_below_limit"
    return {level: short_risk(risk, projection.telling_years, column) for level, column in columns.items()}


def short_risk(risk: pd.DataFrame, years: Integers, column: str = "p_below_bmsy") -> pd.DataFrame:
    """A column of the risk table by scenario, for a few of the years from their first to their last."""
    shown = sorted({years[round(k * (len(years) - 1) / (_RISK_COLUMNS - 1))] for k in range(_RISK_COLUMNS)})
    return risk.pivot(index="scenario", columns="year", values=column).loc[risk["scenario"].unique(), shown]
