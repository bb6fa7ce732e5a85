"""The order of events in the model's year, in words."""

from collections.abc import Mapping

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.models.length.schema import LengthSettings
from baranov.models.length.season import Season
from baranov.models.length.surveys import DAYS


def events(settings: LengthSettings, years: Integers, season: Season, surveys: Mapping[str, Floats]) -> list[str]:
    """With the times of the last year. Ties go by the ranks below, as they do in the equations."""
    [fleet], opens, closes, time = settings.fleets, season.opens[-1], season.closes[-1], settings.spawning.time
    timed = [(time, 0, f"Spawning, {_at(time)}, {_fishing_before(season.passed(time)[-1])}")]
    for name, stated in settings.indices.items():
        if (dates := surveys.get(name)) is None:
            timed.append((opens, 4, f"'{name}' is a mean over the fishing season"))
            continue
        what = f"counts the dead of the {stated.duration:g} days to" if stated.duration else "is taken on"
        day = f"day {DAYS * dates[-1]:g}{' in its last year' if np.ptp(dates) else ''}"
        timed.append((dates[-1], 1, f"'{name}' {what} {day}, {_fishing_before(season.passed(dates[-1])[-1])}"))
    timed += [(opens, 2, f"'{name}' takes its known removals, {_at(opens)}") for name in settings.removals]
    when = f"in one pulse, {_at(opens)}" if opens == closes else f"from {opens:g} to {closes:g} of the year"
    when = "all year" if closes - opens == 1 else when
    same = (season.opens == opens) & (season.closes == closes)
    timed.append((opens, 3, f"'{fleet}' fishes {when}{'' if same.all() else f' (in {spans(years[same])})'}"))
    return [
        "Recruits enter, at the start of the year",
        "Natural mortality acts all year",
        *(words for *_, words in sorted(timed, key=lambda event: event[:2])),
        "The survivors grow, at the end of the year",
    ]


def _at(time: float) -> str:
    return f"at {time:g} of the year" if time else "at the start of the year"


def _fishing_before(share: float) -> str:
    if share in (0, 1):
        return "after all of the fishing" if share else "before any of the fishing"
    return f"after {share:.0%} of the fishing"
