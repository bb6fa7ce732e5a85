"""Per-recruit reference points and MSY, solved for each draw."""

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import of_draws, spans
from baranov.models.length.population import Population
from baranov.models.length.summaries import catches
from baranov.models.stock import Quantity, ReferencePoints
from baranov.models.yields import maximise_yield, per_recruit_reference

# The last year's natural mortality or weights are odd if they differ by this share from the mean of the years before.
_ODD, _USUAL_YEARS = 0.1, 5


def per_recruit_rate(population: Population, name: str) -> Floats:
    """Fmax, F0.1 or an F%SBR. NaN where a draw has none up to the maximum F."""
    share = int(name[1:-1]) / 100 if name.endswith("%") else None
    # Where other fleets alone take spawning below the share, even a closure is too much.
    spent = np.zeros(population.size, dtype=bool) if share is None else population.spr(0.0) <= share

    def curves(f: Floats, draw: Floats) -> tuple[Floats, Floats]:
        if share is None:
            each = population.per_recruit(f, draw)
            return each.catch, each.ssb
        # The search takes the value at zero as that of the unfished stock.
        spr = np.where((f == 0) & ~spent[draw.astype(int)], 1.0, population.spr(f, draw))
        return spr, spr

    return np.where(spent, 0.0, per_recruit_reference(name, curves, population.size, population.highest))


def per_recruit_rates(population: Population) -> dict[str, Floats]:
    """Those that the assessment asks for, by name."""
    data = population.data
    percentages = set(data.settings.reference_points.sbr_percent)
    if data.proxy and data.proxy.endswith("%"):
        percentages.add(int(data.proxy[1:-1]))
    names = ["Fmax", "F0.1", *(f"F{percent}%" for percent in sorted(percentages))]
    return {name: per_recruit_rate(population, name) for name in names}


def column_name(rate: str) -> str:
    """'Fmax', 'F0.1' and 'F40%' as f_max, f_0.1 and f_40_sbr."""
    return f"f_{rate[1:].replace('%', '_sbr')}"


def reference_points(population: Population, rates: dict[str, Floats]) -> ReferencePoints:
    data, highest, proxy = population.data, population.highest, population.data.proxy
    recruits, cautions, others = population.draws["mean_recruitment"], _odd_last_year(population), {}
    if proxy is None:
        f_msy, recruits = _true_msy(population)
        definition = "MSY with Beverton-Holt recruitment"
        basis = "MSY is the greatest equilibrium catch with Beverton-Holt recruitment."
        if at_limit := np.mean(f_msy == highest):
            cautions.append(
                f"In {of_draws(at_limit)}, yield is still rising at the maximum F of {highest:g}, "
                "so MSY and B_MSY are those at that F."
            )
    else:
        f_msy = np.nan_to_num(rates[proxy], nan=highest)
        if not f_msy.all():
            raise data.context.error(
                "reference_points.proxy",
                f"in {of_draws(np.mean(f_msy == 0))} the other fleets alone fish harder than {proxy}, which leaves "
                "the fishery no F. Add their catch to the fishery's, or choose other reference_points.removal_years.",
            )
        years = spans(data.years[1:][data.recruitment_weights > 0])
        definition = f"{proxy} proxy at mean recruitment"
        basis = (
            f"There is no stock-recruit curve, so {proxy} stands for F_MSY. MSY, B_MSY and B0 are the mean "
            f"recruitment of {years} times the yield or spawning biomass per recruit."
        )
    basis += (
        f" Selectivity and weights are those of {data.years[-1]}, and natural mortality that of "
        f"{spans(data.years[data.mortality_weights > 0])}."
    )
    if data.settings.reference_points.spawning_output == "eggs":
        basis += " SPR and each F% are by eggs per recruit."
    if data.removals:
        basis += (
            f" Other fleets ({', '.join(one.name for one in data.removals)}) go on at their mean F of "
            f"{spans(data.years[data.removal_weights > 0])}, under every policy. Their catch is no part of MSY or of "
            "any scenario, and B0 is without it."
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
    taken = catches(population.future, at_msy.numbers, f_msy)
    if data.settings.fleet.retention is not None or (data.fishery.catch > data.fishery.landings).any():
        basis += " MSY and every catch, those of the scenarios too, include the discards that die."
        others["msy_landings"] = Quantity("Landings at MSY", "t per year", recruits * taken["landings"])
    if data.settings.fleet.retention is not None:
        cautions.append(
            "MSY and every catch in the advice are landings plus the discards that die. At F_MSY, "
            f"{np.median(taken['landings'] / at_msy.catch):.0%} of that is landed: lower a quota on landings to match."
        )
    if data.removals:
        others["msy_other_removals"] = Quantity(
            "Other fleets' removals at MSY", "t per year", recruits * taken["other_removals"]
        )
    return ReferencePoints(
        msy, recruits * at_msy.ssb, f_msy, basis, others, cautions, definition, proxy is not None, f_msy == highest
    )


def _odd_last_year(population: Population) -> list[str]:
    """The future takes its natural mortality and catch weights from the last year, unless the file says otherwise."""
    data, cautions = population.data, []
    yearly = {"weight_factor": (data.fishery.weight_factor, "Check that year's value in the catch table.")}
    if data.settings.reference_points.natural_mortality_years is None:
        rates = np.median(population.draws["natural_mortality"], axis=0)
        yearly["natural mortality"] = rates, "Choose the years in reference_points.natural_mortality_years."
    for name, (values, remedy) in yearly.items():
        usual, years = values[-_USUAL_YEARS - 1 : -1].mean(), spans(data.years[-_USUAL_YEARS - 1 : -1])
        if abs(values[-1] / usual - 1) > _ODD:
            cautions.append(
                f"The reference points and projections use the {name} of {data.years[-1]}, {values[-1]:.3g}, "
                f"which is unlike the {usual:.3g} of {years}. {remedy}"
            )
    return cautions


def _true_msy(population: Population) -> tuple[Floats, Floats]:
    """F_MSY and the recruitment there."""

    def equilibrium_yield(f: Floats, draw: Floats) -> Floats:
        each = population.per_recruit(f, draw)
        return each.catch * population.equilibrium_recruits(each.ssb, draw)

    f_msy = maximise_yield(equilibrium_yield, population.size, population.highest)
    return f_msy, population.equilibrium_recruits(population.per_recruit(f_msy).ssb)
