"""The order of the year, as the share of each age that is alive at each moment.

Natural mortality is split among three steps: before, during and after fishing. The functions take M at age as a NumPy
array or a PyTensor variable alike, which is why they raise e to a power instead of calling either library's `exp`.
"""

from math import e

from baranov.common.arrays import Tensor
from baranov.models.age.schema import Moment, Timing


def alive_at(moment: Moment | None, timing: Timing, mortality: Tensor) -> tuple[Tensor, Tensor]:
    """(a, b) such that the numbers at that moment are N (a + b (1 - u)), where u is the share that fishing takes.

    With no moment, they are the numbers open to fishing: N exp(-M / 2) when all of M falls in the fishing step.
    """
    start, end = timing.m_before_fishing, 1 - timing.m_after_fishing
    if moment is None:
        return e ** (-mortality * ((start + end) / 2)), 0 * mortality
    first, last = {"before_fishing": (0, start), "fishing": (start, end), "after_fishing": (end, 1)}[moment.step]
    opening = (1 - moment.proportion) * e ** (-mortality * float(first))
    closing = moment.proportion * e ** (-mortality * float(last))
    if moment.step == "fishing":
        return opening, closing
    return (opening + closing, 0 * mortality) if moment.step == "before_fishing" else (0 * mortality, opening + closing)


def follows_fishing(moment: Moment | None) -> bool:
    return moment is not None and (
        moment.step == "after_fishing" or (moment.step == "fishing" and moment.proportion > 0)
    )


def life_rows(timing: Timing, mortality: Tensor, spawning_weight: Tensor) -> list[Tensor]:
    """The rows of the `life` array that the dynamics take."""
    before, after = alive_at(timing.spawning, timing, mortality)
    return [alive_at(None, timing, mortality)[0], e**-mortality, before * spawning_weight, after * spawning_weight]
