"""The length model, as the rest of the package finds it."""

from baranov.common.lazy import later
from baranov.models.kinds import Kind
from baranov.models.length import read, simulation, validation
from baranov.models.length.bins import bins_for_tables
from baranov.models.length.biology import BIOLOGY
from baranov.models.length.compositions import LENGTH_COMPOSITION, SAMPLE_SIZES
from baranov.models.length.covariates import COVARIATES
from baranov.models.length.fishery import LANDINGS
from baranov.models.length.growth_data import GROWTH_INCREMENTS, GROWTH_MATRIX
from baranov.models.length.other_catch import OTHER_CATCH
from baranov.models.length.peel import peel
from baranov.models.length.schema import LengthSettings
from baranov.models.length.surveys import DATED_INDEX

KIND = Kind(
    schema=LengthSettings,
    layouts={
        "catch": LANDINGS,
        "other_catch": OTHER_CATCH,
        "index": DATED_INDEX,
        "length_composition": LENGTH_COMPOSITION,
        "sample_sizes": SAMPLE_SIZES,
        "biology": BIOLOGY,
        "growth_increments": GROWTH_INCREMENTS,
        "growth_matrix": GROWTH_MATRIX,
        "covariates": COVARIATES,
    },
    series_in=read.series_in,
    read=read.read,
    build=later("models.length.graph", "build"),
    peel=peel,
    blank_tables=simulation.blank_tables,
    tables_with=simulation.tables_with,
    stock=later("models.length.stock", "LengthStock"),
    length_bins=bins_for_tables,
    check_mode=validation.check_mode,
    complete_prior_draw=later("models.length.prior", "fish_by_the_prior"),
)
