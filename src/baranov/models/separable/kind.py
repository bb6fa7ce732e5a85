"""The separable model, as the rest of the package finds it."""

from baranov.common.lazy import later
from baranov.data.at_age import CATCH_AT_AGE, EFFORT
from baranov.models.kinds import Kind
from baranov.models.separable import read, simulation
from baranov.models.separable.biology import BIOLOGY
from baranov.models.separable.lowestoft import with_lowestoft_files
from baranov.models.separable.peel import peel
from baranov.models.separable.schema import SeparableSettings
from baranov.models.separable.surveys import SURVEY_AT_AGE, SURVEY_BIOMASS

KIND = Kind(
    schema=SeparableSettings,
    layouts={
        "catch_at_age": CATCH_AT_AGE,
        "biology": BIOLOGY,
        "survey_at_age": SURVEY_AT_AGE,
        "survey_biomass": SURVEY_BIOMASS,
        "effort": EFFORT,
    },
    series_in=read.series_in,
    read=read.read,
    build=later("models.separable.graph", "build"),
    peel=peel,
    blank_tables=simulation.blank_tables,
    tables_with=simulation.tables_with,
    stock=later("models.separable.stock", "stock_of"),
    read_other_formats=with_lowestoft_files,
    carried_on={"log_f": "edge", "log_recruits": "mean"},
)
