"""Per-recruit reference points and MSY, solved for each draw."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from baranov.arrays import Floats
from baranov.errors import spans
from baranov.models.length.population import Population
from baranov.models.stock import Quantity, ReferencePoints
from baranov.models.yields import maximise_yield

# Of F, for the slope of the yield curve by central differences.
_STEP = 1e-5


def per_recruit_rates(population: Population) -> dict[str, Floats]:
    """Fmax, F0.1 and each F%SBR by name. NaN where a draw has none up to the maximum F."""
    assessment, highest = population.assessment, population.highest
    draws = np.arange(population.size, dtype=float)

    def catch(f: Floats, draw: Floats) -> Floats:
        return population.per_recruit(f, draw).catch

    def falls_to(share: float, curve: Callable[[Floats, Floats], Floats]) -> Floats:
        """The lowest F at which a curve is down to this share of its value without fishing."""
        target, grid = share * curve(np.zeros_like(draws), draws), highest * np.array([0, 0.01, 0.03, 0.1, 0.3, 1])
        passed = curve(grid[:, None], draws) <= target
        exists, rate = passed.any(axis=0), np.full(len(draws), np.nan)
        after = passed.argmax(axis=0)[exists]
        found = find_root(
            lambda f, draw, level: curve(f, draw) / level - 1,
            (grid[after - 1], grid[after]),
            args=(draws[exists], target[exists]),
            tolerances={"xrtol": 1e-8},
        )
        if not (found.success.all() and (target > 0).all()):
            raise ArithmeticError("The search for a reference point failed. Please report this, with the assessment.")
        rate[exists] = found.x
        return rate

    f_max = maximise_yield(catch, population.size, highest)
    rates = {
        "Fmax": np.where(f_max < highest, f_max, np.nan),
        "F0.1": falls_to(0.1, lambda f, draw: (catch(f + _STEP, draw) - catch(f - _STEP, draw)) / (2 * _STEP)),
    }
    percentages = set(assessment._settings.reference_points.sbr_percent)
    if assessment._proxy and assessment._proxy.endswith("%"):
        percentages.add(int(assessment._proxy[1:-1]))
    for percent in sorted(percentages):
        rates[f"F{percent}%"] = falls_to(percent / 100, lambda f, draw: population.per_recruit(f, draw).ssb)
    return rates


def column_name(rate: str) -> str:
    """'Fmax', 'F0.1' and 'F40%' as f_max, f_0.1 and f_40_sbr."""
    return f"f_{rate[1:].replace('%', '_sbr')}"


def reference_points(population: Population, rates: dict[str, Floats]) -> ReferencePoints:
    assessment, highest, proxy = population.assessment, population.highest, population.assessment._proxy
    recruits, cautions, others = population.draws["mean_recruitment"], [], {}
    if proxy is None:
        f_msy, recruits = _true_msy(population)
        definition = "MSY with Beverton-Holt recruitment"
        basis = "MSY is the greatest equilibrium catch with Beverton-Holt recruitment."
        if at_limit := np.mean(f_msy == highest):
            cautions.append(
                f"In {at_limit:.1%} of draws, yield is still rising at the maximum F of {highest:g}, "
                "so MSY and B_MSY are those at that F."
            )
    else:
        f_msy = np.nan_to_num(rates[proxy], nan=highest)
        years = spans(assessment.years[1:][assessment._recruitment_weights > 0])
        definition = f"{proxy} proxy at mean recruitment"
        basis = (
            f"There is no stock-recruit curve, so {proxy} stands for F_MSY. MSY, B_MSY and B0 are the mean "
            f"recruitment of {years} times the yield or spawning biomass per recruit."
        )
    basis += (
        f" Selectivity and weights are those of {assessment.years[-1]}, and natural mortality that of "
        f"{spans(assessment.years[assessment._mortality_weights > 0])}."
    )

    for name, rate in rates.items():
        label, lacking = f"{name}, fully selected", np.isnan(rate).mean()
        if lacking:
            label += f" ({highest:g} where there is none)"
            cause = "yield per recruit is still rising" if name == "Fmax" else "it is not reached"
            where = "any draw" if lacking == 1 else f"{np.isnan(rate).sum()} of {len(rate)} draws"
            result = f" F_MSY, MSY and B_MSY are those at F = {highest:g} there: choose another proxy."
            cautions.append(
                f"{name} does not exist in {where}: {cause} at the maximum F of {highest:g}."
                + (result if name == proxy else "")
            )
            others[f"p_no_{column_name(name)}"] = Quantity(f"Share of draws with no {name}", "", 0 * f_msy + lacking)
        if lacking < 0.5:
            others[column_name(name)] = Quantity(label, "per year", np.nan_to_num(rate, nan=highest))

    at_msy = population.per_recruit(f_msy)
    msy = recruits * at_msy.catch
    if (assessment._fishery.catch > assessment._fishery.landings).any():
        basis += " MSY and every catch, those of the scenarios too, include the discards that die."
        others["msy_landings"] = Quantity("Landings at MSY", "t per year", msy * assessment._fishery.landed_share)
    return ReferencePoints(
        msy, recruits * at_msy.ssb, f_msy, basis, others, cautions, definition, is_proxy=proxy is not None
    )


def _true_msy(population: Population) -> tuple[Floats, Floats]:
    """F_MSY and the recruitment there. With x = SBR / SBR0, R / R0 = (4 h x - (1 - h)) / ((5 h - 1) x)."""
    unfished, steepness = population.per_recruit(0.0).ssb, population.parameter("steepness")

    def equilibrium(f: Floats, draw: Floats) -> tuple[Floats, Floats]:
        each, number = population.per_recruit(f, draw), draw.astype(int)
        x, h = each.ssb / unfished[number], steepness[number]
        return each.catch, (4 * h * x - (1 - h)) / ((5 * h - 1) * x)

    f_msy = maximise_yield(lambda f, draw: np.multiply(*equilibrium(f, draw)), population.size, population.highest)
    _, share = equilibrium(f_msy, np.arange(population.size, dtype=float))
    return f_msy, share * population.draws["mean_recruitment"]
