"""A Stock Synthesis model's benchmarks and forecast, as reference points and a scenario."""

import numpy as np

from baranov.formats.ss3.parameters import Translator
from baranov.formats.translation import Document, tidy


def translate_advice(t: Translator) -> None:
    model, forecast, points = t.model, t.model.forecast, t.section("reference_points")
    first, last = model.data.years
    years = [
        int(np.clip(first if year == -999 else last + year if year <= 0 else year, first, last))
        for year in forecast.ranges
    ]
    biology, selectivity, rates = (sorted(years[place : place + 2]) for place in (0, 2, 4))
    points |= {"biology_years": biology if model.weights is not None else None, "selectivity_years": selectivity}
    fleets = {number: model.fleet_names[number] for number, fleet in enumerate(model.data.fleets, 1) if fleet.fishes}
    if forecast.relative_f:
        points["relative_rates"] = {
            name: tidy(sum(row[2] for row in forecast.relative_f if row[1] == n)) for n, name in fleets.items()
        }
    elif any(catch and rates[0] <= year <= rates[1] for (_, year, _), (catch, _) in model.catch.items()):
        points["rate_years"] = rates
    spr = int(np.clip(round(100 * forecast.spr_target), 1, 99))
    # The SPR at which the equilibrium is the biomass target.
    h = model.control.stock_recruit[1].value
    at_target = int(np.clip(round(100 * (forecast.biomass_target * (5 * h - 1) + 1 - h) / (4 * h)), 1, 99))
    references = {1: f"F{spr}%", 2: "Fmsy", 3: f"F{at_target}%"}
    points |= {"spr_percent": [spr], "proxy": None if forecast.msy_basis == 2 else references.get(forecast.msy_basis)}
    if 3 in (forecast.msy_basis, forecast.kind):
        t.result.differs(
            f"The biomass target of {forecast.biomass_target:g} is stated as F{at_target}%, which gives it at a "
            f"steepness of {h:.3g}."
        )
    t.result.differs(
        "MSY is in landed weight, where SS3's is in dead weight, so it is less by any dead discards. It keeps the "
        "fitted stock-recruit curve whatever the biology of `biology_years`. The limit in the risk table is 0.2 B0 "
        "unless you set it."
    )
    projection = t.section("projection")
    projection["scenarios"] = {"status_quo": {"catch": {"year": last}}}
    if forecast.kind <= 0:
        return
    projection["years"] = max(forecast.years, 1)
    if (policy := _policy(t, references.get(forecast.kind), rates)) is not None:
        projection["scenarios"]["forecast"] = policy
    _translate_catches(t, fleets, projection)


def _policy(t: Translator, reference: str | None, rate_years: list[int]) -> Document | None:
    forecast = t.model.forecast
    t.result.differs(
        "The forecast is a scenario with random recruitment, in which each draw's catch follows its own stock. It "
        "has the benchmarks' selectivity and mix of fleets, and no implementation error or scaling of recruitment."
    )
    if forecast.kind == 5:
        t.result.differs(
            "The forecast at a given F is not carried over, as SS3 sums F in its own way. State each fleet's rate in "
            "a scenario."
        )
        return None
    if (
        reference is None
        or not forecast.rule
        or not 0 <= forecast.limit < forecast.trigger <= 1
        or forecast.trigger < 0.01
    ):
        buffer = forecast.buffers[-1] if forecast.rule else 1
        return {
            "harvest_rate": {
                "reference": reference,
                "years": None if reference else rate_years,
                "multiplier": None if buffer == 1 else buffer,
            }
        }
    t.result.differs(
        "The control rule lowers the rate of fishing in a straight line between its breakpoints, and its buffer is "
        "the last year's, applied to the rate. SS3's rules 1 and 3 take more between the breakpoints, so their risks "
        "there are higher."
    )
    rule = {
        "reference": reference,
        "trigger": forecast.trigger,
        "limit": forecast.limit,
        "target": forecast.buffers[-1],
    }
    return {"control_rule": rule | {"relative_to": "b_msy" if forecast.rule_anchor == 3 else None}}


def _translate_catches(t: Translator, fleets: dict[int, str], projection: Document) -> None:
    model, rows, fixed = t.model, t.model.forecast.catches, dict[int, dict[str, float]]()
    in_tonnes = [
        row for row in rows if row[4] in (2, 3) and row[2] in fleets and not model.data.fleets[int(row[2]) - 1].counted
    ]
    fishing = {fleet for (fleet, year, _), (catch, _) in model.catch.items() if catch and year == model.years[-1]}
    for year in range(model.years[-1] + 1, model.horizon + 1):
        own = [row for row in in_tonnes if row[0] == year]
        if not own or not fishing <= {row[2] for row in own}:
            break
        fixed[year] = {name: tidy(sum(row[3] for row in own if row[2] == number)) for number, name in fleets.items()}
    if len(fixed) == projection["years"]:
        projection["scenarios"]["forecast"] = {
            "catch": {name: [catch[name] for catch in fixed.values()] for name in fleets.values()}
        }
    elif fixed:
        projection["fixed_catch"] = fixed
    if left := [row for row in rows if row[0] not in fixed and model.years[-1] < row[0] <= model.horizon]:
        t.result.differs(
            f"{len(left)} fixed forecast catches are not carried over, as they are in numbers or F, or leave out a "
            "fleet or an earlier year. State them in tonnes under [projection]."
        )
