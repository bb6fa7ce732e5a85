"""The Dirichlet-multinomial likelihood of a composition, in its linear form."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from baranov.common import maths
from baranov.common.arrays import Floats, Tensor
from baranov.config.links import PositiveFlexible
from baranov.config.priors import Prior
from baranov.config.schema import Section
from baranov.likelihoods.multinomial import Multinomial
from baranov.likelihoods.series import TINY


@dataclass(frozen=True)
class DirichletMultinomial(Multinomial):
    """The concentration is theta N, which makes the effective sample size (1 + theta N) / (1 + theta)."""

    class Keys(Section):
        theta: PositiveFlexible | None = None

    defaults: ClassVar = {"theta": Prior(prior="log_uniform", lower=1e-3, upper=1e3)}
    spreads: ClassVar = ("concentration",)

    def spread_by_year(self, sample_size: Tensor, values: Mapping[str, Tensor]) -> list[Tensor]:
        return [values["theta"] * sample_size]

    def log_density(self, observed: Tensor, expected: Tensor, sample_size: Tensor, *spreads: Tensor) -> Tensor:
        [concentration], gammaln = spreads, maths.gammaln
        counts, alpha = observed * sample_size[..., None], expected * concentration[..., None]
        by_bin = gammaln(counts + alpha) - gammaln(alpha) - gammaln(counts + 1)
        return (
            gammaln(sample_size + 1)
            + gammaln(concentration)
            - gammaln(sample_size + concentration)
            + by_bin.sum(axis=-1)
        )

    def draw(self, random: Any, expected: Tensor, sample_size: Tensor, *spreads: Tensor) -> Tensor:
        """A Dirichlet is a set of gamma variables, scaled to sum to one."""
        return super().draw(random, random.gamma(expected * spreads[0][..., None]) + TINY * expected, sample_size)

    def next_bin(self, left: Floats, here: Floats, later: Floats, *spreads: Floats) -> Any:
        from scipy.stats import betabinom  # slow to import, and most files are checked without it

        return betabinom(left, here * spreads[0][:, None], later * spreads[0][:, None])
