"""A Stock Synthesis model's recruitment."""

import math

import numpy as np

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit.beverton_holt import relative_recruits
from baranov.formats.ss3.biology import area_name
from baranov.formats.ss3.parameters import Translator
from baranov.formats.translation import Document, Estimated, Overruled, tidy


def bias_adjustment(t: Translator, year: int) -> float:
    """The share of sigma_R^2 / 2 that SS3's optimiser takes off a year's deviation."""
    *corners, most = t.model.control.deviations.ramp
    if most < 0:
        return float(most == -1 or (most == -2 and year <= t.model.data.years[1]))
    first, rise, fall, last = corners
    ramp = min(
        (year - first) / max(rise - first, 1e-9), 1, (last - year) / max(last - fall, 1e-9) if year > fall else 1
    )
    return most * max(ramp, 0) * (year <= t.model.data.years[1])


def translate_recruitment(t: Translator) -> None:
    data, control, stock = t.model.data, t.model.control, t.section("recruitment")
    log_r0, steepness, _, regime, _ = control.stock_recruit
    # SS3 counts thousands of fish.
    excess = t.recruit_excess = _count_recruits(t)
    stock["r0"] = {"base": {"log": t.plain(log_r0)}, "times": tidy(1000 * excess)}
    if log_r0.law not in (3, 4, 5):
        stock["r0"] = {"log": t.plain(log_r0, math.log(1000 * excess))}
        t.result.comments["recruitment"] = "R0 is in fish, so its log is SS3's plus ln 1000."
    stock["steepness"] = t.flexible(steepness, 0.2, 1)
    stock["lag"] = int(t.model.settlement_month < data.spawning_month)
    stock["steepness_at_start"] = None if control.steepness_at_start or not control.initial_f else False
    stock["spawners"] = "female" if data.sexes == 2 else None
    stock["spawning_share"] = t.fixed(control.female_fraction, "a female fraction") if data.females_spawn else None
    stock["shares"] = _shares(t) or None
    if not t.is_zero(regime):
        stock["regime"] = t.flexible(regime)
        _translate_initial_regime(t, stock["regime"])
    if control.deviations.kind:
        stock["deviations"] = _deviations(t, excess)
    first, lag = data.years[0], stock["lag"]
    t.result.on_year_classes = lambda ssb, b0: dict(enumerate(spawners_added(ssb, b0, steepness.value), first + lag))
    t.result.differs(
        "SS3 adds 0.1 to spawning output in its stock-recruit curve, and we do not. `values.csv` allows for that in "
        "the year classes. If spawning output is a small number, under about 100, a depleted stock expects fewer "
        "recruits here."
    )
    if stock["lag"]:
        t.result.differs("Recruits settle in the year after their spawning, and are named here by that later year.")


def _count_recruits(t: Translator) -> float:
    """SS3 carries recruits back to the start of their season at that season's M in its equilibria, but at the
    spawning season's in its years. Ours is the second, and the factor returned puts R0 where the equilibria are SS3's.
    """
    table, timing = t.result.tables.get("natural_mortality"), t.section("timing")
    if table is None or "season" not in table or not timing["recruits_counted"]:
        return 1.0
    rates, season = (
        table[table["age"] == 0].groupby("season")["natural_mortality"].first(),
        t.model.place_of(t.model.settlement_month)[0],
    )
    settling, spawning = rates[t.model.season_names[season]], rates[timing["spawning"]["step"]]
    excess = math.exp((settling - spawning) * timing["recruits_counted"] * t.model.lengths[season])
    timing["recruits_counted"] = tidy(timing["recruits_counted"] * spawning / settling)
    if excess != 1:
        t.result.differs(
            "Recruits die before they settle at one rate throughout, where SS3 has one for its equilibria and "
            f"another for its years. R0 is {excess:.4f} times SS3's, so that B0 is the same, and the year classes "
            "make up the difference."
        )
    return excess


def spawners_added(ssb: Floats, b0: float, steepness: float) -> Floats:
    """By year: the factor on recruits from the 0.1 that SS3 adds to spawning output in its stock-recruit curve."""
    return relative_recruits((ssb + 0.1) / b0, steepness) / relative_recruits(ssb / b0, steepness)


def _shares(t: Translator) -> Document:
    control, female, shares = t.model.control, t.model.control.female_fraction, dict[str, object]()
    if t.model.data.sexes == 2 and (female.estimated or female.initial != 0.5):
        shares = {"female": t.flexible(female), "male": {"base": "share_female", "times": -1, "plus": 1}}
    for number, row in enumerate(control.settlements if t.model.data.areas > 1 else ()):
        line = {2: control.shares[int(row[2]) :], 3: control.shares[number:], 4: []}[control.share_method][:1]
        shares[str(area_name(t, row[2]))] = {"log": t.flexible(line[0])} if line else 1
    return shares


