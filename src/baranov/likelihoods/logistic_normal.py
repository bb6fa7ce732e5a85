"""The logistic-normal likelihood of a composition (Francis 2014, Fisheries Research 151: 70-84)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.common.errors import spans
from baranov.config.context import InputContext
from baranov.config.priors import Parameter, PositiveParameter, Prior, within
from baranov.config.schema import Section
from baranov.likelihoods.series import CompositionSeries


@dataclass(frozen=True)
class LogisticNormal(CompositionSeries):
    """o is in proportion to p exp(x), for normal x whose neighbouring bins have a `correlation`.

    A year's sd is `sd` sqrt(mean N / N), so that sample sizes weight the years against each other and no more.
    """

    class Keys(Section):
        sd: PositiveParameter | None = None
        correlation: Annotated[Parameter, within(-0.99, 0.99, closed=True)] | None = None
        zero_as: Annotated[float, Field(gt=0, le=0.01)] | None = None

    defaults: ClassVar = {"sd": Prior(prior="lognormal", mean=0.7, cv=1.0), "correlation": 0.0}
    spreads: ClassVar = ("yearly_sd", "yearly_correlation")

    def checked(self, context: InputContext, key: str, settings: Any) -> Self:
        if not (zeros := self.observed == 0).any():
            return self
        if settings.zero_as is None:
            raise context.error(
                key,
                f"has no fish in some bins in {spans(self.years[zeros.any(axis=1)])}, which a logistic-normal "
                "likelihood cannot fit. Narrow its bins, or give zero_as, a proportion for them such as 0.0001.",
            )
        context.warn(f"{key}: {zeros.sum()} proportions of zero are taken as {settings.zero_as:g}.")
        filled = np.where(zeros, settings.zero_as, self.observed)
        return replace(self, observed=filled / filled.sum(axis=1, keepdims=True))

    def spread_by_year(self, sample_size: Tensor, values: Mapping[str, Tensor]) -> list[Tensor]:
        return [values["sd"] * maths.sqrt(sample_size.mean() / sample_size), values["correlation"] + 0 * sample_size]

    def log_density(self, observed: Tensor, expected: Tensor, sample_size: Tensor, *spreads: Tensor) -> Tensor:
        """For x = ln(o / p) with precision Q, its contrasts have the form x'Qx - (1'Qx)^2 / 1'Q1."""
        (sd, rho), bins, x = spreads, len(self.bins), maths.log(observed / expected)
        steps, fresh = x[..., 1:] - rho[..., None] * x[..., :-1], 1 - rho**2
        ones = 1 + (bins - 1) * (1 - rho) ** 2 / fresh
        mixed = x[..., 0] + steps.sum(axis=-1) * (1 - rho) / fresh
        form = (x[..., 0] ** 2 + (steps**2).sum(axis=-1) / fresh - mixed**2 / ones) / sd**2
        log_determinant = (bins - 1) * maths.log(2 * np.pi * sd**2 * fresh) + maths.log(ones)
        return -(form + log_determinant) / 2 - maths.log(observed).sum(axis=-1)

    def draw(self, random: Any, expected: Tensor, sample_size: Tensor, *spreads: Tensor) -> Tensor:
        (sd, rho), z = spreads, random.normal(0 * expected, 1.0)
        x = [z[..., 0]]
        for place in range(1, len(self.bins)):
            x.append(rho * x[-1] + maths.sqrt(1 - rho**2) * z[..., place])
        numbers = expected * maths.exp(sd[..., None] * maths.stack(x, axis=-1))
        return numbers / numbers.sum(axis=-1, keepdims=True)

    def residuals(self, expected: Floats, sample_size: Floats, *spreads: Floats) -> Floats:
        """Centred log ratios, each over its own sd."""
        x, places = np.log(self.observed / expected), np.arange(len(self.bins))
        alike = (spreads[1][:, None, None] ** np.abs(places[:, None] - places)).mean(axis=2)
        variance = 1 - 2 * alike + alike.mean(axis=1, keepdims=True)
        return (x - x.mean(axis=1, keepdims=True)) / (spreads[0][:, None] * np.sqrt(variance))

    def one_step_ahead(self, rng: np.random.Generator, *arguments: Floats) -> Floats:
        """Each bin's log ratio less the mean of the later bins', freed of its correlation with the earlier ones."""
        (expected, _, sd, rho), places = arguments, np.arange(len(self.bins))
        later = places > places[:-1, None]
        contrasts = np.eye(len(places))[:-1] - later / later.sum(axis=1, keepdims=True)
        root = np.linalg.cholesky(contrasts @ rho[:, None, None] ** np.abs(places[:, None] - places) @ contrasts.T)
        found = np.linalg.solve(root, (np.log(self.observed / expected) @ contrasts.T)[..., None])[..., 0]
        return np.pad(found / sd[:, None], ((0, 0), (0, 1)), constant_values=np.nan)
