"""Weights, maturity and the other schedules at length, from the settings or the biology table."""

from dataclasses import dataclass

import numpy as np

from baranov.common.arrays import Floats
from baranov.config.context import InputContext
from baranov.curves.growth.length_weight import CENTIMETRES, LengthWeight
from baranov.curves.maturity import Maturity
from baranov.data.units import condition, is_usual_condition
from baranov.models.length.bins import Bins, check_unit, listed
from baranov.models.length.schema import LengthSettings
from baranov.tables.layout import LENGTH, Column, Layout

_SCHEDULES = (
    "weight_kg",
    "fishery_weight_kg",
    "maturity",
    "relative_natural_mortality",
    "relative_incidental_mortality",
    "initial_proportion",
    "minimum_increment",
    "maximum_increment",
    "growth_sample_size",
)
BIOLOGY = Layout((LENGTH, *(Column(name, required=False) for name in _SCHEDULES)), key=("length",))


@dataclass(frozen=True)
class Biology:
    """By bin. Weights are in tonnes, and `incidental` is the incidental mortality for each unit of F."""

    weight: Floats
    fishery_weight: Floats
    maturity: Floats
    eggs: Floats | None
    relative_mortality: Floats
    incidental: Floats
    initial: Floats | None
    increment_limits: tuple[Floats, Floats]
    growth_sample_size: Floats | None  # the effective size of the growth records that start in each bin


def read_biology(context: InputContext, settings: LengthSettings, bins: Bins) -> Biology:
    columns, fleet, fleet_key = _columns(context, bins), settings.fleet, f"fleets.{next(iter(settings.fleets))}"

    def either(column: str, key: str, stated: Floats | None) -> Floats | None:
        if column in columns and stated is not None:
            raise context.error(key, f"is also given by the biology table's column {column}. Remove one.")
        return columns.get(column, stated)

    weight = either("weight_kg", "length_weight", _kilograms(settings.length_weight, bins))
    if weight is None:
        raise context.error("length_weight", "is missing. Add it, or give weight_kg in a biology table.")
    caught = either("fishery_weight_kg", f"{fleet_key}.length_weight", _kilograms(fleet.length_weight, bins))
    _check_weights(context, "length_weight", weight, bins)
    if caught is not None:
        _check_weights(context, f"{fleet_key}.length_weight", caught, bins)

    if getattr(settings.spawning.maturity, "axis", None) == "age":
        raise context.error("spawning.maturity", "is by age, and this model has no ages. Give l50 and slope.")
    maturity = either("maturity", "spawning.maturity", _maturity(settings.spawning.maturity, bins))
    if maturity is None:
        raise context.error(
            "spawning.maturity", "is missing. Give a curve, a maturity column in a biology table, or 'all'."
        )
    if maturity.max() > 1 or maturity.max() < 0.01:
        raise context.error(
            "spawning.maturity",
            f"reaches {maturity.max():.3g} over the bins ({bins}). Give proportions, and check the length unit.",
        )
    if isinstance(settings.spawning.maturity, Maturity) and maturity.min() > 0.99:
        context.warn(f"spawning.maturity makes every size mature. Check that it is for lengths in {bins.unit}.")

    if "time" not in settings.spawning.model_fields_set:
        context.warn(
            "spawning.time is not given, so the stock spawns at the start of the year, before any fishing. If fishing "
            "really comes first, SSB and each F%SBR are too high. Give the share of the year before spawning."
        )

    ones, growth, fecundity = np.ones(len(bins)), settings.growth, settings.spawning.fecundity
    natural, incidental = (columns.get(f"relative_{kind}_mortality", ones) for kind in ("natural", "incidental"))
    if not natural.all() or not incidental.any():
        raise context.tables["biology"].error(
            "relative_natural_mortality must be above zero in every bin, and relative_incidental_mortality in some."
        )
    if "relative_incidental_mortality" in columns and not fleet.incidental_mortality:
        context.warn(f"relative_incidental_mortality is not used, as {fleet_key}.incidental_mortality is 0.")
    least, most, records = (
        either(column, f"growth.{key}", None if getattr(growth, key) is None else getattr(growth, key) * ones)
        for column in ("minimum_increment", "maximum_increment", "growth_sample_size")
        for key in [column.removeprefix("growth_")]
    )
    return Biology(
        weight / 1000,
        (weight if caught is None else caught) / 1000,
        maturity,
        None if fecundity is None else fecundity.a * bins.middle**fecundity.b,
        natural / natural.mean(),
        fleet.incidental_mortality * incidental / incidental.mean(),
        _initial(context, settings, columns.get("initial_proportion")),
        (0 * ones if least is None else least, np.inf * ones if most is None else most),
        records,
    )


def _columns(context: InputContext, bins: Bins) -> dict[str, Floats]:
    if (table := context.tables.get("biology")) is None:
        return {}
    lengths = table.frame["length"].to_numpy()
    check_unit(table, "its lengths", lengths, bins)
    if not np.array_equal(bins.named(lengths), np.arange(len(bins))):
        raise table.error(
            f"its {len(lengths)} lengths ({listed(lengths)}) do not fit the model's {len(bins)} bins, {bins}. "
            "Give one row for each bin, named by its lower bound."
        )
    given = table.frame[list(_SCHEDULES)].dropna(axis=1, how="all")
    if given.empty:
        raise table.error(f"has none of the columns {', '.join(_SCHEDULES)}. Add one, or remove the table.")
    for name, values in given.items():
        for row in given.index[values.isna()]:
            raise table.error(f"{name} is missing. Give it for every bin or for none.", row)
    context.info(f"{table.name}: gives {', '.join(given.columns)}.")
    return {str(name): values.to_numpy(dtype=float) for name, values in given.items()}


def _kilograms(curve: LengthWeight | None, bins: Bins) -> Floats | None:
    return None if curve is None else curve.kilograms(bins.middle * CENTIMETRES[bins.unit])


def _check_weights(context: InputContext, key: str, kilograms: Floats, bins: Bins) -> None:
    largest = kilograms[-1], bins.middle[-1] * CENTIMETRES[bins.unit]
    words = (
        f"an animal of {bins.middle[-1]:g} {bins.unit} would weigh {1000 * kilograms[-1]:.3g} g. Check for "
        "centimetres given for millimetres, or grams for kilograms, here and in bins.unit."
    )
    if not 1e-4 < condition(*largest) < 3:
        raise context.error(key, words)
    if not is_usual_condition(*largest):
        context.warn(f"By {key}, {words}")


def _maturity(curve: Maturity | str | None, bins: Bins) -> Floats | None:
    if not isinstance(curve, Maturity):
        return None if curve is None else np.ones(len(bins))
    return curve.proportion(bins.middle)


def _initial(context: InputContext, settings: LengthSettings, column: Floats | None) -> Floats | None:
    if settings.initial.composition != "given":
        if column is not None:
            context.warn("The biology table's initial_proportion is not used, as initial.composition is not 'given'.")
        return None
    if column is None or not column.any():
        raise context.error("initial.composition", "is 'given', so the biology table needs initial_proportion. Add it.")
    if abs(column.sum() - 1) > 1e-3:
        context.info(f"initial_proportion sums to {column.sum():.6g}, and is scaled to sum to 1.")
    return column / column.sum()
