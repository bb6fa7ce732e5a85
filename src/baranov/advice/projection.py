"""Projecting every posterior draw under each policy."""

import logging
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from baranov.advice import catch_options, status
from baranov.advice.policies import Policy, policy
from baranov.advice.risk import Outcome, risk_table
from baranov.arrays import Floats
from baranov.inference.results import Fit
from baranov.inputs.policies import projection_settings
from baranov.inputs.projection import DEFAULT_SIGMA_R, SAFE_SCENARIO, CatchRule, ProjectionSettings, Scenario
from baranov.inputs.settings import sampler_settings
from baranov.models.stock import Harvest, Step, Stock

log = logging.getLogger("baranov")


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


def _run(stock: Stock, state: Any, multipliers: Floats, policies: Sequence[Policy]) -> tuple[list[Step], Any]:
    steps = []
    for recruitment, rule in zip(multipliers, policies, strict=True):
        step = stock.advance(state, recruitment, rule if isinstance(rule, Harvest) else rule(state, recruitment))
        state = step.state
        steps.append(Step(step.ssb, step.catch, step.fishing, step.shortfall, None))
    return steps, state


class Projection:
    """A fit's status and its future under each scenario. Made by `baranov.project`."""

    def __init__(self, fit: Fit, settings: ProjectionSettings, seed: int) -> None:
        stock, last = fit._stock, int(fit.assessment.years[-1])
        self._fit, self._settings, self._seed = fit, settings, seed
        self._limit = fit.assessment._settings.reference_points.limit
        self._years = np.arange(last + 1, last + settings.years + 2)
        fitted, self._cautions = stock.recruitment, []
        sigma = fitted.sigma if settings.sigma is None else settings.sigma
        if sigma is None:
            sigma = DEFAULT_SIGMA_R
            self._cautions.append(f"[projection] gives no sigma_r or cv_r, so sigma_r = {sigma:g} is assumed.")
        self._sigma = float(np.median(sigma))

        replayed = len(stock.years) if settings.randomise_history else last + 1 - fitted.first_random_year
        # Drawn once, so that scenarios differ by their policy alone.
        multipliers = recruitment_multipliers(
            np.random.default_rng([seed, 2]),
            replayed + len(self._years),
            len(stock.b0),
            sigma,
            settings.autocorrelation,
            None if settings.randomise_history else fitted.last_multiplier,
        )
        reported = [Harvest("catch", catch) for catch in stock.catch[len(stock.years) - replayed :]]
        past, state = _run(stock, stock.state_at(last + 1 - replayed), multipliers[:replayed], reported)
        self._history = np.column_stack([stock.ssb[:, : len(stock.years) - replayed], *(step.ssb for step in past)])
        if past and (capped := np.any([step.shortfall for step in past], axis=0).mean()):
            self._cautions.append(
                f"{capped:.1%} of the randomised histories could not yield the past catch. They stay in the risk."
            )

        def outcome(scenario: Scenario) -> Outcome:
            rule, words = policy(stock, scenario)
            return Outcome.of(words, _run(stock, state, multipliers[replayed:], [rule] * len(self._years))[0])

        scenarios = settings.scenarios or {"status_quo": Scenario(catch=CatchRule(year=last))}
        self._outcomes = {name: outcome(scenario) for name, scenario in scenarios.items()}
        self._extra_tables: dict[str, pd.DataFrame] = {}
        if settings.kobe_matrix is not None:
            matrix = catch_options.kobe_matrix(stock, settings.kobe_matrix, outcome, self._years, self._limit)
            self._extra_tables["kobe_matrix"] = self._defined(matrix)
        if settings.safe_catch is not None:
            safe = catch_options.safe_catch(stock, settings, outcome, self._years, self._limit)
            self._extra_tables["safe_catch"] = self._defined(safe.table)
            if safe.outcome is None:
                self._cautions.append(safe.words)
            else:
                self._outcomes[SAFE_SCENARIO] = safe.outcome

    def risk_table(self) -> pd.DataFrame:
        """By scenario and year, as in risk.csv. The last year has biomass only: it follows the last catch."""
        return self._defined(self._risk).copy()

    @cached_property
    def _risk(self) -> pd.DataFrame:
        return risk_table(self._fit._stock, self._outcomes, self._years, self._limit, self._fit._shape)

    def kobe_table(self) -> pd.DataFrame | None:
        """The Kobe II strategy matrix, as in kobe_matrix.csv, if [projection] asks for one."""
        return self._extra_tables.get("kobe_matrix")

    def safe_catch_table(self) -> pd.DataFrame | None:
        """The largest constant catch within the chosen risk, as in safe_catch.csv, if [projection] asks for it."""
        return self._extra_tables.get("safe_catch")

    def status_table(self) -> pd.DataFrame:
        """Medians and 95% intervals of reference points and current status, as in status.csv."""
        return self._defined(status.status_table(self._fit._stock))

    def trajectory_table(self) -> pd.DataFrame:
        """Medians and 95% intervals of the fitted history, as in trajectories.csv."""
        return self._defined(status.trajectory_table(self._fit._stock))

    def _defined(self, table: pd.DataFrame) -> pd.DataFrame:
        """Where a model can define MSY in several ways, every table says which it is."""
        definition = self._fit._stock.reference_points.definition
        return table if definition is None else table.assign(msy_definition=definition)


def project(fit: Fit, settings: Mapping[str, Any] | None = None, *, seed: int | None = None) -> Projection:
    """Project a fit. `settings` holds keys of [projection] to use in place of the file's; the seed is the fit's."""
    return project_from(fit, settings or {}, "the projection's settings", seed)


def project_from(fit: Fit, overrides: Mapping[str, Any], source: str, seed: int | None) -> Projection:
    seed = sampler_settings(fit.assessment._settings.sampler, seed=fit.seed if seed is None else seed).seed
    projection = Projection(fit, projection_settings(fit.assessment, overrides, source), seed)
    for caution in projection._cautions:
        log.warning(caution)
    return projection
