"""The fitted age model's curves and time series, for the tables and figures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from baranov.common.arrays import Floats
from baranov.curves.growth.length_weight import CENTIMETRES
from baranov.curves.stock_recruit import beverton_holt, ricker
from baranov.models.age.data import INITIAL_CATCH_CV, AgeData
from baranov.models.age.deviations import years_in
from baranov.models.age.drawn import Drawn
from baranov.models.age.reference_points import Equilibrium
from baranov.models.age.weights import SPAWNING
from baranov.models.stock import Curve, FittedRecruitment, LongRun, ReferencePoints, StockRecruit
from baranov.models.yields import rates_to_draw

_AGE = "Age (years)"
# Enough for a 95% band.
_DRAWN = 1000


def fitted_recruitment(drawn: Drawn) -> FittedRecruitment:
    data, dynamics, found = drawn.data, drawn.dynamics(slice(None)), []
    first = min(
        (one.year_classes.first_random_year for one in data.stocks if one.year_classes), default=int(data.years[-1]) + 1
    )
    for stock in data.stocks:
        if (classes := stock.year_classes) is None:
            found.append(FittedRecruitment(first))
            continue
        years, key = years_in(classes.stated.years), "sigma_r" if classes.stated.cv_r is None else "cv_r"
        multipliers = np.broadcast_to(dynamics.multipliers(stock, years), (drawn.count, len(years)))
        sigma = np.broadcast_to(dynamics.values[classes.sigma][..., 0], drawn.count)
        found.append(FittedRecruitment(first, years, multipliers, sigma, f"{classes.key}.{key}"))
    return replace(found[0], others=found[1:])


def initial_catch_cautions(data: AgeData, draws: Mapping[str, Floats], points: ReferencePoints) -> list[str]:
    """A catch below MSY is in equilibrium at two rates, and one above it at none."""
    cautions, starts = [], [(one, one.start) for one in data.fishing.removals if one.start and one.start.initial_catch]
    for fleet in dict.fromkeys(one.fleet for one, _ in starts):
        own = [(one, start) for one, start in starts if one.fleet == fleet]
        stated, fitted = (
            sum(start.initial_catch or 0 for _, start in own),
            float(np.median(draws["initial_catch"][:, fleet])),
        )
        if abs(np.log(fitted / stated)) > 2 * (own[0][1].initial_catch_cv or INITIAL_CATCH_CV):
            cautions.append(
                f"{own[0][0].start_key}.initial_catch is {stated:,.0f}, but the fitted equilibrium yields "
                f"{fitted:,.0f}. No stock that fits the other data could sustain that catch: check it."
            )
    at_two_rates = starts and any(stock.stated.steepness_at_start is not False for stock in data.stocks)
    if at_two_rates and (heavy := np.mean(draws["initial_ssb"] < points.b_msy)) > 0.05:
        cautions.append(
            f"Two rates of fishing give the initial catch, and {heavy:.0%} of draws start at the heavier, below B_MSY. "
            f"If you know which it was, bound it with a prior on initial_{'f' if data.fishing.baranov else 'harvest_rate'}."
        )
    return cautions


def trajectories(drawn: Drawn, draws: Mapping[str, Floats], biomass: Floats, rates: Floats) -> dict[str, Curve]:
    """A fleet's biomass is the mean over its seasons, and its rate the sum."""
    data, years, by_fleet = drawn.data, drawn.data.ssb_years, drawn.data.fishing.by_fleet
    curves = {"recruits": Curve("Recruits", "fish", "Year", years, draws["recruits"], drawn["r0"].sum(axis=1))}
    for stock in data.stocks:
        if (multipliers := draws.get(f"{stock.prefix}recruitment_multiplier")) is not None:
            ending, whose = (f"_{stock.name}", f", {stock.name}") if len(data.stocks) > 1 else ("", "")
            curves[f"recruitment_multiplier{ending}"] = Curve(
                f"Recruits / expected recruits{whose}", "", "Year", years, multipliers
            )
    mean = by_fleet / by_fleet.sum(axis=0)
    unfished = (
        drawn.per_recruit(["biomass"], np.zeros(len(by_fleet)))["biomass"] @ mean * drawn["r0"]
        if len(data.stocks) == 1
        else None
    )
    for f, (fleet, own) in enumerate(zip(data.fleets, np.moveaxis(biomass @ mean, 2, 0), strict=True)):
        level = None if unfished is None else unfished[:, f]
        curves[f"exploitable_biomass_{fleet}"] = Curve(f"Exploitable biomass, {fleet}", "t", "Year", years, own, level)
    name, label = (
        ("fishing_mortality", "Fishing mortality") if data.fishing.baranov else ("harvest_rate", "Harvest rate")
    )
    for fleet, own in zip(data.fleets, np.moveaxis(rates @ by_fleet, 2, 0), strict=True):
        curves[f"{name}_{fleet}"] = Curve(f"{label}, {fleet}", "per year", "Year", data.years, own)
    return curves


def _by_draw(values: Floats, count: int) -> Floats:
    return np.broadcast_to(values, (count, values.shape[-1]))


