"""What every model knows of its inputs, once they have been checked against each other."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from baranov.common.arrays import Floats, Integers
from baranov.config.context import InputContext
from baranov.config.priors import Prior
from baranov.config.settings import Settings
from baranov.data.weighting import Weighting
from baranov.likelihoods.series import CompositionSeries, IndexSeries, Series

_BESIDE_THE_MODEL = ("title", "sampler", "projection")


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelData:
    """Each kind of model adds fields of its own."""

    settings: Settings
    context: InputContext
    fleets: list[str]
    catch: Floats  # (year, fleet), in `catch_units`
    series: list[Series]
    indices: Sequence[IndexSeries]  # the series that measure abundance
    parameters: dict[str, float | Prior]  # by their names in the PyMC model
    year_classes: Integers  # the years whose recruitment is estimated

    @property
    def bulky(self) -> tuple[str, ...]:
        """Model variables so large that a fit keeps them for a sample of the draws only."""
        return ("numbers",)

    @property
    def keys(self) -> dict[str, str]:
        """Where each parameter stands in the file, if the model keeps track of that."""
        return {}

    @property
    def states_fleet_mix(self) -> bool:
        return self.settings.reference_points.catch_shares is not None

    @property
    def years(self) -> Integers:
        return self.context.years

    @property
    def process_errors(self) -> list[str]:
        """The parameters whose priors are part of the model's dynamics, and not beliefs about them."""
        return []

    @property
    def priors(self) -> dict[str, Prior]:
        return {name: stated for name, stated in self.parameters.items() if isinstance(stated, Prior)}

    @property
    def gives_advice(self) -> bool:
        """Without weights there is no catch in tonnes, and so no biomass, reference point or projection."""
        return bool(self.fleets)

    @property
    def catch_units(self) -> list[str]:
        return ["t"] * len(self.fleets)

    @property
    def catch_is_weighed(self) -> bool:
        """Whether every catch is given in tonnes."""
        return set(self.catch_units) == {"t"}

    @property
    def events(self) -> list[str]:
        """What happens in a year, in order, as short phrases."""
        return []

    @property
    def pending_weighting(self) -> Weighting | None:
        """The reweighting that the settings ask for, unless it has been done."""
        return None

    @property
    def reweighted(self) -> list[CompositionSeries]:
        """The series whose sample sizes reweighting sets."""
        return []

    @property
    def components(self) -> dict[str, list[Series]]:
        """The series by data set."""
        return {series.variable: [series] for series in self.series}

    @property
    def document(self) -> dict[str, Any]:
        """Every setting, defaults included, laid out like the file."""
        return self.settings.model_dump(mode="json", exclude_none=True, exclude={"data"})

    @property
    def fingerprint(self) -> str:
        """The same for two assessments only if their posteriors are, before any reweighting."""
        settings = {key: value for key, value in self.document.items() if key not in _BESIDE_THE_MODEL}
        tables = {name: table.frame.to_csv(index=False) for name, table in self.context.tables.items()}
        tables.pop("reweighting", None)
        return hashlib.sha256(json.dumps([settings, sorted(tables.items())]).encode()).hexdigest()

    @property
    def policy_fingerprint(self) -> str:
        """The same for two assessments only if their projections' settings are."""
        return hashlib.sha256(json.dumps(self.document.get("projection")).encode()).hexdigest()
