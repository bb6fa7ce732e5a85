"""Checks that the catch shares and projection scenarios refer to fleets and years that exist."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans, suggest
from baranov.config.context import InputContext
from baranov.config.projection import SAFE_SCENARIO, CatchRule, ProjectionSettings, RateRule, Schedule
from baranov.config.schema import Section, validate
from baranov.models.data import ModelData


def check_fleets(
    context: InputContext, key: str, values: Mapping[str, Any], fleets: Sequence[str], other_keys: Iterable[str] = ()
) -> None:
    """Each fleet must have a value, and no other name."""
    for name in values:
        if name not in fleets:
            raise context.error(key, f"unknown fleet or key '{name}'. {suggest(name, [*fleets, *other_keys])}")
    if lacking := [fleet for fleet in fleets if fleet not in values]:
        raise context.error(key, f"gives nothing for {', '.join(lacking)}. Give each fleet a value, 0 if it is closed.")


def catch_shares(
    context: InputContext, stated: Mapping[str, float] | None, fleets: Sequence[str], catch: Floats
) -> Floats:
    """The fleets' shares of the catch weight at MSY: as stated, or as in the last year with any catch."""
    key = "reference_points.catch_shares"
    fished = np.flatnonzero(catch.sum(axis=1))
    if stated is not None:
        check_fleets(context, key, stated, fleets)
        amounts = np.array([stated[fleet] for fleet in fleets], dtype=float)
    elif len(fleets) == 1:
        amounts = np.ones(1)
    elif not len(fished):
        raise context.error(key, "is missing, and there is no catch to take the shares from. Add it.")
    else:
        amounts = catch[fished[-1]]
        if fished[-1] != len(catch) - 1:
            context.info(f"MSY uses the fleets' shares in {context.years[fished[-1]]}, the last year with any catch.")
    return amounts / amounts.sum()


def check_scenarios(context: InputContext, projection: ProjectionSettings, fleets: Sequence[str]) -> None:
    fixed, after = projection.fixed_catch or {}, int(context.years[-1]) + 1
    if sorted(fixed) != list(range(after, after + len(fixed))):
        raise context.error("projection.fixed_catch", f"must give every year from {after} to its last. Correct it.")
    if len(fixed) >= projection.years:
        raise context.error("projection.fixed_catch", "leaves no year for a policy. Raise projection.years.")
    for year, tonnes in fixed.items():
        if isinstance(tonnes, dict):
            check_fleets(context, f"projection.fixed_catch.{year}", tonnes, fleets)
    policy_years = range(after + len(fixed), after + projection.years)
    if (safe := projection.safe_catch) is not None:
        first, last = policy_years[0], context.years[-1] + projection.last_event_year
        if safe.years is not None and (safe.years[0] < first or safe.years[1] > last):
            raise context.error(
                "projection.safe_catch.years", f"reaches outside the policy's years. Use {first} to {last}."
            )
        if SAFE_SCENARIO in projection.scenarios:
            raise context.error(
                f"projection.scenarios.{SAFE_SCENARIO}", "is the name that safe_catch takes. Rename it."
            )
    for name, scenario in projection.scenarios.items():
        key, catch, rate = f"projection.scenarios.{name}", scenario.catch, scenario.harvest_rate
        if isinstance(catch, dict):
            check_fleets(context, f"{key}.catch", catch, fleets, CatchRule.model_fields)
        if isinstance(rate, dict):
            check_fleets(context, f"{key}.harvest_rate", rate, fleets, RateRule.model_fields)
        if isinstance(catch, CatchRule) and catch.shares is not None:
            check_fleets(context, f"{key}.catch.shares", catch.shares, fleets)
        if isinstance(catch, CatchRule) and catch.year is not None:
            context.within_years(f"{key}.catch.year", (catch.year, catch.year))
        if isinstance(rate, RateRule) and rate.span is not None:
            context.within_years(f"{key}.harvest_rate", rate.span)
        for part, values in (("catch", catch), ("harvest_rate", rate)):
            for entry, value in dict(values or {}).items():
                if isinstance(values, dict) or entry in ("total", "h_msy", "multiplier"):
                    _check_schedule(context, f"{key}.{part}.{entry}", value, policy_years)


def _check_schedule(context: InputContext, key: str, schedule: Schedule | None, years: range) -> None:
    if isinstance(schedule, list) and not 0 < len(schedule) <= len(years):
        cause = f"has {len(schedule)} values, and the policy has {len(years)} years, {spans(years)}."
        raise context.error(key, f"{cause} Give from 1 to {len(years)}, or change projection.years.")
    if isinstance(schedule, dict) and (years[0] not in schedule or not set(schedule) <= set(years)):
        raise context.error(key, f"must start in {years[0]}, and keep to the policy's years, {spans(years)}.")


def projection_settings(
    data: ModelData, overrides: Mapping[str, Any], source: str, *, whole: bool = False
) -> tuple[ProjectionSettings, list[str]]:
    """The assessment's [projection] with some keys replaced, or the `whole` of it, and the keys that stay in force.

    New scenarios replace all the old ones, and one way of drawing recruitment replaces another.
    """
    replaced = set(overrides)
    if replaced & {"sigma_r", "cv_r", "resample_years"}:
        replaced |= {"sigma_r", "cv_r", "resample_years", *["autocorrelation"] * ("resample_years" in overrides)}
    stated = data.settings.projection.model_dump(exclude_none=True, exclude=replaced)
    defaults = ProjectionSettings().model_dump()
    kept = {} if whole else {key: value for key, value in stated.items() if value != defaults[key]}
    settings = validate(_Document, {"projection": kept | dict(overrides)}, source).projection
    context = InputContext(source, data.years, {})
    check_scenarios(context, settings, data.fleets)
    check_resampling(context, settings, data.year_classes)
    return settings, [f"{key} = {value}" if isinstance(value, int | float) else key for key, value in kept.items()]


def check_resampling(context: InputContext, projection: ProjectionSettings, estimated: Integers) -> None:
    if (span := projection.resample_years) is None:
        return
    key = "projection.resample_years"
    if not len(estimated):
        raise context.error(key, "needs estimated year classes. Add recruitment.deviations, or use sigma_r instead.")
    if span[0] < estimated[0] or span[1] > estimated[-1]:
        raise context.error(key, f"reaches outside the estimated year classes. Use {estimated[0]} to {estimated[-1]}.")


class _Document(Section):
    projection: ProjectionSettings
