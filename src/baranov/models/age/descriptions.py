"""The fitted age model's curves and time series, for the tables and figures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import spans
from baranov.curves.growth.length_weight import CENTIMETRES
from baranov.curves.stock_recruit import beverton_holt, ricker
from baranov.models.age.data import INITIAL_CATCH_CV, AgeData
from baranov.models.age.deviations import years_in
from baranov.models.age.drawn import Drawn
from baranov.models.age.reference_points import Equilibrium
from baranov.models.age.schedules import Schedules
from baranov.models.age.weights import SPAWNING
from baranov.models.stock import Curve, FittedRecruitment, LongRun, ReferencePoints, StockRecruit
from baranov.models.yields import rates_to_draw

type _Row = tuple[str, str, Floats]  # a label, a unit and values by age

_AGE = "Age (years)"
# Enough for a 95% band.
_DRAWN = 1000


def fitted_recruitment(drawn: Drawn) -> FittedRecruitment:
    """That of the first stock, which holds those of any others."""
    data, dynamics, found = drawn.data, drawn.dynamics(slice(None)), []
    firsts = [stock.year_classes.first_random_year for stock in data.stocks if stock.year_classes]
    first = min(firsts, default=int(data.years[-1]) + 1)
    for stock in data.stocks:
        if (classes := stock.year_classes) is None:
            found.append(FittedRecruitment(first))
            continue
        years, key = years_in(classes.stated.years), "sigma_r" if classes.stated.cv_r is None else "cv_r"
        multipliers = np.broadcast_to(dynamics.multipliers(stock, years), (drawn.count, len(years)))
        sigma = np.broadcast_to(dynamics.values[classes.sigma][..., 0], drawn.count)
        found.append(FittedRecruitment(first, years, multipliers, sigma, f"{classes.key}.{key}"))
    return replace(found[0], others=found[1:])


def mean_year_class_cautions(data: AgeData, fitted: FittedRecruitment) -> list[str]:
    """Where the fitted year classes are too strong or too weak to have a mean of one, R0 is not their average.

    Under their law, the mean of n log multipliers is normal about -sigma^2 / 2, with an sd of sigma / sqrt(n).
    """
    cautions = []
    for stock, own in zip(data.stocks, (fitted, *fitted.others), strict=True):
        classes, sigma = stock.year_classes, own.sigma
        if classes is None or sigma is None or classes.stated.standardise or not len(years := classes.estimated_years):
            continue
        multipliers = own.multipliers[:, np.isin(own.years, years)]
        mean = float(np.median(multipliers.mean(axis=1)))
        score = np.median((np.log(multipliers).mean(axis=1) + sigma**2 / 2) * np.sqrt(len(years)) / sigma)
        if abs(mean - 1) > 0.1 and np.sign(mean - 1) * score > 2:
            cautions.append(
                f"The year classes of {spans(years)} average {mean:.2f} times the recruitment that B0 and B_MSY "
                f"assume, which is {'more' if mean > 1 else 'less'} than chance explains. Against their "
                f"own average the stock would look {'worse' if mean > 1 else 'better'}. To see by how much, make a "
                f"run with {classes.key}.standardise = [{years[0]}, {years[-1]}]."
            )
    return cautions


def initial_catch_cautions(data: AgeData, draws: Mapping[str, Floats], points: ReferencePoints) -> list[str]:
    """A catch below MSY is in equilibrium at two rates, and one above it at none."""
    cautions = []
    starts = [(one, one.start) for one in data.fishing.removals if one.start and one.start.initial_catch]
    for fleet in dict.fromkeys(one.fleet for one, _ in starts):
        seasons = [(one, start) for one, start in starts if one.fleet == fleet]
        removal, first = seasons[0]
        stated = sum(start.initial_catch or 0 for _, start in seasons)
        fitted = float(np.median(draws["initial_catch"][:, fleet]))
        if abs(np.log(fitted / stated)) > 2 * (first.initial_catch_cv or INITIAL_CATCH_CV):
            cautions.append(
                f"{removal.start_key}.initial_catch is {stated:,.0f}, but the fitted equilibrium yields "
                f"{fitted:,.0f}. No stock that fits the other data could sustain that catch: check it."
            )
    at_two_rates = starts and any(stock.stated.steepness_at_start is not False for stock in data.stocks)
    if at_two_rates and (heavy := np.mean(draws["initial_ssb"] < points.b_msy)) > 0.05:
        key = "initial_f" if data.fishing.baranov else "initial_harvest_rate"
        cautions.append(
            f"Two rates of fishing give the initial catch, and {heavy:.0%} of draws start at the heavier, below B_MSY. "
            f"If you know which it was, bound it with a prior on {key}."
        )
    return cautions


def trajectories(drawn: Drawn, draws: Mapping[str, Floats], biomass: Floats, rates: Floats) -> dict[str, Curve]:
    """`biomass` and `rates` are by (draw, year, removal).

    A fleet's biomass is the mean over its seasons, and its rate the sum.
    """
    data, years, by_fleet = drawn.data, drawn.data.ssb_years, drawn.data.fishing.by_fleet
    curves = {"recruits": Curve("Recruits", "fish", "Year", years, draws["recruits"], drawn["r0"].sum(axis=1))}
    for stock in data.stocks:
        if (multipliers := draws.get(f"{stock.prefix}recruitment_multiplier")) is not None:
            ending, whose = (f"_{stock.name}", f", {stock.name}") if len(data.stocks) > 1 else ("", "")
            label = f"Recruits / expected recruits{whose}"
            curves[f"recruitment_multiplier{ending}"] = Curve(label, "", "Year", years, multipliers)

    mean_of_seasons, unfished = by_fleet / by_fleet.sum(axis=0), None
    if len(data.stocks) == 1:
        per_recruit = drawn.per_recruit(["biomass"], np.zeros(len(by_fleet)))["biomass"]
        unfished = per_recruit @ mean_of_seasons * drawn["r0"]
    for f, fleet in enumerate(data.fleets):
        own, level = biomass @ mean_of_seasons[:, f], None if unfished is None else unfished[:, f]
        curves[f"exploitable_biomass_{fleet}"] = Curve(f"Exploitable biomass, {fleet}", "t", "Year", years, own, level)

    label = "Fishing mortality" if data.fishing.baranov else "Harvest rate"
    for f, fleet in enumerate(data.fleets):
        name = f"{label.lower().replace(' ', '_')}_{fleet}"
        curves[name] = Curve(f"{label}, {fleet}", "per year", "Year", data.years, rates @ by_fleet[:, f])
    return curves


def selectivities(drawn: Drawn) -> list[Curve]:
    """Every gear's curves, and those of movement, in the last year."""
    data, last, found = drawn.data, drawn.data.years[-1:], []
    schedules = drawn.dynamics(slice(None)).schedules
    of_biology = {name for life in data.biology.lives for name in (life.maturity, life.mortality_curve)}
    many = len(data.curves.forms) > len(data.fleets) + len(data.surveys)
    for name, form in data.curves.forms.items():
        if name in of_biology or (many and form.form == "flat" and not form.flexible):
            continue
        label = f"{name}, {last[0]}" if np.ptp(data.curves.pattern([name], data.years)) else name
        unit = "share of peak" if name in data.curves.rescaled else "share"
        if form.by_length:
            x, axis = _lengths(drawn), f"Length ({data.biology.unit})"
            values = data.curves.at(name, x, schedules.values, last)
        else:
            x, axis, values = data.biology.ages.astype(float), _AGE, schedules.curve_by_age(name, last)
        found.append(Curve(label, unit, axis, x, np.broadcast_to(values[..., 0, :], (drawn.count, len(x)))))
    return found


