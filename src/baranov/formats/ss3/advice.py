"""A Stock Synthesis model's benchmarks and forecast, as reference points and a scenario."""

import numpy as np

from baranov.formats.ss3.parameters import Translator
from baranov.formats.translation import Document, tidy


def translate_advice(t: Translator) -> None:
    model, forecast, projection = t.model, t.model.forecast, t.section("projection")
    fleets = {number: model.fleet_names[number] for number, fleet in enumerate(model.data.fleets, 1) if fleet.fishes}
    references = _translate_benchmarks(t, fleets)
    projection["scenarios"] = {"status_quo": {"catch": {"year": model.years[-1]}}}
    if forecast.kind <= 0:
        return
    projection["years"] = max(forecast.years, 1)
    if (policy := _policy(t, references.get(forecast.kind))) is not None:
        projection["scenarios"]["forecast"] = policy
    _translate_catches(t, fleets, projection)


def _span(t: Translator, written: list[float]) -> list[int]:
    first, last = t.model.data.years
    years = (first if year == -999 else last + year if year <= 0 else year for year in written)
    return sorted(int(np.clip(year, first, last)) for year in years)


def _percent(share: float) -> int:
    return int(np.clip(round(100 * share), 1, 99))


def _translate_benchmarks(t: Translator, fleets: dict[int, str]) -> dict[int, str]:
    """Returns our reference point for each of the codes for F_SPR, F_MSY and the biomass target."""
    model, forecast, points = t.model, t.model.forecast, t.section("reference_points")
    biology, selectivity, rates = (_span(t, forecast.ranges[place : place + 2]) for place in (0, 2, 4))
    points |= {"biology_years": biology if model.weights is not None else None, "selectivity_years": selectivity}
    if any(row[2] for row in forecast.relative_f):
        points["relative_rates"] = {
            name: tidy(sum(row[2] for row in forecast.relative_f if row[1] == n)) for n, name in fleets.items()
        }
        if len(model.lengths) > 1:
            t.result.differs("A fleet's relative F is shared among the seasons as its last catch was.")
    elif any(catch and rates[0] <= year <= rates[1] for (_, year, _), (catch, _) in model.catch.items()):
        points["rate_years"] = rates
    else:
        t.result.differs("The benchmarks' years of relative F have no catch, so the last catch sets the mix of fleets.")
    # The SPR at which the equilibrium is the biomass target.
    h, spr = float(np.clip(model.control.stock_recruit[1].value, 0.2, 1)), _percent(forecast.spr_target)
    at_target = _percent((forecast.biomass_target * (5 * h - 1) + 1 - h) / (4 * h))
    references = {1: f"F{spr}%", 3: f"F{at_target}%"}
    points |= {"spr_percent": [spr], "proxy": references.get(forecast.msy_basis)}
    if abs(100 * forecast.spr_target - spr) > 1e-6:
        t.result.differs(f"The SPR target of {forecast.spr_target:g} is rounded to {spr}%.")
    if 3 in (forecast.msy_basis, forecast.kind):
        t.result.differs(
            f"The biomass target of {forecast.biomass_target:g} is stated as F{at_target}%, which nearly gives it at a "
            f"steepness of {h:.3g}."
        )
    if model.weights is not None and not model.starter.keeps_virgin_curve and biology[1] > model.years[0]:
        t.result.differs(
            "The reference points keep the fitted stock-recruit curve. SS3 moves the curve's unfished spawning "
            "output to that of `biology_years`. MSY and B_MSY differ by some per cent where those weights are unlike "
            "the first year's."
        )
    t.result.differs(
        "MSY is in landed weight, where SS3's is in dead weight, so it is less by any dead discards. F at a "
        "reference point is that of the most fished age, whatever the F units of starter.ss. The limit in the risk "
        "table is 0.2 B0 unless you set `reference_points.limit`."
    )
    return references | {2: points["proxy"] or "Fmsy"}


def _policy(t: Translator, reference: str | None) -> Document | None:
    forecast = t.model.forecast
    if forecast.kind == 5:
        t.result.differs(
            "The forecast at a given F is not carried over, as SS3 sums F in its own way. State each fleet's rate in a "
            "scenario."
        )
        return None
    t.result.differs(
        "The forecast is a scenario with random recruitment, in which each draw's catch follows its own stock. It has "
        "the benchmarks' selectivity and mix of fleets, and no implementation error or scaling of recruitment."
    )
    buffer = forecast.buffers[-1] if forecast.rule else 1
    slopes = forecast.rule and 0 <= forecast.limit < forecast.trigger <= 1 and forecast.trigger >= 0.01
    if len(set(forecast.buffers)) > 1 and forecast.rule:
        t.result.differs(f"The forecast's buffer is the last year's, {buffer:g}, in every year.")
    if not (reference and slopes and buffer > 0):
        if forecast.rule:
            t.result.differs(
                f"The forecast keeps one rate of fishing, and does not lower it between the control rule's breakpoints "
                f"of {forecast.trigger:g} and {forecast.limit:g}."
            )
        rate: Document = {"reference": reference} if reference else {"years": _span(t, forecast.rate_years)}
        return {"harvest_rate": rate | {"multiplier": None if buffer == 1 else buffer}}
    t.result.differs(
        "The control rule lowers the rate of fishing in a straight line between its breakpoints, and its buffer "
        "applies to the rate. SS3's rules 1 and 3 take more between the breakpoints, so their risks there are higher."
    )
    rule = {"reference": reference, "trigger": forecast.trigger, "limit": forecast.limit, "target": buffer}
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
        by_fleet = {name: [catch[name] for catch in fixed.values()] for name in fleets.values()}
        steady = {name: own[0] for name, own in by_fleet.items() if len(set(own)) == 1}
        projection["scenarios"]["forecast"] = {"catch": by_fleet | steady}
    elif fixed:
        projection["fixed_catch"] = fixed
    carried = [row for row in in_tonnes if row[0] in fixed]
    if any(row[4] == 2 and model.control.by_length[int(row[2]) - 1].discards for row in carried):
        t.result.differs(
            "The fixed forecast catches are dead catch in SS3 and landings here, so any dead discards are taken on "
            "top of them. Lower them under [projection]."
        )
    if left := [row for row in rows if row not in carried and model.years[-1] < row[0] <= model.horizon]:
        t.result.differs(
            f"{len(left)} fixed forecast catches are not carried over, as they are in numbers or F, or leave out a "
            "fleet or an earlier year. State them in tonnes under [projection]."
        )
