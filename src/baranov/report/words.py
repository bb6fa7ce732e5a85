"""Numbers and findings in plain words, for the page and the terminal alike."""

import math

import pandas as pd

from baranov.advice.projection import Projection
from baranov.advice.status import quantity_table, status_probabilities, status_quantities
from baranov.errors import chance
from baranov.models.stock import Quantity

_RISK_COLUMNS = 4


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
    return quantity_rows(status_quantities(projection._fit._stock))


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


def verdict(projection: Projection) -> str:
    """The stock's state in one sentence with no number and no symbol."""
    odds = status_probabilities(projection._fit._stock, projection._limit)
    return (
        f"It is {_likelihood(odds['below_bmsy'])} that the stock is overfished, and "
        f"{_likelihood(odds['overfishing'])} that it is being fished too hard."
    )


def _likelihood(probability: float) -> str:
    lean, word = abs(probability - 0.5), "likely" if probability > 0.5 else "unlikely"
    return f"very {word}" if lean > 0.4 else word if lean > 1 / 6 else "about as likely as not"


def headline(projection: Projection) -> list[str]:
    stock, now = projection._fit._stock, projection.status_table().set_index("quantity")
    odds, last = status_probabilities(stock, projection._limit), stock.years[-1]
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
    ]


def kobe_tables(projection: Projection) -> dict[str, pd.DataFrame]:
    """The three tables of the Kobe II matrix by catch and year, in whole percent, under their headings."""
    matrix, h = projection.kobe_table(), projection._fit._stock.fishing_symbol
    if matrix is None:
        return {}
    headings = {
        "p_not_overfishing": f"No overfishing: {h} at most {h}_MSY",
        "p_not_overfished": "Not overfished: SSB at least B_MSY",
        "p_green": "Both: the green quadrant",
    }
    # Rounded down, so that a chance just short of a band is never shown as within it.
    return {
        heading: (100 * matrix.pivot(index="catch", columns="year", values=column).dropna(axis=1) + 1e-9).astype(int)
        for column, heading in headings.items()
    }


def short_risk(risk: pd.DataFrame) -> pd.DataFrame:
    """P(SSB < B_MSY) by scenario for a few years, from the first that a policy can change to the last."""
    table = risk.pivot(index="scenario", columns="year", values="p_below_bmsy").loc[risk["scenario"].unique()]
    years = table.columns[1:]
    return table[sorted({years[round(k * (len(years) - 1) / (_RISK_COLUMNS - 1))] for k in range(_RISK_COLUMNS)})]
