"""A Stock Synthesis model's recruitment."""

import math

import numpy as np

from baranov.common.arrays import Floats
from baranov.curves.stock_recruit.beverton_holt import relative_recruits
from baranov.formats.ss3.biology import area_name, breakpoint_rates
from baranov.formats.ss3.deviations import translate_deviations
from baranov.formats.ss3.parameters import PRIORS, REGIME, Translator
from baranov.formats.translation import Document, tidy


def translate_recruitment(t: Translator) -> None:
    data, control, stock = t.model.data, t.model.control, t.section("recruitment")
    log_r0, steepness, sigma, regime, _ = control.stock_recruit
    # SS3 counts thousands of fish.
    excess = _count_recruits(t)
    if log_r0.law in (3, 4, 5):
        stock["r0"] = {"base": {"log": t.plain(log_r0)}, "times": tidy(1000 * excess)}
    else:
        stock["r0"] = {"log": t.plain(log_r0, math.log(1000 * excess))}
        t.result.comments["recruitment"] = "R0 is in fish, so its log is SS3's plus ln 1000."
    stock["steepness"] = t.bounded(steepness, 0.2, 1, "Steepness")
    stock["lag"] = t.model.lag
    stock["steepness_at_start"] = None if control.steepness_at_start or not control.initial_f else False
    stock["spawners"] = "female" if data.sexes == 2 else None
    stock["spawning_share"] = t.fixed(control.female_fraction, "a female fraction") if data.females_spawn else None
    stock["shares"] = _shares(t) or None
    if not t.is_zero(regime):
        stock["regime"] = t.flexible(regime)
        _translate_initial_regime(t, stock["regime"])
    if control.deviations.kind:
        stock["deviations"] = translate_deviations(t, excess)
    if not stock.get("deviations") and 0 <= sigma.initial <= 3:
        t.section("projection")["sigma_r"] = sigma.initial
    if (place := t.model.forecast.scaled_recruitment) and control.deviations.main[1] < data.years[1]:
        t.model.refusals.add(place, "a forecast recruitment option, which also acts on the model's last years")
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
    if table is None or "season" not in table or (timing["recruits_counted"] or 0) <= 0:
        return 1.0
    rates, season = (
        table[table["age"] == 0].groupby("season")["natural_mortality"].first(),
        t.model.place_of(t.model.settlement_month)[0],
    )
    settling, spawning = rates[t.model.season_names[season]], rates[timing["spawning"]["step"]]
    if settling == spawning or settling <= 0:
        return 1.0
    excess = math.exp((settling - spawning) * timing["recruits_counted"] * t.model.lengths[season])
    timing["recruits_counted"] = tidy(timing["recruits_counted"] * spawning / settling)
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
        shares = {
            "female": t.bounded(female, 0, 1, "The female fraction"),
            "male": {"base": "share_female", "times": -1, "plus": 1},
        }
    for number, row in enumerate(control.settlements if t.model.data.areas > 1 else ()):
        line = {2: control.shares[int(row[2]) :], 3: control.shares[number:], 4: []}[control.share_method][:1]
        shares[str(area_name(t, row[2]))] = {"log": t.flexible(line[0])} if line and len(control.settlements) > 1 else 1
    return shares


def _translate_initial_regime(t: Translator, stated: object) -> None:
    """SS3 adds a normal score on the regime of the year before the first, which becomes that block's prior."""
    control, (_, _, sigma, regime, _) = t.model.control, t.model.control.stock_recruit
    before, weight = t.model.data.years[0] - 1, control.weight(REGIME)
    blocks = stated.get("blocks", []) if isinstance(stated, dict) else []
    if regime.estimated or regime.initial:
        t.refuse(regime, "a regime that is not zero outside its blocks and deviations")
    for block, line in zip(blocks, regime.blocks, strict=True):
        if not (block["years"][0] <= before <= block["years"][1] and line.estimated and weight):
            continue
        if line.law in range(1, 6) or regime.block_function == 0:
            t.refuse(line, "an initial regime with a prior that is not normal, or that multiplies")
            continue
        if min(mortality := _middle_aged_mortality(t), sigma.initial) <= 0 or mortality == 2:
            t.refuse(line, "an initial regime with an M or a sigma_R that gives it no score")
            continue
        ours = weight * ((1 / mortality - 0.5) / sigma.initial) ** 2
        theirs = control.weight(PRIORS) / line.sd**2 if line.law > 0 else 0.0
        block["value"] |= {
            "prior": "normal",
            "mean": tidy(line.prior * theirs / (ours + theirs)),
            "sd": tidy((ours + theirs) ** -0.5),
        }
        t.result.differs(
            "SS3's score on the initial regime is that block's prior here. Its sd rests on the starting values of M "
            "and sigma_R, and does not follow their estimates."
        )


def _middle_aged_mortality(t: Translator) -> float:
    """Of females, at the starting values."""
    control, age = t.model.control, t.model.data.oldest // 2
    if control.mortality_option == 1:
        return float(np.interp(age - t.model.birthday, control.mortality_values[0], breakpoint_rates(t, 0)))
    return control.mortality_values[0][age] if control.mortality_option else control.sexes[0].mortality[0].initial
