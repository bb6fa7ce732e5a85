"""The unit of each kind of parameter, for the axes of figures."""

import re

from baranov.models.stock import Curve

# By the end of a parameter's name, which is ours; the start may be a fleet's. The first match holds.
_UNITS = {
    "b0": "Tonnes",
    "peak|left|right|a50|ato95": "Age (years)",
    "l50|linf": "Length ({length})",
    "slope": "Rate (per {length})",
    "natural_mortality|natural_mortality_rate|fishing_mortality|fishing_median|first_f|growth_k": "Rate (per year)",
    "recruitment_median|initial_abundance|saturation": "Number (animals)",
    "mean_recruits|initial_numbers": "Number (unit of the catch)",
    "catchability": "Index per unit of stock",
    "sd|sigma_r|sigma_f": "Standard deviation (log scale)",
    "cv": "CV (sd / mean)",
}


def length_unit(curves: list[Curve]) -> str:
    """The unit on the axis of a length model's curves, as in 'Length (mm)': the one that its parameters are in."""
    axes = [curve.axis for curve in curves if curve.axis.startswith("Length")]
    return axes[0].partition("(")[2].removesuffix(")") if axes else "unit of length"


def parameter_axis(name: str, length_unit: str) -> str:
    """The label of an axis that shows the values of a parameter, such as 'trawl_a50' or 'line_values[3]'."""
    for endings, label in _UNITS.items():
        if re.search(rf"(^|_)({endings})(\[[^\[]*\])?$", name):
            return label.format(length=length_unit)
    return "Value (no unit)"
