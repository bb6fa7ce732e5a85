"""Series whose spread is estimated. The model holds it as the variable that `spread_variable` names."""

from dataclasses import dataclass

import numpy as np

from baranov.arrays import Floats
from baranov.inputs.series import CompositionSeries, IndexSeries


@dataclass(frozen=True)
class ProcessErrorIndex(IndexSeries):
    """An index whose `sigma` is that of observation alone; the spread adds an estimated process CV."""

    @property
    def spread_variable(self) -> str:
        return f"{self.variable}_spread"

    def replicate(self, expected: Floats, rng: np.random.Generator, spread: Floats | None = None) -> Floats:
        sigma = self.sigma if spread is None else spread
        return expected * rng.lognormal(-(sigma**2) / 2, sigma, size=expected.shape)


@dataclass(frozen=True)
class DirichletComposition(CompositionSeries):
    """A Dirichlet-multinomial composition. The spread is each year's concentration, theta N."""

    @property
    def spread_variable(self) -> str:
        return f"{self.variable}_concentration"

    def replicate(self, expected: Floats, rng: np.random.Generator, spread: Floats | None = None) -> Floats:
        if spread is None:
            return super().replicate(expected, rng)
        alpha = expected * spread[..., None]
        drawn = np.array([rng.dirichlet(row) for row in alpha.reshape(-1, alpha.shape[-1])])
        return super().replicate(drawn.reshape(alpha.shape), rng)
