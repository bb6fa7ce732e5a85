"""Years of a composition that have a first and last bin of their own, as each record has in NEFSC (2007)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from baranov.common.arrays import Floats, Tensor
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.likelihoods import COMPOSITIONS
from baranov.likelihoods.multinomial import Multinomial
from baranov.models.length.bins import ROUNDING
from baranov.models.length.schema import Composition
from baranov.tables.reader import Table


@dataclass(frozen=True)
class Records:
    """Ones and zeros by (year, bin of the series)."""

    inside: Floats
    first: Floats
    last: Floats
    smaller: Floats  # the bins that are pooled in the first
    larger: Floats  # and in the last

    @classmethod
    def of(cls, ends: pd.DataFrame, bins: Floats, stated: Composition) -> Self:
        first, last = (ends[[column]].to_numpy() for column in ("first_length", "last_length"))
        pooled = ((bins < first) & stated.minus_group, (bins > last) & stated.plus_group)
        masks = ((bins >= first) & (bins <= last), bins == first, bins == last, *pooled)
        return cls(*(mask.astype(float) for mask in masks))

    def pool(self, numbers: Tensor) -> Tensor:
        """Observed or expected numbers, with none outside each year's bins."""
        smaller, larger = ((numbers * tail).sum(axis=1, keepdims=True) for tail in (self.smaller, self.larger))
        return numbers * self.inside + smaller * self.first + larger * self.last


def record_ends(
    table: Table, source: str, key: str, stated: Composition, by_year: pd.DataFrame, bins: Floats, width: float
) -> pd.DataFrame | None:
    """Each year's first and last bin, or None if all are the series' own. The series' `lengths` bound them."""
    ends = by_year[["first_length", "last_length"]].fillna({"first_length": bins[0], "last_length": bins[-1]})
    steps = (ends - bins[0]) / width
    if (between := ((steps - steps.round()).abs() > ROUNDING).any(axis=1)).any():
        raise table.error(
            f"the first_length or last_length of '{source}' in {spans(ends.index[between])} is not where a bin starts. "
            "Name each bin by its lower bound."
        )
    places = steps.round().clip(0, len(bins) - 1).astype(int)
    if (narrow := places["last_length"] <= places["first_length"]).any():
        raise table.error(
            f"first_length and last_length leave '{source}' fewer than two bins in {spans(ends.index[narrow])}. "
            "Widen them, or give the year a likelihood_weight of 0 and no such lengths."
        )
    if (places == [0, len(bins) - 1]).all(axis=None):
        return None
    if not issubclass(COMPOSITIONS[stated.likelihood], Multinomial):
        raise table.error(
            f"years of '{source}' have bins of their own, which the likelihood '{stated.likelihood}' cannot fit. "
            f"Set {key}.likelihood to 'multinomial' or 'dirichlet_multinomial'."
        )
    return places.map(lambda place: bins[place])


def within_records(
    context: InputContext,
    table: Table,
    source: str,
    stated: Composition,
    numbers: pd.DataFrame,
    ends: pd.DataFrame,
    whole: Floats,
) -> pd.DataFrame:
    """Numbers by (year, length), with zero for those that a year's own bins leave out, or that it never recorded."""
    lengths, (first, last) = numbers.columns.to_numpy(dtype=float), (ends[[end]].to_numpy() for end in ends)
    below, above = (lengths < first) & (first > whole[0]), (lengths > last) & (last < whole[1])
    dropped = (below & (not stated.minus_group)) | (above & (not stated.plus_group))
    years = spans(ends.index[(below | above).any(axis=1)])
    smaller, larger = ("pooled" if pooled else "left out" for pooled in (stated.minus_group, stated.plus_group))
    context.info(
        f"{table.name}: '{source}' has its own first or last bin in {years}. Smaller animals are {smaller}, and "
        f"larger ones {larger}."
    )
    return numbers.mask(dropped | ((below | above) & np.isnan(numbers.to_numpy())), 0.0)
