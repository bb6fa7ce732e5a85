"""What the age model's series and parameters measure, where their names do not say."""

from baranov.models.age.data import AgeData

type Measure = tuple[str, str]  # a label and its unit

# The keys of a curve that are places or widths along its axis, and those of growth that are lengths.
_ALONG_THE_AXIS = ("peak", "left", "right", "l50", "lto95", "a50", "ato95")
_LENGTHS = ("linf", "young", "old", "y1", "y2")


def units(data: AgeData) -> dict[str, Measure]:
    """By the name of the series' variable, or of the parameter."""
    return _of_series(data) | _of_parameters(data)


def _of_series(data: AgeData) -> dict[str, Measure]:
    measures = {
        "discard_share": ("Discarded", "share of the catch"),
        "mean_weight": ("Mean weight", "kg"),
        "mean_length": ("Mean length", str(data.biology.unit)),
        "share_moving": ("Fish that move", "share"),
    }
    found = {one.series.variable: measures[one.stated.measures] for one in data.at_age}
    for survey in data.surveys:
        stated = survey.stated
        if stated.measures == "discards":
            unit = "t" if stated.unit == "biomass" else "fish"
            found[survey.series.variable] = "Discards", unit if stated.per in (None, 1) else f"{stated.per:,g} {unit}"
        elif stated.measures in measures:
            found[survey.series.variable] = measures[stated.measures]
    for removal in data.fishing.removals:
        if removal.series:
            found[removal.series.variable] = "Catch", "fish" if removal.counted else "t"
    return found


def _of_parameters(data: AgeData) -> dict[str, Measure]:
    length, found = ("Length", str(data.biology.unit)), dict[str, Measure]()
    for name, form in data.curves.forms.items():
        along = length if form.by_length else ("Age", "years")
        found |= {f"{name}_{part}": along for part in form.flexible if part in _ALONG_THE_AXIS}
        found[f"{name}_slope"] = "Rate", f"per {data.biology.unit if form.by_length else 'year of age'}"
    for name, key in data.keys.items():
        table, _, last = key.rpartition(".")
        if table.endswith("growth") and last in _LENGTHS:
            found[name] = length
        elif last in ("log", "logit"):
            found[name] = "Value", f"{last} scale"
        elif key.endswith("covariate.slope"):
            found[name] = "Change", "per unit of the covariate"
        elif last == "r0":
            found[name] = "Number", "fish"
        elif last in ("natural_mortality", "initial_f"):
            found[name] = "Rate", "per year"
    if data.ssb_unit != "t":
        sizes = ["b0", "ssb", *(f"{stock.prefix}b0" for stock in data.stocks)]
        found |= dict.fromkeys(sizes, ("SSB", data.ssb_unit))
    return found
