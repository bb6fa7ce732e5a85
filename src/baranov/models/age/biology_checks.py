"""Checks on the biology at the priors' typical values, and the mean size of the plus group."""

import numpy as np

from baranov.common.arrays import Floats
from baranov.config.context import InputContext
from baranov.curves.growth.length_weight import CENTIMETRES
from baranov.data.plus_group import YEARS_IN_GROUP, unfished_mean, warn_of_growth
from baranov.data.units import check_weights_at_age, is_usual_condition
from baranov.models.age.biology import LifeHistory
from baranov.models.age.schedules import Schedules


def check_biology(context: InputContext, schedules: Schedules) -> None:
    """It sets the plus group's factors, so `schedules` must not be used afterwards."""
    ages = schedules.biology.ages
    for life in dict.fromkeys(schedules.biology.lives):
        for name in filter(None, (life.maturity, life.mortality_curve)):
            schedules.curves.check_steady(name)
            if schedules.curves.forms[name].by_length and not life.has_length:
                cause = "maturity needs a length_cm column in the biology table, or biology.growth."
                raise context.error(
                    "biology", cause if name == life.maturity else cause.replace("maturity", "M by length")
                )
        mortality = schedules.mortality(life, 0)
        if not (mortality > 0).all():
            raise context.error("biology", "natural mortality must be above zero at every age. Correct it.")
        length = schedules.length(life, None)[0] * CENTIMETRES[schedules.biology.unit] if life.has_length else None
        if length is not None and not (length > 0).all() and schedules.biology.edges is None:
            raise context.error(
                life.keys["growth"], f"age {ages[0]} has no positive length. Check t0, or set age_offset."
            )
        if not life.has_weight:
            continue
        weight = 1000 * schedules.weight(life, None)
        check_weights_at_age(context, weight)
        if length is not None and not is_usual_condition(weight[-1], length[-1]):
            context.warn(
                f"At age {ages[-1]} a fish of {length[-1]:.3g} cm weighs {weight[-1]:.3g} kg. "
                "Check the units of weight and length."
            )
        _size_the_plus_group(context, schedules, life, weight, mortality)


def _size_the_plus_group(
    context: InputContext, schedules: Schedules, life: LifeHistory, weight: Floats, mortality: Floats
) -> None:
    """Give it its mean weight and length if that is asked for, and otherwise warn if it matters."""
    stated, last, remedy = life.stated, schedules.biology.ages[-1], "Add older ages, which is exact, or "
    growth, curve, wanted = stated.growth, stated.length_weight, stated.plus_group_weight == "mean"
    if growth and growth.sizes_plus_group:
        if wanted:
            raise context.error(
                life.keys["plus_group_weight"], "does what the growth curve's own key does. Remove one."
            )
        return
    if growth and curve and not (wanted and schedules.is_binned(life)):
        values = {part: schedules.values[name] for part, name in life.growth.items()}
        longer = growth.mean(last + YEARS_IN_GROUP + growth.age_offset, values)
        longer /= longer[0]
        heavier = unfished_mean(longer**curve.b, mortality[-1])
        if wanted:
            context.info(f"The plus group has its unfished mean weight, {heavier:.3g} times that at age {last}.")
            life.plus_weight, life.plus_length = heavier, unfished_mean(longer, mortality[-1])
        remedy += 'set biology.plus_group_weight = "mean".'
    elif wanted:
        raise context.error(
            life.keys["plus_group_weight"],
            "needs biology.growth and length_weight, without length_bins. Give them, or put the mean weight in the "
            "table's last row.",
        )
    else:
        heavier = _heavier_by_trend(weight, mortality[-1])
        remedy += "put the group's mean weight in the table. If it has that already, set biology.plus_group_weight"
        remedy += ' = "as_given".'
    if stated.plus_group_weight is None:
        alive = np.exp(mortality - np.cumsum(mortality))
        alive[-1] /= -np.expm1(-mortality[-1])
        if (ssb := alive * weight * schedules.maturity(life, None)).any():
            warn_of_growth(context, f"{last}+", heavier, ssb[-1] / ssb.sum(), remedy)


def _heavier_by_trend(weight: Floats, mortality: float) -> float:
    """From a table's last yearly gains, carried on as they were slowing. A jump at the end marks a mean weight."""
    before, gain = np.diff(weight, prepend=0)[-2:]
    if not 0 < gain <= 1.25 * before:
        return 1.0
    slowing = min(gain / before, 0.9)
    return unfished_mean(1 + gain / weight[-1] * slowing * (1 - slowing**YEARS_IN_GROUP) / (1 - slowing), mortality)
