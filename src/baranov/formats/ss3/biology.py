"""A Stock Synthesis model's categories, seasons, biology and movement."""

import math

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats
from baranov.formats.ss3.model import SEXES
from baranov.formats.ss3.parameters import Translator
from baranov.formats.ss3.weights import translate_weights
from baranov.formats.translation import Document, tidy

_GROWTH = ("young", "old", "k", "{}", "{}_oldest")


def area_name(t: Translator, area: float) -> str | None:
    return f"area{int(area)}" if t.model.data.areas > 1 else None


def moment(t: Translator, month: float) -> Document:
    season, gone, subseason = t.model.place_of(month)
    return {
        "step": t.model.season_names[season],
        "proportion": tidy(gone),
        "between": "exponential",
        "growth": tidy(subseason - t.model.birthday),
    }


def translate_structure(t: Translator) -> None:
    model, data = t.model, t.model.data
    t.section("categories").update(
        ({"sex": list(SEXES)} if data.sexes == 2 else {})
        | ({"area": [area_name(t, a + 1) for a in range(data.areas)]} if data.areas > 1 else {})
    )
    for name, start, length in zip(model.season_names, model.starts, model.lengths, strict=True):
        t.section("seasons")[name] = {"mortality": tidy(length), "growth": tidy(start + length / 2 - model.birthday)}
    t.result.comments["seasons"] = "Each season's share of M, and what is added to age for the size of the fish caught."
    _translate_timing(t)
    _translate_moves(t)


def _translate_timing(t: Translator) -> None:
    model = t.model
    spawning, (entry, gone, _) = moment(t, model.data.spawning_month), model.place_of(model.settlement_month)
    spawning["proportion"] *= (
        spawning["proportion"] * model.lengths[model.place_of(model.data.spawning_month)[0]] > 1e-4
    )
    if model.recruits_wait:
        entry, gone = entry + 1, gone - 1
        t.section("seasons").setdefault(model.every_season[entry], {"mortality": 0, "growth": tidy(1 - model.birthday)})
        t.result.differs(
            "Recruits settle in the season of their spawning, part of whose fishing comes first. Here they join the "
            "stock at that season's end, less their natural deaths, so age 0 is neither caught nor surveyed in that "
            "season."
        )
    elif gone:
        t.result.differs(
            "Recruits are present from the start of the season in which they settle, so a survey earlier in that "
            "season sees age 0 if its selectivity allows. In SS3 it sees none."
        )
    recruitment = model.every_season[entry] if entry else None
    t.section("timing").update(spawning=spawning, recruitment=recruitment, recruits_counted=tidy(gone) or None)
    if spawning["proportion"] and len(model.lengths) > 1:
        t.result.differs(
            "Mortality before spawning is that of SS3 3.30.23 and later. Earlier releases took too much of it where "
            "spawning falls inside one of several seasons, so their spawning output is smaller."
        )


def _translate_moves(t: Translator) -> None:
    model, control = t.model, t.model.control
    for number, (season, _, source, target, young, old) in enumerate(control.moves):
        following, lines = int(season) % len(model.lengths), control.movement[2 * number : 2 * number + 2]
        youngest = max(
            math.ceil(control.first_moving_age - 1e-9), int(following <= model.place_of(model.settlement_month)[0])
        )
        name = f"{area_name(t, source)}_to_{area_name(t, target)}" + f"_{model.season_names[following]}" * (
            len(model.lengths) > 1
        )
        t.section("movements")[name] = {
            "source": area_name(t, source),
            "target": area_name(t, target),
            "season": model.season_names[following] if len(model.every_season) > 1 else None,
            "odds": True,
            "share": tidy(model.lengths[int(season) - 1]) if len(model.lengths) > 1 else None,
            "ages": [min(youngest, model.data.oldest), model.data.oldest],
            "by_age": {
                "form": "piecewise",
                "log": True,
                "knots": [young, max(old, young + 1e-6)],
                "values": list(map(t.flexible, lines)),
            },
        }
        t.result.differs(
            "Fish move by their age after ageing, in the equilibria as in every year. SS3's equilibria use the age "
            "before, which shifts its unfished stock among the areas by up to one year's movement."
        )


def needs_growth(t: Translator) -> bool:
    data = t.model.data
    conditional = any(t.model.window(row) for row in data.ages.rows if row[2] > 0)
    sized = any(row[2] > 0 for row in (*data.lengths.rows, *data.body_sizes, *data.sizes_at_age))
    return t.model.weights is None or conditional or sized or any(curve.pattern for curve in t.model.control.by_length)


def translate_biology(t: Translator) -> None:
    data, control, biology = t.model.data, t.model.control, t.section("biology")
    biology["ages"] = [0, data.oldest]
    if needs_growth(t):
        biology["length_bins"] = list(data.edges)
    for place in range(data.sexes):
        own = biology if place == 0 else t.section("biology", "categories", "male")
        if needs_growth(t):
            a, b = (t.fixed(line, "weight at length") for line in control.sexes[place].weight)
            own |= {
                "growth": _growth(t, place),
                "length_weight": {"a": a, "b": b, "length_unit": "cm", "weight_unit": "kg"},
            }
            own["plus_group_weight"] = "as_given" if control.plus_group_decay == -998 else None
        _translate_mortality(t, place, own)
    if t.model.weights is None and control.maturity_option not in (4, 5):
        _translate_maturity(t, biology)
    else:
        translate_weights(t)
    by_weight = "fecundity" not in biology and control.maturity_option != 4
    females = data.sexes == 2 or data.females_spawn
    biology["spawning_unit"] = "units of spawning output" if not by_weight else "t of females" if females else None
    t.result.differs(
        "`ssb` is SS3's spawning output, in SS3's unit"
        + (", and so counts females only." if females else ".")
        + " Numbers of fish are given singly, where SS3 gives thousands."
    )


