"""The age model, as the rest of the package finds it."""

from baranov.common.lazy import later
from baranov.data.observations import CATCH_IN_EITHER_UNIT, INDEX
from baranov.data.weighting import REWEIGHTING
from baranov.models.age import read, simulation, validation
from baranov.models.age.biology import BIOLOGY
from baranov.models.age.compositions import AGE_COMPOSITION, AGEING_ERROR, LENGTH_COMPOSITION
from baranov.models.age.peel import peel
from baranov.models.age.schema import AgeSettings
from baranov.models.kinds import Kind

KIND = Kind(
    schema=AgeSettings,
    layouts={
        "catch": CATCH_IN_EITHER_UNIT,
        "index": INDEX,
        "age_composition": AGE_COMPOSITION,
        "length_composition": LENGTH_COMPOSITION,
        "biology": BIOLOGY,
        "ageing_error": AGEING_ERROR,
        "reweighting": REWEIGHTING,
    },
    series_in=read.series_in,
    read=read.read,
    build=later("models.age.graph", "build"),
    peel=peel,
    blank_tables=simulation.blank_tables,
    tables_with=simulation.tables_with,
    stock=later("models.age.stock", "AgeStock"),
    check_mode=validation.check_mode,
)
