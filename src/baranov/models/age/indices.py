"""Series with one value a year: indices of abundance, and also discards and mean sizes."""

from dataclasses import dataclass, replace

import numpy as np

from baranov.config.priors import Prior
from baranov.data.observations import read_index
from baranov.likelihoods.additive import Additive
from baranov.likelihoods.series import IndexSeries
from baranov.likelihoods.student_t import LogStudentT
from baranov.models.age.fleet_schema import WIDE_CATCHABILITY, Index, Loess
from baranov.models.age.gear import Gear
from baranov.models.age.sources import Haul, Sources

_OF_A_CATCH = ("discards", "discard_share", "fishing_rate")


@dataclass(frozen=True)
class IndexData:
    stated: Index
    series: IndexSeries
    categories: list[int]
    hauls: list[Haul]
    part: str
    # Its own parameters' names, by their keys.
    names: dict[str, str]


def read_survey(sources: Sources, name: str, stated: Index, gear: Gear | None) -> IndexData:
    context, key, catalogue = sources.context, f"indices.{name}", sources.gears.curves.catalogue
    if isinstance(stated.cv, Loess):
        series = read_index(context, name, None, stated.years, loess_span=stated.cv.loess_span)
    else:
        series = read_index(context, name, stated.cv, stated.years, additive=stated.likelihood == "normal")
    given = {
        "catchability": stated.catchability or (WIDE_CATCHABILITY if stated.is_relative else None),
        "process_cv": stated.process_cv or None,
        "extra_sd": stated.extra_sd,
        "power": stated.power,
    }
    names = {
        setting: catalogue.add(f"{name}_{setting}", f"{key}.{setting}", value, may_vary=setting == "catchability")
        for setting, value in given.items()
        if value is not None
    }
    cvs, freedom = np.sqrt(np.expm1(series.sigma**2)), stated.degrees_of_freedom or 0.0
    if stated.likelihood == "normal":
        series = Additive(name, series.years, series.observed, cvs * series.observed, freedom=freedom)
    elif stated.likelihood == "normal_log":
        series = LogStudentT(name, series.years, series.observed, series.sigma, freedom=freedom)
    if isinstance(stated.process_cv, float):
        series = replace(
            series, sigma=np.sqrt(np.log1p(cvs**2 + stated.process_cv**2)) if stated.process_cv else series.sigma
        )
    varies = stated.extra_sd is not None or not isinstance(stated.process_cv, float)
    series = replace(series, spreads=("spread",) * varies, weight=stated.weight or 1.0)
    if (
        isinstance(extra := stated.extra_sd, float | Prior)
        and (extra if isinstance(extra, float) else extra.support[0]) <= -series.sigma.min()
    ):
        raise context.error(
            f"{key}.extra_sd", f"could leave an sd of zero or less. Keep it above {-series.sigma.min():.3g}."
        )
    if gear is None:
        return IndexData(
            stated, series, sources.gears.categories.select(f"{key}.categories", stated.categories), [], "all", names
        )
    hauls = sources.hauls(key, [gear], stated.timing, np.full(len(series.years), -1))
    if stated.measures in _OF_A_CATCH and hauls[0].removals is None:
        raise context.error(
            key, f"measures {stated.measures}, so its selectivity must name a fleet, and any timing one of its seasons."
        )
    if stated.measures in _OF_A_CATCH:
        hauls = [replace(haul, instants=[sources.year.fished(one.season) for one in haul.instants]) for haul in hauls]
    if stated.measures in (None, "abundance") and len(hauls) > 1:
        raise context.error(key, f"needs a timing, as '{gear.fleet}' fishes in several seasons.")
    if stated.measures == "mean_length" and not all(sources.gears.biology.lives[c].has_length for c in gear.categories):
        raise context.error(key, "needs biology.growth, or length_cm in the biology table.")
    if stated.unit == "biomass" and stated.measures != "mean_length":
        sources.gears.need_weights(gear)
    part = "discarded" if stated.measures in ("discards", "discard_share") else stated.part
    return IndexData(stated, series, gear.categories, hauls, sources.part(key, gear, part), names)
