"""The age model, as the rest of the package finds it."""

from baranov.common.lazy import later
from baranov.models.age import read, simulation, validation
from baranov.models.age.layouts import LAYOUTS, layouts_for
from baranov.models.age.peel import peel
from baranov.models.age.schema import AgeSettings
from baranov.models.age.units import units
from baranov.models.kinds import Kind

KIND = Kind(
    schema=AgeSettings,
    layouts=LAYOUTS,
    layouts_for=layouts_for,
    series_in=read.series_in,
    read=read.read,
    build=later("models.age.graph", "build"),
    peel=peel,
    blank_tables=simulation.blank_tables,
    tables_with=simulation.tables_with,
    stock=later("models.age.stock", "AgeStock"),
    fill_in=later("models.age.catchability", "best_catchabilities"),
    check_mode=validation.check_mode,
    units=units,
    takes_pilot=True,
)
