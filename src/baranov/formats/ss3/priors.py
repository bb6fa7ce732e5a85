"""The prior of an estimated line, as one of our laws with the same density between its bounds."""

import math

from baranov.formats.ss3.parameter_lines import Line
from baranov.formats.translation import Document, tidy

# A prior whose log density changes by less than this between its bounds is written as uniform.
_FLAT = 1e-4
# The same for a lognormal that is too wide to compute with.
_WIDEST_LOG_SD, _NEARLY_FLAT = 4, 0.05


def prior_of(line: Line, weight: float) -> Document:
    """`weight` is the lambda on the priors, to whose power the density is raised."""
    if line.lower >= line.upper or line.law > 6 or (line.law > 1 and line.sd <= 0):
        raise line.place.error("has bounds or a prior that cannot be. Correct the line.")
    try:
        law = _law(line, weight) if line.law > 0 and weight > 0 else None
    except (ArithmeticError, ValueError):
        raise line.place.error("has a prior that cannot be computed with. Correct its mean and sd.") from None
    law = {key: float(f"{value:.7g}") if key != "prior" else value for key, value in (law or {}).items()}
    lower, upper = tidy(line.lower), tidy(line.upper)
    start = min(max(float(f"{line.initial:.6g}"), lower), upper)
    if law.get("prior") == "beta":
        return law | {"ends": [lower, upper], "start": start}
    return (law or {"prior": "uniform"}) | {"lower": lower, "upper": upper, "start": start}


def _law(line: Line, weight: float) -> Document | None:
    lower, upper, mean, sd = line.lower, line.upper, line.prior, line.sd
    if line.law == 1:
        return _beta(line, sd * weight, sd * weight) if sd else None
    if line.law == 2:
        share, size = (mean - lower) / (upper - lower), (mean - lower) * (upper - mean) / sd**2 - 1
        return _beta(line, (size * share - 1) * weight, (size * (1 - share) - 1) * weight)
    if line.law == 5:
        shape, rate = ((mean / sd) ** 2 - 1) * weight + 1, mean / sd**2 * weight
        return {"prior": "gamma", "mean": shape / rate, "cv": 1 / math.sqrt(shape)}
    variance = sd**2 / weight
    if line.law == 6:
        flat = _rise(lower, upper, mean, variance) < _FLAT
        return None if flat else {"prior": "normal", "mean": mean, "sd": math.sqrt(variance)}
    centre = mean - (line.law == 4) * sd**2 / 2
    if lower <= 0 or (sd > _WIDEST_LOG_SD and _rise(math.log(lower), math.log(upper), centre, variance) < _NEARLY_FLAT):
        return None
    # Its score has no term in ln x, which moves the median up by a factor exp(variance).
    return {"prior": "lognormal", "mean": math.exp(centre + 1.5 * variance), "cv": math.sqrt(math.expm1(variance))}


def _beta(line: Line, left: float, right: float) -> Document:
    """The density is (x - lower)^left (upper - x)^right."""
    if min(left, right) <= -1:
        raise ValueError
    size, width = left + right + 2, line.upper - line.lower
    share = (left + 1) / size
    return {
        "prior": "beta",
        "mean": line.lower + width * share,
        "sd": width * math.sqrt(share * (1 - share) / (size + 1)),
    }


def _rise(lower: float, upper: float, mean: float, variance: float) -> float:
    """The greatest change in a normal log density between two bounds."""
    nearest = min(max(mean, lower), upper)
    return (max((lower - mean) ** 2, (upper - mean) ** 2) - (nearest - mean) ** 2) / variance / 2