def _translate_initial_regime(t: Translator, stated: object) -> None:
    """SS3 adds a normal score on the regime of the year before the first, which becomes that block's prior."""
    control, (_, _, sigma, regime, _) = t.model.control, t.model.control.stock_recruit
    before, weight = t.model.data.years[0] - 1, control.lambdas.get((18, 1), (1.0,))[0]
    blocks = stated.get("blocks", []) if isinstance(stated, dict) else []
    if regime.estimated or regime.initial or regime.deviation_link:
        t.refuse(regime, "a regime that is not zero outside its blocks")
    for block, line in zip(blocks, regime.blocks, strict=True):
        if not (block["years"][0] <= before <= block["years"][1] and line.estimated and weight):
            continue
        if line.law not in (0, 6) or regime.block_function == 0:
            t.refuse(line, "an initial regime with a prior that is not normal, or that multiplies")
            continue
        lines = control.sexes[0].mortality
        mortality = lines[-1].initial if lines else control.mortality_values[0][t.model.data.oldest // 2]
        ours, theirs = weight * ((1 / mortality - 0.5) / sigma.initial) ** 2, line.sd**-2 if line.law else 0.0
        block["value"] |= {
            "prior": "normal",
            "mean": tidy(line.prior * theirs / (ours + theirs)),
            "sd": tidy((ours + theirs) ** -0.5),
        }
        t.result.differs(
            "SS3's score on the initial regime is that block's prior here. Its sd rests on the starting values of M "
            "and sigma_R, and does not follow their estimates."
        )


def _deviations(t: Translator, excess: float) -> Estimated | None:
    model, stated, line = t.model, t.model.control.deviations, t.model.control.stock_recruit[2]
    (first, last), later = model.data.years, int(model.settlement_month < model.data.spawning_month)
    sigma, phases = line.initial, {"early": stated.early_phase, "main": stated.phase, "late": stated.late_phase or 1}
    strengths, by_year = dict[int, float](), dict[int, object]()
    for era, years in model.eras.items():
        for year in years:
            if (entry := year + later * (year >= first)) > last:
                continue
            estimate = stated.estimates.get(year, 0.0)
            if phases[era] <= 0:
                by_year[entry] = fixed = Overruled(f"{math.exp(stated.values.get(year, 0) - sigma**2 / 2):.6g}")
                fixed.value = math.exp(estimate)
                continue
            strength = math.exp(estimate - bias_adjustment(t, year) * line.value**2 / 2) / (
                excess if year >= first else 1
            )
            if era == "late" and stated.late_weight != 1:
                variance = sigma**2 / max(stated.late_weight, 1e-2)
                law = {
                    "prior": "lognormal",
                    "mean": tidy(math.exp((variance - sigma**2) / 2)),
                    "cv": tidy(math.sqrt(math.expm1(variance))),
                }
                by_year[entry] = Estimated(law, strength)
            else:
                strengths[entry] = strength
    if not (every := [*strengths, *by_year]):
        return None
    by_year |= dict.fromkeys(set(range(min(every), max(every))) - set(every), 1.0)
    table: Document = {
        "years": [min(every), max(every)],
        "sigma_r": t.plain(line),
        "by_year": dict(sorted(by_year.items())) or None,
    }
    if not line.estimated and np.abs(stated.bounds).min() < 4 * sigma:
        table["bounds"] = [tidy(math.exp(bound - sigma**2 / 2)) for bound in stated.bounds]
    t.result.differs(
        "Each year class is lognormal with a mean of one, as in SS3's MCMC, and there is no bias ramp. So the mode "
        "differs from SS3's estimate where the ramp is below one, and the posterior does not. `values.csv` gives "
        "each deviation as the multiplier that makes recruitment the same as SS3's."
    )
    if stated.kind == 1:
        t.result.differs(
            "The main recruitment deviations need not sum to zero. R0 is then the mean of their law, and not of these "
            "years, which widens its interval and can move depletion by some per cent."
        )
    if fixed_years := sorted(year for year, value in by_year.items() if isinstance(value, Overruled)):
        t.result.differs(
            f"SS3 fixes the deviations of {fixed_years[0]} to {fixed_years[-1]}, and its MCMC takes the whole bias "
            f"adjustment off them, so `recruitment.deviations.by_year` holds them at {math.exp(-(sigma**2) / 2):.3g} "
            "times the expected recruitment. That is SS3's posterior, and it is low, with no uncertainty. Remove "
            "those years to have them estimated."
        )
    return Estimated(table, strengths if model.has_estimates else None)
