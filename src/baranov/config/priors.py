"""Parameters as the user states them: a number (fixed) or a prior (estimated)."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Strict, Tag, model_validator

from baranov.common.arrays import Floats
from baranov.config.schema import Positive, Section

# For each law: the keys it needs, and its support before any bounds.
_LAWS = {
    "uniform": (("lower", "upper"), -math.inf, math.inf),
    "log_uniform": (("lower", "upper"), 0.0, math.inf),
    "normal": (("mean", "sd"), -math.inf, math.inf),
    "lognormal": (("mean", "cv"), 0.0, math.inf),
    "beta": (("mean", "cv"), 0.0, 1.0),
    "gamma": (("mean", "cv"), 0.0, math.inf),
    "half_normal": (("sd",), 0.0, math.inf),
}


def typical(stated: "float | Prior", quantile: float = 0.5) -> float:
    """A fixed value, or a quantile of a prior."""
    return float(stated.quantile(quantile)) if isinstance(stated, Prior) else stated


def sigma_from_cv(cv: Any) -> Any:
    """The log-scale sd of a lognormal variable: sigma = sqrt(ln(1 + cv^2))."""
    return np.sqrt(np.log1p(np.square(cv)))


class Prior(Section):
    """A prior law. Bounds truncate it; `mean`, `sd` and `cv` describe it before truncation."""

    prior: Literal["uniform", "log_uniform", "normal", "lognormal", "beta", "gamma", "half_normal"]
    lower: float | None = None
    upper: float | None = None
    mean: float | None = None
    sd: Positive | None = None
    cv: Positive | None = None
    # The range of a beta law, if it is not 0 to 1.
    ends: Annotated[tuple[float, float], Strict(False)] | None = None
    # Where the search for the mode begins.
    start: float | None = None

    @model_validator(mode="after")
    def _proper(self) -> Self:
        needed = ("mean", "sd") if self.prior == "beta" and self.cv is None else _LAWS[self.prior][0]
        if self.ends is not None and (self.prior != "beta" or self.sd is None):
            raise ValueError("ends go with a beta prior that has a mean and an sd. Give those, or remove them.")
        given = {key for key in ("lower", "upper", "mean", "sd", "cv") if getattr(self, key) is not None}
        if not set(needed) <= given <= {*needed, "lower", "upper"}:
            raise ValueError(f"a {self.prior} prior takes {' and '.join(needed)}. Give those, and no more than bounds.")
        lower, upper = self.support
        if lower >= upper:
            raise ValueError(f"the prior's lower bound, {lower:g}, is not below its upper, {upper:g}. Correct them.")
        if self.start is not None and not lower <= self.start <= upper:
            raise ValueError(f"its start, {self.start:g}, is outside its bounds, {lower:g} to {upper:g}. Correct it.")
        if self.prior == "log_uniform" and lower <= 0:
            raise ValueError("a log_uniform prior needs a lower bound above zero.")
        if self.prior == "beta" and self.sd is not None and min(self.arguments) <= 0:
            raise ValueError(f"no beta law within its ends has mean {self.mean:g} and sd {self.sd:g}. Correct them.")
        if self.mean is not None and self.cv is not None:
            if self.mean <= 0 or (self.prior == "beta" and self.mean >= 1):
                raise ValueError(f"a {self.prior} prior cannot have a mean of {self.mean:g}. Correct it.")
            if not 1e-9 < self.cv < 1e9:
                raise ValueError(f"a cv of {self.cv:g} cannot be computed with. Correct it, or fix the parameter.")
            if self.prior == "beta" and self.cv >= (limit := math.sqrt(1 / self.mean - 1)):
                raise ValueError(f"no beta law has mean {self.mean:g} and cv {self.cv:g}. Use a cv below {limit:.3g}.")
        if "lower" not in needed and self.truncated and self.mass < 1e-6:
            raise ValueError("the bounds cut off nearly all of the prior. Check them against its mean and units.")
        return self

    @property
    def support(self) -> tuple[float, float]:
        lower, upper = self.ends or _LAWS[self.prior][1:]
        return (
            lower if self.lower is None else max(lower, self.lower),
            upper if self.upper is None else min(upper, self.upper),
        )

    @property
    def truncated(self) -> bool:
        return self.prior not in ("uniform", "log_uniform") and self.support != (self.ends or _LAWS[self.prior][1:])

    @property
    def arguments(self) -> tuple[float, ...]:
        """The law's textbook parameters: bounds; mu and sigma; alpha and beta; shape and rate; or sigma."""
        first, *rest = (getattr(self, key) for key in _LAWS[self.prior][0])
        match self.prior:
            case "lognormal":
                sigma = float(sigma_from_cv(rest[0]))
                return math.log(first) - sigma**2 / 2, sigma
            case "beta":
                low, high = self.ends or (0, 1)
                mean, sd = (first - low) / (high - low), (self.sd or first * rest[0]) / (high - low)
                size = mean * (1 - mean) / sd**2 - 1
                return mean * size, (1 - mean) * size
            case "gamma":
                return rest[0] ** -2, rest[0] ** -2 / first
        return first, *rest

    @property
    def mass(self) -> float:
        """The share of the untruncated law that lies within the bounds."""
        return float(np.diff(self._law().cdf(self.support))[0])

    def log_density(self, values: Floats) -> Floats:
        """For values within the bounds."""
        return self._law().logpdf(values) - math.log(self.mass)

    def quantile(self, probability: Any) -> Any:
        law = self._law()
        below, within = law.cdf(self.support)
        return law.ppf(below + probability * (within - below))

    def _law(self) -> Any:
        from scipy import stats  # slow to import, and most files are checked without it

        a, b = self.arguments[0], self.arguments[-1]
        match self.prior:
            case "uniform":
                return stats.uniform(a, b - a)
            case "log_uniform":
                return stats.loguniform(a, b)
            case "normal":
                return stats.norm(a, b)
            case "lognormal":
                return stats.lognorm(b, scale=math.exp(a))
            case "beta":
                low, high = self.ends or (0, 1)
                return stats.beta(a, b, low, high - low)
            case "gamma":
                return stats.gamma(a, scale=1 / b)
        return stats.halfnorm(scale=a)

    def __str__(self) -> str:
        stated = self.model_dump(exclude_none=True, exclude={"prior", "start", "ends"})
        ends = f", on {self.ends[0]:g} to {self.ends[1]:g}" if self.ends else ""
        return f"{self.prior}({', '.join(f'{key} {value:g}' for key, value in stated.items())}{ends})"


def within(lower: float, upper: float = math.inf, *, closed: bool = False) -> AfterValidator:
    """A parameter's range: above `lower` (or at it, if closed) and at most `upper`."""
    allowed = f"{'at least' if closed else 'above'} {lower:g}" + (f" and at most {upper:g}" if upper < math.inf else "")

    def check(parameter: Any) -> Any:
        if isinstance(parameter, Prior):
            if parameter.support[0] < lower or parameter.support[1] > upper:
                raise ValueError(f"must be {allowed}, but its prior goes beyond. Set the prior's lower and upper.")
        elif isinstance(parameter, float | int) and not (lower < parameter <= upper or (closed and parameter == lower)):
            raise ValueError(f"must be {allowed}, not {parameter:g}.")
        return parameter

    return AfterValidator(check)


Parameter = Annotated[
    Annotated[float, Tag("<fixed>")] | Annotated[Prior, Tag("<prior>")],
    Discriminator(lambda given: "<prior>" if isinstance(given, Mapping | Prior) else "<fixed>"),
]
PositiveParameter = Annotated[Parameter, within(0)]
