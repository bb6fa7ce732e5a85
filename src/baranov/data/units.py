"""The signs that numbers are in another unit than the one stated."""

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.config.context import InputContext
from baranov.tables.reader import Table

# Tonnes in a year: well above the largest fishery on record for one stock.
_LARGEST_CATCH = 2e7
# Far more than a stock changes in a year, and below the 1000 between kilograms and tonnes.
_JUMP = 300


def condition(kilograms: float, centimetres: float) -> float:
    """Grams per cubed centimetre: about 0.002 for an eel, 0.01 for a cod or a scallop's meat, and 0.7 for a crab."""
    return 1000 * kilograms / centimetres**3


def is_usual_condition(kilograms: float, centimetres: float) -> bool:
    return 1e-3 < condition(kilograms, centimetres) < 1.5


def check_weights_at_age(context: InputContext, kilograms: Floats, what: str = "The heaviest age") -> None:
    if not 0.002 <= kilograms.max() <= 2000:
        context.warn(f"{what} weighs {kilograms.max():g} kg. Check the units of weight and length.")


def check_mortality(context: InputContext, table: Table, rates: Floats) -> None:
    if rates.min() > 3:
        context.warn(
            f"{table.name}: natural_mortality is {rates.min():g} or more at every age, so almost no fish outlives a "
            "year. It is an instantaneous yearly rate, not a percentage."
        )


def check_tonnes(context: InputContext, table: Table, tonnes: Floats, remedy: str) -> None:
    """`tonnes` is the whole catch of each of the model's years."""
    if tonnes.max() > _LARGEST_CATCH:
        context.warn(
            f"{table.name}: the catch of {context.years[tonnes.argmax()]} comes to {tonnes.max():,.0f} t, more than "
            f"any stock has yielded. {remedy}"
        )


def check_series(context: InputContext, table: Table, name: str, values: pd.Series) -> None:
    """Warn of a change of unit within a series by year, and of nines that stand for a missing value."""
    values = values[values > 0]
    nines = values.isin([10**digits - 1 for digits in range(2, 10)])
    if nines.any() and not nines.all() and values[nines].min() > 5 * values[~nines].max():
        context.warn(
            f"{table.name}: '{name}' is {values[nines].iloc[0]:.0f} in {values.index[nines][0]}, far above its other "
            "values. If that stands for a missing value, leave the cell empty."
        )
        return
    steps = np.abs(np.diff(np.log(values.to_numpy(dtype=float))))
    if len(steps) and steps.max() > np.log(_JUMP):
        (year, later), (before, after) = values.index[steps.argmax() :][:2], values.iloc[steps.argmax() :][:2]
        context.warn(
            f"{table.name}: '{name}' goes from {before:g} in {year} to {after:g} in {later}. "
            "Check that all its years are in one unit."
        )
