"""Spawning biomass by area, since a stock that is healthy as a whole may be depleted in one place."""

import numpy as np

from baranov.common.arrays import Floats
from baranov.models.age.drawn import Drawn
from baranov.models.age.initial import Start
from baranov.models.stock import Curve

# The numbers of all draws at once could take gigabytes.
_BATCH = 200
# An area that would hold less than this share of B0 is not worth a warning.
_MINOR = 0.05


def ssb_by_area(drawn: Drawn) -> dict[str, Curve]:
    """For the labels of the trait named `area` in which fish spawn. It is empty unless there are two or more."""
    data = drawn.data
    if "area" not in data.categories.traits:
        return {}
    column = list(data.categories.traits).index("area")
    area_of = np.array([labels[column] for labels in data.categories.members])
    batches = [_by_category(drawn, slice(first, first + _BATCH)) for first in range(0, drawn.count, _BATCH)]
    ssb, b0 = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    curves = {}
    for area in data.categories.traits["area"]:
        own, unfished = ssb[..., area_of == area].sum(axis=-1), b0[:, area_of == area].sum(axis=-1)
        if (unfished > 1e-9 * b0.sum(axis=1)).all():
            curves[area] = Curve(f"Spawning biomass in {area}", data.ssb_unit, "Year", data.ssb_years, own, unfished)
    return curves if len(curves) > 1 else {}


def _by_category(drawn: Drawn, draws: slice) -> tuple[Floats, Floats]:
    """SSB by (draw, year, category), and B0 by (draw, category)."""
    data, cycle, dynamics = drawn.data, drawn.data.cycle, drawn.dynamics(draws)
    history = drawn.run(["numbers", "left"], np.arange(drawn.count)[draws])
    steps = np.arange(len(data.ssb_years)) * len(data.year) + cycle.spawning_season
    weights = drawn["spawning"][draws][:, drawn.fixed["spawning_variants"].astype(int)]
    each = weights[:, :, 0] + weights[:, :, 1] * history["left"][:, steps] ** cycle.spawning_power
    shape = len(each), len(steps), len(data.categories), dynamics.ages
    ssb = (history["numbers"][:, steps] * each).reshape(shape).sum(axis=-1)

    unfished = Start(dynamics).unfished.numbers[cycle.spawning_season]
    first_weights = weights[:, 0].sum(axis=1).reshape(len(each), -1, dynamics.ages)
    per_recruit = np.column_stack([(numbers * first_weights[:, c]).sum(axis=-1) for c, numbers in enumerate(unfished)])
    return ssb, per_recruit * drawn["r0"][draws][:, data.stock_of]


def area_trajectories(by_area: dict[str, Curve]) -> dict[str, Curve]:
    found = {}
    for area, ssb in by_area.items():
        assert ssb.unfished is not None
        found[f"ssb_in_{area}"] = ssb
        found[f"depletion_in_{area}"] = Curve(
            f"SSB / B0 in {area}", "", "Year", ssb.x, ssb.draws / ssb.unfished[:, None]
        )
    return found


def area_cautions(by_area: dict[str, Curve], b0: Floats, limit: float) -> list[str]:
    """Of each area that is below the limit in far more draws than the whole stock is."""
    whole = np.mean(sum(ssb.draws[:, -1] for ssb in by_area.values()) < limit * b0)
    cautions = []
    for area, ssb in by_area.items():
        assert ssb.unfished is not None
        depletion = ssb.draws[:, -1] / ssb.unfished
        if np.median(ssb.unfished / b0) > _MINOR and (below := np.mean(depletion < limit)) > whole + 0.25:
            cautions.append(
                f"Spawning biomass in {area} is {np.median(depletion):.2f} of its unfished level there, and below "
                f"{limit:g} of it in {below:.0%} of draws. The status and the risks are those of all areas together, "
                "and do not show this."
            )
    return cautions
