"""Yearly covariates of natural mortality."""

from dataclasses import dataclass, replace

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.config.priors import typical
from baranov.data.observations import VALUE, check_distinct, note_unused, series_rows
from baranov.models.length.schema import NaturalMortality
from baranov.tables.layout import YEAR, Column, Layout

COVARIATES = Layout(
    (YEAR, Column("covariate", "name"), replace(VALUE, signed=True)), key=("year", "covariate"), value="value"
)
# A covariate that moves M by more than this factor is probably on another scale than its effect.
_LARGEST_FACTOR = 20


@dataclass(frozen=True)
class CovariateSeries:
    name: str
    centre: float
    anomaly: Floats  # by year: its value less the centre

    @property
    def effect(self) -> str:
        """The parameter's name."""
        return f"natural_mortality_{self.name}_effect"


def read_covariates(context: InputContext, stated: NaturalMortality) -> list[CovariateSeries]:
    check_distinct(context, "natural_mortality.covariates", stated.covariates)
    note_unused(context, "covariates", "covariate", stated.covariates, "[natural_mortality.covariates.{}]")
    found = []
    for name, covariate in stated.covariates.items():
        key = f"natural_mortality.covariates.{name}"
        table = context.table("covariates", key)
        values = series_rows(context, table, "covariate", name).set_index("year")["value"].reindex(context.years)
        if values.isna().any():
            raise table.error(
                f"'{name}' has no value for {spans(values.index[values.isna()])}. M needs one in every year: add them, "
                "with the covariate's mean where it is not known."
            )
        centre = float(values.mean()) if covariate.centre is None else covariate.centre
        anomaly = values.to_numpy(dtype=float) - centre
        context.info(f"M is natural_mortality.rate where '{name}' is {centre:.4g}.")
        reach = max(abs(typical(covariate.effect, quantile)) for quantile in (0.16, 0.84)) * np.abs(anomaly).max()
        if reach > np.log(_LARGEST_FACTOR):
            context.warn(
                f"{key}.effect lets '{name}' change M more than {_LARGEST_FACTOR}-fold. It is the change in ln M for "
                "each unit of the covariate: check its scale, and the table for marks of missing values."
            )
        found.append(CovariateSeries(name, centre, anomaly))
    return found
