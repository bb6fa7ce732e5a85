"""The weight that data get: starting CVs and sample sizes, and the settings and record of reweighting."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from baranov.common.arrays import Floats, Integers
from baranov.config.schema import Positive, Section
from baranov.tables.layout import Column, Layout

# Step 0 holds the starting sample sizes, and the last step those that were fitted. It has no key, as a year may have
# several samples. They stand in the order of their series.
REWEIGHTING = Layout(
    (Column("step", "integer"), Column("series", "name"), Column("year", "integer"), Column("sample_size")),
    key=(),
)
LOESS_POINTS = 7


class Weighting(Section):
    method: Literal["yearly", "mcallister_ianelli", "francis"]
    steps: Annotated[int, Field(ge=1, le=50)] = 10
    tolerance: Positive = 0.02
    max_sample_size: Positive = 1000.0


def loess_cv(years: Integers, values: Floats, span: float) -> float:
    """The CV of an index about its trend: sqrt(exp(s^2) - 1), for the residual sd s of a loess of its log."""
    from skmisc.loess import loess

    smoother = loess(years.astype(float), np.log(values), span=span, surface="direct", statistics="exact")
    smoother.fit()
    return float(np.sqrt(np.expm1(smoother.outputs.residual_scale**2)))


def effective_sample_size(observed: Floats, expected: Floats) -> Floats:
    """sum p (1 - p) / sum (o - p)^2 for each year: the multinomial sample that would scatter this much."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return (expected * (1 - expected)).sum(axis=1) / ((observed - expected) ** 2).sum(axis=1)


def sample_size_from_cvs(proportions: pd.DataFrame, cvs: pd.DataFrame) -> pd.Series:
    """For each row, the N that best fits ln cv = ln sqrt((1 - p) / (N p)); NaN where no bin has a usable CV.

    This is equation 2 of Hillary & Mosqueira (2006). Least squares makes N the geometric mean of (1 - p) / (p cv^2).
    """
    usable = (proportions > 0) & (proportions < 1) & (cvs > 0)
    by_bin = ((1 - proportions) / (proportions * cvs**2)).where(usable)
    return np.exp(np.log(by_bin).mean(axis=1))
