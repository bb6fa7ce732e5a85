"""The model's length bins, and how other lengths fall into them."""

from dataclasses import dataclass

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.limits import MAX_MODEL_BINS
from baranov.config.context import InputContext
from baranov.config.priors import Prior
from baranov.models.length.schema import LengthSettings
from baranov.tables.conventions import LengthBins
from baranov.tables.reader import Table

# In bin widths: a length this close to an edge is on it.
ROUNDING = 1e-6
UNIT_NAMES = {"mm": "millimetres", "cm": "centimetres"}


@dataclass(frozen=True)
class Bins:
    """Bins of one width, named by their lower bounds. The last is a plus group."""

    lower: Floats
    width: float
    unit: str

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def middle(self) -> Floats:
        return self.lower + self.width / 2

    @property
    def upper(self) -> Floats:
        return self.lower + self.width

    def holding(self, lengths: Floats) -> Integers:
        """The bin of each length, negative below the first."""
        return np.minimum(np.floor((lengths - self.lower[0]) / self.width + ROUNDING), len(self) - 1).astype(np.int64)

    def named(self, lengths: Floats) -> Integers:
        """The bin whose lower bound each length is, or -1."""
        place = np.maximum(self.holding(lengths), 0)
        return np.where(np.abs(self.lower[place] - lengths) < ROUNDING * self.width, place, -1)

    def shares_in(self, edges: Floats) -> Floats:
        """(bin, other bin): the share of each bin between neighbouring edges, with animals even across a bin."""
        overlap = np.minimum(self.upper[:, None], edges[1:]) - np.maximum(self.lower[:, None], edges[:-1])
        return np.where(overlap > ROUNDING * self.width, overlap / self.width, 0.0)

    def __str__(self) -> str:
        return f"{self.lower[0]:g} to {self.lower[-1]:g}+ {self.unit} in steps of {self.width:g}"


def listed(lengths: Floats) -> str:
    return ", ".join(f"{length:g}" for length in lengths[:8]) + (", ..." if len(lengths) > 8 else "")


def read_bins(context: InputContext, settings: LengthSettings) -> Bins:
    """There are 1 + int((Linf - minimum) / width) bins, unless the settings say where the plus group starts."""
    stated, linf = settings.bins, settings.growth.linf
    top, key = (linf, "growth.linf") if stated.plus_group is None else (stated.plus_group, "bins.plus_group")
    if top is None or isinstance(top, Prior):
        raise context.error(
            "bins", "the bins end at growth.linf, which is not a fixed number. Give the last bin as bins.plus_group."
        )
    steps = (top - stated.minimum) / stated.width
    remedy = f"Check that all three are in {UNIT_NAMES[stated.unit]}, not some in centimetres and some in millimetres."
    if not 1 <= steps + ROUNDING < MAX_MODEL_BINS:
        raise context.error(
            key,
            f"{top:g}, with a minimum of {stated.minimum:g} and a width of {stated.width:g}, does not give "
            f"2 to {MAX_MODEL_BINS} bins. {remedy}",
        )
    if stated.plus_group is not None and abs(steps - round(steps)) > ROUNDING:
        raise context.error(key, f"{top:g} is not the minimum plus a whole number of widths. Move it to a bin's edge.")
    bins = Bins(
        np.round(stated.minimum + stated.width * np.arange(1 + int(steps + ROUNDING)), 9), stated.width, stated.unit
    )
    typical = linf.quantile(0.5) if isinstance(linf, Prior) else linf
    if typical is not None and not top / 4 < typical < 4 * top:
        raise context.error(
            "growth.linf", f"is about {typical:.4g}, far from the bins ({bins}). Check for centimetres and millimetres."
        )
    context.info(f"The model has {len(bins)} length bins, {bins}.")
    return bins


def bins_for_tables(settings: LengthSettings, source: str) -> LengthBins:
    bins = read_bins(InputContext.of(settings, {}, source), settings)
    return LengthBins(float(bins.lower[0]), bins.width, len(bins), bins.unit)


def check_unit(table: Table, what: str, lengths: Floats, bins: Bins) -> None:
    """Refuse lengths that are about ten times too small or too large for the bins."""
    table.check_length_unit(bins.unit, "bins.unit")
    longest = np.max(lengths)
    if bins.unit == "mm" and longest < bins.upper[-1] / 6:
        looks = "cm"
    elif bins.unit == "cm" and longest > 5 * bins.upper[-1]:
        looks = "mm"
    elif longest > 5 * bins.upper[-1] or longest < bins.upper[-1] / 6:
        raise table.error(
            f"{what} run from {np.min(lengths):g} to {longest:g}, but the model's bins are {bins}. "
            "One may be in centimetres and the other in millimetres. Use one unit, and name it in bins.unit."
        )
    else:
        return
    raise table.error(
        f"{what} run from {np.min(lengths):g} to {longest:g}, which looks like {UNIT_NAMES[looks]}, but the model's "
        f"bins are {bins}. Give them in {UNIT_NAMES[bins.unit]}."
    )
