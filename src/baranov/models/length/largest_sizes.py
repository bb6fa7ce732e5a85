"""Checks, before any fit, on the sizes that growth reaches and on the growth left in the plus group."""

from dataclasses import replace

import numpy as np
from scipy.special import gammainc

from baranov.common.arrays import Floats
from baranov.config.context import InputContext
from baranov.config.priors import typical
from baranov.curves.growth.von_bertalanffy import length_after
from baranov.data.plus_group import YEARS_IN_GROUP, unfished_mean, warn_of_growth
from baranov.models.length.bins import Bins
from baranov.models.length.biology import Biology
from baranov.models.length.growth_data import GrowthData
from baranov.models.length.schema import LengthSettings


def unfished_shares(settings: LengthSettings, biology: Biology, growth: GrowthData, quantile: float = 0.5) -> Floats:
    """Roughly, the unfished stock's share in each bin, with growth's parameters at a quantile of their priors."""
    matrix, stated = growth.matrix, settings.growth
    if matrix is None:
        linf, k, cv, slope = (typical(getattr(stated, key), quantile) for key in ("linf", "k", "cv", "cv_slope"))
        middle, distance = growth.lengths
        mean = np.maximum(linf - middle, settings.bins.width / 4) * -np.expm1(-k)
        shape = np.clip(cv * np.exp(np.clip(slope * distance, -20, 20)), 1e-3, 1e3) ** -2
        matrix = np.diff(gammainc(shape[:, None], growth.increments * (shape / mean)[:, None]))
        matrix += 1e-12 * (growth.increments[:, 1:] > growth.increments[:, :-1])
        matrix[-1, -1] = 1
        matrix = matrix / matrix.sum(axis=1, keepdims=True)
    survival = np.exp(-typical(settings.natural_mortality.rate) * biology.relative_mortality)
    recruits = np.arange(len(matrix)) < settings.recruitment.sizes.bins
    numbers = np.linalg.solve(np.eye(len(matrix)) - matrix.T * survival, recruits)
    return numbers / numbers.sum()


def with_plus_group(
    context: InputContext, settings: LengthSettings, bins: Bins, biology: Biology, growth: GrowthData
) -> Biology:
    """Give the plus group its mean weight if that is asked for, and otherwise warn if it matters."""
    choice, weight = settings.bins.plus_group_weight, biology.weight
    if choice == "as_given" or not weight[-2]:
        return biology
    linf, k = _von_bertalanffy(settings, bins, growth)
    longer = length_after(YEARS_IN_GROUP, 1, max(linf / bins.middle[-1], 1), k)
    mortality = typical(settings.natural_mortality.rate) * biology.relative_mortality[-1]
    power = settings.length_weight.b if settings.length_weight else 3.0
    # A table's last weight may lie above the curve through the one before, as a mean does.
    on_curve = weight[-2] * (bins.middle[-1] / bins.middle[-2]) ** power
    heavier = max(unfished_mean(longer**power, mortality) * min(on_curve / weight[-1], 1), 1)
    if choice == "mean":
        context.info(f"The plus group has its unfished mean weight, {heavier:.3g} times that at its bin's middle.")
        scale = np.append(np.ones(len(bins) - 1), heavier)
        return replace(biology, weight=weight * scale, fishery_weight=biology.fishery_weight * scale)
    ssb = unfished_shares(settings, biology, growth) * weight * biology.maturity
    remedy = 'Raise bins.plus_group, which is exact, or set bins.plus_group_weight = "mean".'
    warn_of_growth(context, f"{bins.lower[-1]:g}+ {bins.unit}", heavier, ssb[-1] / ssb.sum(), remedy)
    return biology


def _von_bertalanffy(settings: LengthSettings, bins: Bins, growth: GrowthData) -> tuple[float, float]:
    """Linf and K as stated, or from Ford and Walford's line through the rows of a matrix that end below its top."""
    stated = settings.growth
    if growth.matrix is None:
        assert stated.linf is not None
        assert stated.k is not None
        return typical(stated.linf), typical(stated.k)
    if (free := growth.matrix[:, -1] < 0.2).sum() < 2:
        return 0.0, 0.0
    slope, intercept = np.polyfit(bins.middle[free], (growth.matrix @ bins.middle)[free], 1)
    # Increments that do not shrink with size show no Linf.
    return (intercept / (1 - slope), -np.log(slope)) if 0 < slope < 0.95 else (0.0, 0.0)
