"""Stock Synthesis's recruitment deviations, as year classes with a mean of one."""

import math

from baranov.common.errors import spans
from baranov.formats.ss3.parameters import RECRUITMENT, Translator
from baranov.formats.translation import Document, Estimated, Overruled, tidy

# Bounds this many sds from the middle are left out.
_FAR = 4


def bias_adjustment(t: Translator, year: int) -> float:
    """The share of sigma_R^2 / 2 that SS3's optimiser takes off a year's deviation."""
    *corners, most = t.model.control.deviations.ramp
    if most < 0:
        return float(most == -1 or (most == -2 and year <= t.model.data.years[1]))
    first, rise, fall, last = corners
    rising = (year - first) / max(rise - first, 1e-9)
    falling = (last - year) / max(last - fall, 1e-9) if year > fall else 1
    return most * max(min(rising, falling, 1), 0) * (year <= t.model.data.years[1])


def translate_deviations(t: Translator, excess: float) -> Estimated | None:
    """`excess` is our R0 over SS3's, thousands apart."""
    model, stated, line = t.model, t.model.control.deviations, t.model.control.stock_recruit[2]
    (first, last), sigma = model.data.years, line.initial
    if not 0 < sigma < 6 or max(map(abs, [0, *stated.values.values(), *stated.estimates.values()])) > 50:
        t.refuse(line, "recruitment deviations that are huge, or whose sigma_R is not between 0 and 6")
        return None
    phases = {"early": stated.early_phase, "main": stated.phase, "late": stated.late_phase or 1}
    weights = dict.fromkeys(phases, model.control.weight(RECRUITMENT)) | {"late": stated.late_weight}
    strengths, by_year, main = dict[int, float](), dict[int, object](), list[int]()
    for era, years in model.eras.items():
        for year in years:
            if (entry := year + model.lag * (year >= first)) > last:
                continue
            if era == "main":
                main.append(entry)
            share = bias_adjustment(t, year) * (phases[era] > 0)
            t.year_class_factors[year] = math.exp(-share * line.value**2 / 2) / (excess if year >= first else 1)
            strength = math.exp(stated.estimates.get(year, 0.0)) * t.year_class_factors[year]
            if not 0 < phases[era] <= model.starter.phases:
                by_year[entry] = Overruled.by(strength, math.exp(stated.values.get(year, 0) - sigma**2 / 2))
            elif weights[era] != weights["main"]:
                by_year[entry] = Estimated(_weighted_law(t, weights[era]), strength)
            else:
                strengths[entry] = strength
    if not (every := [*strengths, *by_year]):
        return None
    by_year |= dict.fromkeys(set(range(min(every), max(every))) - set(every), 1.0)
    line.lower = max(line.lower, 0.0)
    table: Document = {"years": [min(every), max(every)], "sigma_r": t.plain(line), "mode_scale": "log"}
    if weights["main"] != 1:
        table["prior"] = _weighted_law(t, weights["main"])
    elif not line.estimated and min(map(abs, stated.bounds)) < _FAR * sigma:
        table["bounds"] = _bounds(t)
    else:
        t.result.differs(
            f"The recruitment deviations are not held between {stated.bounds[0]:g} and {stated.bounds[1]:g}, as their "
            "law seldom goes so far."
        )
    _tell_differences(t, main, [year for year, value in by_year.items() if isinstance(value, Overruled)])
    table["by_year"] = dict(sorted(by_year.items())) or None
    return Estimated(table, strengths if model.has_estimates else None)


def _bounds(t: Translator) -> list[float]:
    control = t.model.control
    half = control.stock_recruit[2].initial ** 2 / 2
    return [float(f"{math.exp(min(max(bound, -100), 100) - half):.6g}") for bound in control.deviations.bounds]


def _weighted_law(t: Translator, weight: float) -> Document:
    """That of a year class whose deviation's score is multiplied by a lambda."""
    line, (lower, upper) = t.model.control.stock_recruit[2], _bounds(t)
    if line.estimated:
        t.refuse(line, "an estimated sigma_R, with a lambda or a late weight on the deviations")
    if weight < line.initial**2 / 36:
        # The law is then nearly flat between the bounds.
        return {"prior": "log_uniform", "lower": lower, "upper": upper}
    variance = line.initial**2 / weight
    mean, cv = math.exp((variance - line.initial**2) / 2), math.sqrt(math.expm1(variance))
    return {"prior": "lognormal", "mean": tidy(mean), "cv": tidy(cv), "lower": lower, "upper": upper}


def _tell_differences(t: Translator, main: list[int], fixed_years: list[int]) -> None:
    """The years are those in which the year classes enter."""
    control, line = t.model.control, t.model.control.stock_recruit[2]
    t.result.differs(
        "Each year class is lognormal with a mean of one, as in SS3's MCMC, and there is no bias ramp. So the mode "
        "differs from SS3's estimate where the ramp is below one, and the posterior does not. `values.csv` gives each "
        "deviation as the multiplier that makes recruitment the same as SS3's."
    )
    if control.deviations.kind == 1 and main:
        t.result.differs(
            "The main recruitment deviations need not sum to zero. R0 is then the mean of their law, and not of these "
            "years. That widens its interval, and can move B0 and depletion by a quarter or more. To tie R0 to these "
            f"years, much as SS3 does, add `standardise = [{main[0]}, {main[-1]}]` to `recruitment.deviations`."
        )
    if line.estimated and not control.sd_offset:
        t.result.differs(
            "The deviations keep their term in ln sigma_R, which sd_offset = 0 drops. sigma_R is then smaller."
        )
    if fixed_years:
        t.result.differs(
            f"SS3 fixes the deviations of {spans(fixed_years)}, and its MCMC takes the whole bias adjustment off "
            "them. So `recruitment.deviations.by_year` holds a deviation of zero at "
            f"{math.exp(-(line.initial**2) / 2):.3g} times the expected recruitment. That is SS3's posterior, and it "
            "is low, with no uncertainty. Remove those years to have them estimated."
        )