def selectivities(drawn: Drawn) -> list[Curve]:
    """Every gear's curves, and those of movement, in the last year."""
    data, schedules, last, found = drawn.data, drawn.dynamics(slice(None)).schedules, drawn.data.years[-1:], []
    of_biology = {name for life in data.biology.lives for name in (life.maturity, life.mortality_curve)}
    for name, form in data.curves.forms.items():
        if name in of_biology or (
            form.form == "flat" and not form.flexible and len(data.curves.forms) > len(data.fleets) + len(data.surveys)
        ):
            continue
        label = f"{name}, {last[0]}" if np.ptp(data.curves.pattern([name], data.years)) else name
        unit = "share of peak" if name in data.curves.rescaled else "share"
        if not form.by_length:
            values, axis, x = schedules.curve_by_age(name, last), _AGE, data.biology.ages
        else:
            x = _lengths(drawn) if data.biology.edges is None else data.biology.middles
            values, axis = data.curves.at(name, x, schedules.values, last), f"Length ({data.biology.unit})"
        found.append(Curve(label, unit, axis, x, _by_draw(values[..., 0, :], drawn.count)))
    return found


def _lengths(drawn: Drawn) -> Floats:
    schedules = drawn.dynamics(slice(0, 1)).schedules
    return np.linspace(
        0, 1.2 * max(schedules.length(life, None)[0].max() for life in drawn.data.biology.lives if life.has_length), 61
    )


def schedules(drawn: Drawn) -> list[Curve]:
    data, biology = drawn.data, drawn.data.biology
    own, found = drawn.dynamics(slice(None, None, max(drawn.count // _DRAWN, 1))).schedules, []
    span = data.settings.reference_points.biology_years
    years, season = data.years[-1:] if span is None else years_in(span), data.cycle.spawning.season
    lives = list(dict.fromkeys(biology.lives))
    for life in lives:
        members = [c for c, one in enumerate(biology.lives) if one is life]
        shared = set.intersection(*(set(data.categories.members[c]) for c in members))
        labels = [label for label in data.categories.members[members[0]] if label in shared] or [
            data.categories.names[c] for c in members
        ]
        rows: list[tuple[str, str, Floats]] = []
        if life.has_length:
            rows.append(("Length", "cm", own.length(life, None)[0] * CENTIMETRES[biology.unit]))
        if life.has_weight:
            rows.append(("Weight", "kg", 1000 * own.weight(life, None)))
        spawner = next((c for c in members if c in data.stocks[data.stock_of[c]].spawners), None)
        if spawner is not None and (source := data.spawning_source):
            table = 1000 * biology.weights.tonnes(source, season, spawner, years).mean(axis=0)
            rows.append(("Spawning output" if source == SPAWNING else "Weight at spawning", "kg", table))
        if spawner is not None and data.spawning_source != SPAWNING:
            rows.append(("Maturity", "share", own.maturity(life, None)))
        yearly = sum(share * own.mortality(life, s) for s, share in enumerate(data.year.mortality))
        rows.append(("Natural mortality", "per year", np.asarray(yearly)))
        whose = f", {' '.join(labels)}" * (len(lives) > 1)
        found += [Curve(name + whose, unit, _AGE, biology.ages, np.atleast_2d(values)) for name, unit, values in rows]
    return found


def stock_recruit(drawn: Drawn, recruits: Floats, ssb: Floats) -> StockRecruit:
    """For several stocks, their sum, with each expected as if all were at one depletion."""
    data, lag, b0 = drawn.data, drawn.data.cycle.lag, drawn["b0"].sum(axis=1)

    def expected(spawners: float) -> Floats:
        curves = [
            (ricker if stock.stated.curve == "ricker" else beverton_holt).relative_recruits for stock in data.stocks
        ]
        return np.sum(
            [drawn["r0"][:, s] * curve(spawners / b0, drawn["steepness"][:, s]) for s, curve in enumerate(curves)],
            axis=0,
        )

    return StockRecruit(
        Curve("Recruits", "fish", "Year", data.years[lag:], recruits[:, lag:-1]),
        ssb[:, : -lag - 1],
        expected,
        "Expected",
    )


def long_run(equilibria: list[Equilibrium], at_msy: Floats) -> LongRun:
    first = equilibria[0]
    rates, draws = rates_to_draw(at_msy, first.cap)
    catch, ssb = first.per_recruit(rates, draws, "catch", "ssb")
    recruits = np.stack([one.recruits(ssb[..., s], draws) for s, one in enumerate(equilibria)], axis=-1)
    weights = np.maximum(recruits, 1e-9 * first.drawn["r0"][draws])
    total = recruits[..., 0] if len(equilibria) == 1 else weights.sum(axis=-1)
    when = (
        "per year"
        if len(first.drawn.data.year) == 1 or not first.drawn.data.year.is_stated
        else "in its hardest season"
    )
    each = (np.average(values, axis=-1, weights=weights) for values in (catch, ssb))
    return LongRun(f"Harvest rate of the most fished age ({when})", rates, at_msy, total, *each)