def _lengths(drawn: Drawn) -> Floats:
    """The middles of the model's length bins, or else a range to a little past the largest mean length."""
    biology = drawn.data.biology
    if biology.edges is not None:
        return biology.middles
    schedules = drawn.dynamics(slice(0, 1)).schedules
    largest = max(schedules.length(life, None)[0].max() for life in biology.lives if life.has_length)
    return np.linspace(0, 1.2 * largest, 61)


def schedules(drawn: Drawn) -> list[Curve]:
    """Growth, spawning and natural mortality by age, once for all the categories that share them."""
    data, biology, found = drawn.data, drawn.data.biology, []
    own = drawn.dynamics(slice(None, None, max(drawn.count // _DRAWN, 1))).schedules
    lives = list(dict.fromkeys(biology.lives))
    for life in lives:
        members = [c for c, one in enumerate(biology.lives) if one is life]
        rows: list[_Row] = []
        if life.has_length:
            rows.append(("Length", "cm", own.length(life, None)[0] * CENTIMETRES[biology.unit]))
        if life.has_weight:
            rows.append(("Weight", "kg", 1000 * own.weight(life, None)))
        if spawners := [c for c in members if c in data.stocks[data.stock_of[c]].spawners]:
            rows += _spawning(data, own, spawners[0])
        yearly = sum(share * own.mortality(life, s) for s, share in enumerate(data.year.mortality))
        rows.append(("Natural mortality", "per year", np.asarray(yearly)))
        whose = f", {_shared_labels(data, members)}" if len(lives) > 1 else ""
        found += [Curve(name + whose, unit, _AGE, biology.ages, np.atleast_2d(values)) for name, unit, values in rows]
    return found


def _spawning(data: AgeData, own: Schedules, category: int) -> list[_Row]:
    life, source, rows = data.biology.lives[category], data.spawning_source, []
    # Spawning output is held in the unit of SSB for each fish, which for weights is tonnes.
    scale, unit = (1000, "kg") if data.ssb_unit.partition(" ")[0] == "t" else (1, "units of SSB a fish")
    if source is not None:
        span = data.settings.reference_points.biology_years
        years = data.years[-1:] if span is None else years_in(span)
        table = data.biology.weights.tonnes(source, data.cycle.spawning.season, category, years).mean(axis=0)
        if source == SPAWNING:
            return [("Spawning output", unit, scale * table)]
        rows.append(("Weight at spawning", "kg", 1000 * table))
    elif life.stated.fecundity is not None:
        rows.append(("Spawning output", unit, scale * own.spawning_output(life, data.cycle.spawning.growth)))
    return [*rows, ("Maturity", "share", own.maturity(life, None))]


def _shared_labels(data: AgeData, members: list[int]) -> str:
    """The labels that some categories all have, such as 'female'; or else their names."""
    labels = data.categories.members
    shared = [label for label in labels[members[0]] if all(label in labels[c] for c in members)]
    return " ".join(shared or [data.categories.names[c] for c in members])


def stock_recruit(drawn: Drawn, recruits: Floats, ssb: Floats) -> StockRecruit:
    """For several stocks, their sum, with each expected as if all were at one depletion."""
    data, lag, b0 = drawn.data, drawn.data.cycle.lag, drawn["b0"].sum(axis=1)

    def expected(spawners: float) -> Floats:
        total = np.zeros(drawn.count)
        for s, stock in enumerate(data.stocks):
            curve = ricker if stock.stated.curve == "ricker" else beverton_holt
            total += drawn["r0"][:, s] * curve.relative_recruits(spawners / b0, drawn["steepness"][:, s])
        return total

    fitted = Curve("Recruits", "fish", "Year", data.years[lag:], recruits[:, lag:-1])
    return StockRecruit(fitted, ssb[:, : -lag - 1], expected, "Expected")


def long_run(equilibria: list[Equilibrium], at_msy: Floats) -> LongRun:
    """For several stocks, their sum at each rate."""
    first, year = equilibria[0], equilibria[0].drawn.data.year
    rates, draws = rates_to_draw(at_msy, first.cap)
    catch, ssb = first.per_recruit(rates, draws, "catch", "ssb")
    recruits = np.stack([one.recruits(ssb[..., s], draws) for s, one in enumerate(equilibria)], axis=-1)
    # A stock that has collapsed adds nothing, and takes nothing away.
    weights = np.maximum(recruits, 1e-9 * first.drawn["r0"][draws])
    total = recruits[..., 0] if len(equilibria) == 1 else weights.sum(axis=-1)
    when = "in its hardest season" if len(year) > 1 and year.is_stated else "per year"
    each = (np.average(values, axis=-1, weights=weights) for values in (catch, ssb))
    return LongRun(f"Harvest rate of the most fished age ({when})", rates, at_msy, total, *each)