def _related(t: Translator, place: int, lines: str, number: int, name: str, earlier: str | None) -> object:
    """A line of M or growth under the offset method. `earlier` names the same sex's parameter that method 3 scales."""
    line, method = getattr(t.model.control.sexes[place], lines)[number], t.model.control.offset_method
    if method == 3 and earlier is not None:
        return t.scaled("male_" * place + earlier, line)
    if place and method > 1:
        return t.scaled(name, line)
    return name if place and not line.initial and line.phase < 0 else t.flexible(line, 0)


def _growth(t: Translator, place: int) -> Document:
    data, control = t.model.data, t.model.control
    (young, old), decay, spread = (
        control.growth_ages,
        control.plus_group_decay,
        "cv" if control.spread_pattern < 2 else "sd",
    )
    growth: Document = {"form": "two_lengths", "unit": "cm", "young_age": young, "old_age": None if old == 999 else old}
    for number, key in enumerate(part.format(spread) for part in _GROWTH):
        growth[key] = _related(t, place, "growth", number, f"growth_{key}", f"growth_{spread}" if number == 4 else None)
    growth |= {"spread_by": "age" if control.spread_pattern % 2 else "length", "added_sd": control.added_sd or None}
    growth["at_birth"] = (data.edges[0] or 0.001) if young else None
    if decay == -999:
        later = np.arange(data.oldest + 1)
        growth["plus_group_gap"] = tidy(np.average(1 - later / data.oldest, weights=np.exp(-0.2 * later)))
    elif decay > -997:
        growth["plus_group_decay"] = decay
    return growth


def _translate_mortality(t: Translator, place: int, own: Document) -> None:
    model, control = t.model, t.model.control
    option, ages, lines = control.mortality_option, np.arange(model.data.oldest + 1), control.sexes[place].mortality
    if option == 0:
        own["natural_mortality"] = _related(t, place, "mortality", 0, "natural_mortality", None)
        return
    if option == 1 and len(model.lengths) == 1:
        names = [f"natural_mortality_value_{number + 1}" for number in range(len(lines))]
        values = [_related(t, place, "mortality", n, name, names[n - 1] if n else None) for n, name in enumerate(names)]
        own["natural_mortality"] = {
            "form": "piecewise",
            "knots": [knot + model.birthday for knot in control.mortality_values[0]],
            "values": values,
        }
        return
    parts = []
    for season, start in enumerate([*model.starts, 1.0][: len(model.every_season) if len(model.starts) > 1 else 1]):
        early, offset = season < model.place_of(model.settlement_month)[0], start - model.birthday
        if option == 1:
            for line in lines:
                t.fixed(line, "M at breakpoints, in a model with seasons,")
            rates = np.interp(ages + offset, control.mortality_values[0], breakpoint_rates(t, place))
        else:
            rates = np.array(control.mortality_values[place])
            rates = rates + (option == 4) * (offset + early) * np.append(np.diff(rates), 0)
        rates[0] = rates[1] if early and option != 3 else rates[0]
        labels = {"category": SEXES[place]} if model.data.sexes == 2 else {}
        labels |= {"season": model.every_season[season]} if option != 3 and len(model.starts) > 1 else {}
        parts.append(pd.DataFrame({**labels, "age": ages, "natural_mortality": rates}))
    t.result.tables["natural_mortality"] = pd.concat(
        [t.result.tables.get("natural_mortality"), *parts]
    ).drop_duplicates()


def breakpoint_rates(t: Translator, place: int) -> Floats:
    """At their starting values."""
    control = t.model.control
    values = np.array([line.initial for line in control.sexes[place].mortality])
    female = breakpoint_rates(t, 0) if place else values
    if control.offset_method == 3:
        return female[0] * np.exp(np.cumsum(np.append(values[0] * place, values[1:])))
    return female * np.exp(values) if place and control.offset_method == 2 else np.where(values == 0, female, values)


def _translate_maturity(t: Translator, biology: Document) -> None:
    data, control, (middle, slope) = t.model.data, t.model.control, t.model.control.maturity
    if control.maturity_option == 1:
        maturity: Document = {"l50": t.flexible(middle), "slope": t.times(slope, -1)}
    elif control.maturity_option == 2:
        if (rise := -t.fixed(slope, "the slope of maturity by age")) <= 0:
            raise slope.place.error("has maturity that does not rise with age. Give a slope below zero.")
        maturity = {"a50": t.flexible(middle), "ato95": tidy(math.log(19) / rise)}
    elif control.maturity_option == 3:
        maturity = {"form": "free", "ages": [0, data.oldest], "values": list(control.maturity_values)}
    else:
        maturity = {
            "form": "piecewise",
            "by": "length",
            "knots": list(middles(t)),
            "values": list(control.maturity_values),
        }
    biology |= {"maturity": maturity, "first_mature_age": control.first_mature_age or None}
    a, b = (t.fixed(line, "fecundity") for line in control.fecundity)
    form, of = [
        ("quadratic", "weight"),
        ("power", "length"),
        ("power", "weight"),
        ("linear", "length"),
        ("linear", "weight"),
    ][control.fecundity_option - 1]
    if (control.fecundity_option, a, b) not in ((1, 1, 0), (3, 1, 1), (5, 0, 1)):
        biology["fecundity"] = {"form": form, "of": of, "a": a, "b": b}


def middles(t: Translator) -> Floats:
    widths = np.diff(t.model.data.edges)
    return t.model.data.edges + np.append(widths, widths[-1]) / 2
