"""A Stock Synthesis model's fishing fleets and their catches."""

import math

import numpy as np
import pandas as pd

from baranov.formats.ss3.parameters import Translator
from baranov.formats.ss3.selectivity import Gears
from baranov.formats.translation import Document, Place

# Near the observed catch, SS3's score is that of a lognormal error with this many times its standard error.
_CATCH_SE = 1.1
_CATCH, _INITIAL_CATCH = 8, 9  # their kinds of lambda

_HIGHEST_CAP = 0.9999
# Beyond so high a cap the catch may fall short with an sd of 7%, much as SS3's may. A stiffer wall makes NUTS diverge.
_PENALTY = 100


def translate_fleets(t: Translator, gears: Gears) -> None:
    model, control, pope = t.model, t.model.control, t.model.control.f_method == 1
    fishing = [number for number, fleet in enumerate(model.data.fleets, 1) if fleet.fishes]
    if not fishing:
        model.refusals.add(model.data.fleets[0].place, "a model with no fishing fleet")
    # Where F is solved for, its limit guards SS3's iteration. Ours needs none, and a wall there would hinder sampling.
    limit = control.f_max if pope else -math.expm1(-control.f_max * model.lengths.max())
    is_solved = not (pope or control.f_fleets)
    cap = _HIGHEST_CAP if is_solved else min(limit, _HIGHEST_CAP)
    t.section("harvest").update(equation="harvest_rate" if pope else "baranov", cap=float(f"{cap:.4g}"))
    if is_solved:
        t.section("harvest")["penalty"] = _PENALTY
    for number in fishing:
        own = t.section("fleets")[model.fleet_names[number]] = gears.of_catch(number)
        for season in model.fished_seasons(number):
            _translate_catch(t, own, number, season)
            if (season, number) in control.initial_f:
                _translate_start(t, own, number, season)
    t.result.differs(
        "A catch that the stock cannot yield within `harvest.cap` is penalised, where SS3 holds each fleet's F or rate "
        "below its own limit."
        + ("" if pope else " Below that, Baranov's equation is solved exactly, and not in a fixed number of steps.")
        + (
            f" SS3's greatest F of {control.f_max:g} is not carried over. To hold F below it, set `harvest.cap` to "
            f"{limit:.4g}, which can make sampling several times slower."
        )
        * (cap > limit)
        + " This matters only where the stock is nearly fished out."
    )
    left = [row for row in model.data.catch if row[3] and not (row[2] in fishing and row[0] in (-999, *model.years))]
    if left:
        t.result.passes_over(
            f"{len(left)} catches of surveys or outside the model's years, the first at {left[0].place.short}."
        )


def _place_of_catch(t: Translator, number: int, year: int) -> Place:
    return next(row.place for row in reversed(t.model.data.catch) if (row[2], row[0]) == (number, year))


def _cv(se: float, weight: float) -> float:
    return float(f"{math.sqrt(math.expm1(min((_CATCH_SE * se) ** 2 / weight, 30))):.6g}")


def _translate_catch(t: Translator, fleet: Document, number: int, season: int) -> None:
    model, name, counted = t.model, t.model.fleet_names[number], t.model.data.fleets[number - 1].counted
    catch, errors = np.array([model.catch.get((number, year, season), (0, 0)) for year in model.years]).T
    rows = pd.DataFrame({"year": model.years, "fleet": name})
    if len(model.every_season) > 1:
        rows["season"] = model.season_names[season - 1]
    rows["catch_n" if counted else "catch_t"] = catch * (1000 if counted else 1)
    if number in model.control.f_fleets and catch.any():
        weight = model.control.weight(_CATCH, number)
        for year in rows["year"][(catch > 0) & ((errors <= 0) | (weight <= 0))][:1]:
            model.refusals.add(_place_of_catch(t, number, year), "a fitted catch with no standard error or no lambda")
        cvs = np.array([_cv(se, weight if weight > 0 else 1) for se in errors])
        fleet.setdefault("catch_cv", float(np.median(cvs[catch > 0])))
        rows["cv"] = np.where((catch > 0) & (cvs != fleet["catch_cv"]), cvs, np.nan)
        label = name if len(model.fished_seasons(number)) == 1 else f"{name}_{model.season_names[season - 1]}"
        rates = {year: f for (one, year, s), f in model.rates.items() if (one, s) == (number, season)}
        t.result.values |= {f"{label}_rate[{year}]": f * model.lengths[season - 1] for year, f in rates.items()}
        t.result.differs(
            "A fitted catch is lognormal, with 1.1 times its standard error. SS3 adds a tenth of the observed catch to "
            "both sides instead. The two scores differ by about 1% for a catch that is missed by 10%."
        )
    t.result.add_rows("catch", rows)


def _translate_start(t: Translator, fleet: Document, number: int, season: int) -> None:
    model, line = t.model, t.model.control.initial_f[season, number]
    line.lower, start = max(line.lower, 0.0), fleet
    if len(model.fished_seasons(number)) > 1:
        start = fleet.setdefault("initial_seasons", {}).setdefault(model.season_names[season - 1], {})
    if model.control.f_method == 1:
        start["initial_harvest_rate"] = t.flexible(line, 0, 1)
    else:
        start["initial_f"] = t.times(line, model.lengths[season - 1])
    (size, error), weight = model.catch[number, -999, season], model.control.weight(_INITIAL_CATCH, number)
    if weight <= 0 or t.is_zero(line):
        t.result.passes_over(f"The equilibrium catch of {model.fleet_names[number]}, whose lambda or F is zero.")
        return
    if error <= 0:
        model.refusals.add(_place_of_catch(t, number, -999), "an equilibrium catch with no standard error")
    if (cv := _cv(error, weight)) > 1:
        t.result.differs(
            f"The equilibrium catch of {model.fleet_names[number]} has a CV of 1, the most that is allowed, in place "
            f"of {cv:.3g}. So it holds the initial F a little more firmly."
        )
    start["initial_catch"] = size * (1000 if model.data.fleets[number - 1].counted else 1)
    start["initial_catch_cv"] = min(cv, 1)
