"""Growth that goes on inside a plus group, of ages or of lengths."""

from typing import Literal

import numpy as np

from baranov.common.arrays import Floats
from baranov.config.context import InputContext

PlusGroupWeight = Literal["mean", "as_given"]
# Years in the plus group: enough for the survivors of any M to count for nothing.
YEARS_IN_GROUP = np.arange(300)
# The shares by which later growth would raise unfished spawning biomass per recruit, for a warning and a grave one.
_NOTABLE, _GRAVE = 0.05, 0.15


def unfished_mean(by_year_in_group: Floats, mortality: float) -> float:
    """The mean over the group's members without fishing: those k years in it are exp(-M k) as many as the new ones."""
    return float(np.average(by_year_in_group, weights=np.exp(-mortality * YEARS_IN_GROUP)))


def warn_of_growth(context: InputContext, group: str, heavier: float, share_of_ssb: float, remedy: str) -> None:
    """`heavier` is the group's mean weight over the weight that the model gives it."""
    if (missed := (heavier - 1) * share_of_ssb) > _NOTABLE:
        context.warn(
            f"Growth is unfinished in the plus group, {group}. Without fishing its members would be about "
            f"{heavier - 1:.0%} heavier than the model has them, and spawning biomass per recruit {missed:.0%} "
            f"higher, so MSY and the fishing that gives it are overstated. {remedy}",
            foremost=missed > _GRAVE,
        )
