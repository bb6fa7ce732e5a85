"""Future year classes, and what a reader must know of how they are drawn."""

from dataclasses import dataclass, replace

import numpy as np

from baranov.common.arrays import Floats
from baranov.common.errors import spans
from baranov.config.projection import DEFAULT_SIGMA_R, ProjectionSettings
from baranov.models.stock import FittedRecruitment

# Fewer year classes say too little of their own spread.
_FEWEST_YEARS = 8


@dataclass(frozen=True)
class FutureRecruitment:
    multipliers: Floats  # of expected recruitment, (year, draw) or (year, draw, stock)
    words: str
    cautions: list[str]


def recruitment_multipliers(
    rng: np.random.Generator, years: int, draws: int, sigma: float | Floats, rho: float, last: Floats | None = None
) -> Floats:
    """exp(d - sigma^2 / 2) by (year, draw), of mean one, with d_y = rho d_(y-1) + sigma sqrt(1 - rho^2) z_y.

    The series goes on from the multiplier `last` if there is one, and otherwise starts in its stationary state.
    """
    deviates = sigma * rng.standard_normal((years, draws))
    if last is not None:
        deviates[0] = rho * (np.log(last) + sigma**2 / 2) + np.sqrt(1 - rho**2) * deviates[0]
    for year in range(1, years):
        deviates[year] = rho * deviates[year - 1] + np.sqrt(1 - rho**2) * deviates[year]
    return np.exp(deviates - sigma**2 / 2)


def future_recruitment(
    fitted: FittedRecruitment, settings: ProjectionSettings, rng: np.random.Generator, years: int, draws: int
) -> FutureRecruitment:
    if fitted.others:
        stocks = [
            future_recruitment(one, settings, rng, years, draws) for one in (replace(fitted, others=()), *fitted.others)
        ]
        words = " ".join(dict.fromkeys([*(one.words for one in stocks), "The stocks vary independently."]))
        cautions = list(dict.fromkeys(caution for one in stocks for caution in one.cautions))
        return FutureRecruitment(np.stack([one.multipliers for one in stocks], axis=-1), words, cautions)
    if settings.resample_years is not None:
        return _resampled(fitted, settings.resample_years, rng, years)
    sigma, rho = fitted.sigma if settings.sigma is None else settings.sigma, settings.autocorrelation
    cautions = []
    if sigma is None:
        sigma = DEFAULT_SIGMA_R
        cautions.append(f"[projection] gives no sigma_r or cv_r, so sigma_r = {sigma:g} is assumed.")
    typical = float(np.median(sigma))
    if len(fitted.years) >= _FEWEST_YEARS:
        past = float(np.median(np.log(fitted.multipliers).std(axis=1, ddof=1)))
        if abs(typical - past) > max(0.1, max(typical, past) / 3):
            stated = "projection.sigma_r" if settings.cv_r is None else "projection.cv_r"
            cautions.append(
                f"Future recruitment has a log-scale sd of {typical:.2f}, from "
                f"{fitted.sigma_key if settings.sigma is None else stated}, but the fitted year classes have "
                f"{past:.2f}, so the risks may be {'over' if typical > past else 'under'}stated. To project what was "
                f"fitted, set projection.sigma_r = {past:.2f}, or projection.resample_years."
            )
    last = None if settings.randomise_history else fitted.last_multiplier
    words = f"Recruitment varies about its expected value with a log-scale sd of {typical:.3g}"
    words += f" and an autocorrelation of {rho:g}." if rho else "."
    if rho and last is not None and fitted.keeps_first:
        seen = fitted.multipliers[:, -1]
        later = recruitment_multipliers(rng, years - 1, draws, sigma, rho, seen)
        return FutureRecruitment(np.vstack([seen, later]), words, cautions)
    return FutureRecruitment(recruitment_multipliers(rng, years, draws, sigma, rho, last), words, cautions)


def _resampled(
    fitted: FittedRecruitment, span: tuple[int, int], rng: np.random.Generator, years: int
) -> FutureRecruitment:
    """Each draw takes, with replacement, its own past ratios of recruits to expected recruits."""
    chosen = (fitted.years >= span[0]) & (fitted.years <= span[1])
    past, named = fitted.multipliers[:, chosen], spans(fitted.years[chosen])
    multipliers = past[np.arange(len(past)), rng.integers(past.shape[1], size=(years, len(past)))]
    cautions = []
    if abs((level := float(np.median(past.mean(axis=1)))) - 1) > 0.15:
        cautions.append(
            f"The year classes of {named}, from which the future is drawn, average {level:.2f} times the recruitment "
            "that B0, B_MSY and MSY assume. The risks are judged against those reference points all the same."
        )
    if past.shape[1] < _FEWEST_YEARS:
        cautions.append(
            f"projection.resample_years holds only {past.shape[1]} year classes, which may vary too little."
        )
    words = f"Each draw's recruitment varies about its expected value as it did in years drawn at random from {named}."
    return FutureRecruitment(multipliers, words, cautions)
