"""Projecting every posterior draw under each policy."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from baranov.advice import catch_options, status
from baranov.advice.control_rule import HockeyStick
from baranov.advice.defaults import policy_cautions
from baranov.advice.policies import Plan, Policy, catch_plan, rate_plan, tonnes_by_fleet
from baranov.advice.recruitment import future_recruitment
from baranov.advice.risk import Outcome, risk_by_stock, risk_table
from baranov.advice.status import overfishing
from baranov.common.arrays import Floats, Integers
from baranov.common.errors import chance
from baranov.common.lazy import notebook_view
from baranov.config.projection import SAFE_SCENARIO, CatchRule, ProjectionSettings, Scenario
from baranov.config.settings import sampler_settings
from baranov.inference.results import Fit
from baranov.models.policies import projection_settings
from baranov.models.stock import Harvest, Step, Stock

log = logging.getLogger("baranov")

# A shortfall in fewer draws than this is left to the risk table.
_NOTABLE = 0.05


def policy_of(stock: Stock, scenario: Scenario, years: Integers, last_catch: float) -> Policy:
    if scenario.control_rule is not None:
        return HockeyStick(stock, scenario.control_rule, last_catch)
    if scenario.harvest_rate is not None:
        return rate_plan(stock, scenario.harvest_rate, years)
    assert scenario.catch is not None
    return catch_plan(stock, scenario.catch, years)


def run_years(stock: Stock, state: Any, multipliers: Floats, policy: Policy) -> tuple[list[Step], Any]:
    """A year for each row of recruitment multipliers. Gives the steps, and the state after the last."""
    steps = []
    for place, recruitment in enumerate(multipliers):
        step = stock.advance(state, recruitment, policy.harvest(place, state, recruitment))
        state = step.state
        steps.append(replace(step, state=None))
    return steps, state


def _overfishing_at_h_msy(stock: Stock, name: str, scenario: Scenario, outcome: Outcome, start: int) -> list[str]:
    """A caution where a policy that looks safe by its name is not: H is a share of SSB, and overfishing is by SPR."""
    rule = (
        scenario.control_rule.reference is None
        if scenario.control_rule
        else getattr(scenario.harvest_rate, "h_msy", None)
    )
    modest = ~overfishing(outcome.fishing / stock.reference_points.h_msy[:, None])
    if not rule or (modest & overfishing(outcome.intensity))[:, start:].mean(axis=0).max() <= _NOTABLE:
        return []
    return [
        f"Scenario {name} takes no more of SSB than H_MSY, yet in some years it overfishes, as the stock's ages differ "
        'from those at MSY. To fish at the harvest rates of MSY instead, write reference = "Fmsy".'
    ]


class Projection:
    """A fit's status and its future under each scenario. Made by `baranov.project`."""

    _repr_html_ = notebook_view("projection")

    def __init__(self, fit: Fit, settings: ProjectionSettings, seed: int) -> None:
        stock, last = fit.stock, int(fit.assessment.years[-1])
        self.fit, self.settings, self.seed = fit, settings, seed
        self.limit = fit.assessment.data.settings.reference_points.limit
        self.years = np.arange(last + 1, last + settings.years + 2)
        replayed = len(stock.years) if settings.randomise_history else last + 1 - stock.recruitment.first_random_year
        # Drawn once, so that scenarios differ by their policy alone.
        rng, count = np.random.default_rng([seed, 2]), replayed + len(self.years)
        self.recruitment = future_recruitment(stock.recruitment, settings, rng, count, len(stock.b0))
        self.cautions = [*policy_cautions(stock.years, stock.catch, settings), *self.recruitment.cautions]

        # The catches that no policy can change: those taken again, and those already fixed.
        self.fixed = {
            year: tonnes_by_fleet(stock, catch) for year, catch in sorted((settings.fixed_catch or {}).items())
        }
        known = [*stock.catch[len(stock.years) - replayed :], *self.fixed.values()]
        settled, multipliers = np.split(self.recruitment.multipliers, [len(known)])
        plan = Plan([Harvest("catch", catch) for catch in known], "")
        steps, state = run_years(stock, stock.state_at(last + 1 - replayed), settled, plan)
        past, interim = steps[:replayed], steps[replayed:]
        kept = len(stock.years) - replayed
        self.history = np.column_stack([stock.ssb[:, :kept], *(step.ssb for step in past)])
        self.history_by_stock = [
            np.column_stack([one.ssb[:, :kept], *(step.by_stock[0][:, s] for step in past if step.by_stock)])
            for s, one in enumerate(stock.members)
        ]
        if settings.randomise_history:
            self.cautions.append(
                f"Recruitment is made random from {stock.years[0]} on, with no refit: such histories no longer fit "
                "the data, and the risks are not those of the fitted stock."
            )
        if past and (capped := np.any([step.shortfall for step in past], axis=0).mean()):
            self.cautions.append(
                f"{capped:.1%} of the randomised histories could not yield the past catch. They stay in the risk."
            )
        last_catch = float([stock.catch[-1], *self.fixed.values()][-1].sum())
        closed = Harvest("catch", np.zeros(len(stock.fleets)))

        def outcome(scenario: Scenario, name: str = "") -> Outcome:
            policy = policy_of(stock, scenario, self.years[len(interim) : -1], last_catch)
            steps, end = run_years(stock, state, multipliers[:-1], policy)
            self.cautions += [f"Scenario {name}: {caution}" for caution in policy.cautions]
            return Outcome.of(policy.words, [*interim, *steps, stock.advance(end, multipliers[-1], closed)])

        scenarios = settings.scenarios or {"status_quo": Scenario(catch=CatchRule(year=last))}
        self.outcomes = {name: outcome(scenario, name) for name, scenario in scenarios.items()}
        for name, scenario in scenarios.items():
            self.cautions += _overfishing_at_h_msy(stock, name, scenario, self.outcomes[name], len(interim))
        shortfalls = {name: one.shortfall.mean(axis=0).max() for name, one in self.outcomes.items()}
        self.extra_tables: dict[str, pd.DataFrame] = {}
        if settings.kobe_matrix is not None:
            matrix = catch_options.kobe_matrix(stock, settings.kobe_matrix, outcome, self.years, self.limit)
            self.extra_tables["kobe_matrix"] = self._defined(matrix)
            if len(short := matrix[matrix["p_catch_shortfall"] > _NOTABLE]):
                least = short[short["catch"] == short["catch"].min()]
                shortfalls[f"the Kobe matrix from {least['catch'].min():,.0f} t"] = least["p_catch_shortfall"].max()
        if named := [f"{name} ({chance(share)})" for name, share in shortfalls.items() if share > _NOTABLE]:
            self.cautions.append(
                f"In some year a share of the draws cannot yield all that is asked, under {', '.join(named)}. Those "
                "draws are fished at the cap, so their risks are those of a smaller catch than the policy names."
            )
        if settings.safe_catch is not None:
            safe = catch_options.safe_catch(stock, settings, outcome, self.years, self.limit)
            self.extra_tables["safe_catch"] = self._defined(safe.table)
            if safe.outcome is None:
                self.cautions.append(safe.words)
            else:
                self.outcomes[SAFE_SCENARIO] = safe.outcome
        if stock.members:
            self.extra_tables["risk_by_stock"] = self._defined(
                risk_by_stock(stock, self.outcomes, self.years, self.limit)
            )

    @property
    def telling_years(self) -> Integers:
        """From the first year whose SSB a policy can change, to the last that can be set beside B_MSY."""
        start = len(self.fixed)
        return self.years[start:-1] if self.fit.stock.spawns_after_fishing else self.years[start + 1 :]

    def risk_table(self) -> pd.DataFrame:
        """By scenario and year, as in risk.csv. The last year has biomass only: it has no catch."""
        return self._defined(self._risk).copy()

    @cached_property
    def _risk(self) -> pd.DataFrame:
        return risk_table(self.fit.stock, self.outcomes, self.years, self.limit, self.fit.shape)

    def risk_by_stock_table(self) -> pd.DataFrame | None:
        """Each stock's own risks, as in risk_by_stock.csv, if there are several."""
        return self.extra_tables.get("risk_by_stock")

    def kobe_table(self) -> pd.DataFrame | None:
        """The Kobe II strategy matrix, as in kobe_matrix.csv, if [projection] asks for one."""
        return self.extra_tables.get("kobe_matrix")

    def safe_catch_table(self) -> pd.DataFrame | None:
        """The largest constant catch within the chosen risk, as in safe_catch.csv, if [projection] asks for it."""
        return self.extra_tables.get("safe_catch")

    def status_table(self) -> pd.DataFrame:
        """Medians and 95% intervals of reference points and current status, as in status.csv."""
        return self._defined(status.status_table(self.fit.stock))

    def trajectory_table(self) -> pd.DataFrame:
        """Medians and 95% intervals of the fitted history, as in trajectories.csv."""
        return self._defined(status.trajectory_table(self.fit.stock))

    def _defined(self, table: pd.DataFrame) -> pd.DataFrame:
        return status.with_basis(table, self.fit.stock)


def project(fit: Fit, settings: Mapping[str, Any] | None = None, *, seed: int | None = None) -> Projection:
    """Project a fit. `settings` holds keys of [projection] to use in place of the file's; the seed is the fit's.

    Parameters
    ----------
    fit : Fit
        From `fit` or `load_fit`.
    settings : dict, optional
        Laid out like [projection]. Catches are in tonnes a year.
    seed : int, optional
        The same seed gives the same result.

    Returns
    -------
    Projection
        Its tables of risk, status and history.

    Examples
    --------
    >>> scenarios = {"high": {"catch": {"total": 150_000}}}
    >>> baranov.project(fit, {"scenarios": scenarios}).risk_table()
    """
    projection = project_from(fit, settings or {}, "the projection's settings", seed)
    for caution in projection.cautions:
        log.warning(caution)
    return projection


def project_from(
    fit: Fit, overrides: Mapping[str, Any], source: str, seed: int | None, *, whole: bool = False
) -> Projection:
    """With `whole`, the overrides are all of [projection], and none of the fit's own keys stays in force."""
    seed = sampler_settings(fit.assessment.data.settings.sampler, seed=fit.seed if seed is None else seed).seed
    settings, kept = projection_settings(fit.assessment.data, overrides, source, whole=whole)
    projection = Projection(fit, settings, seed)
    if overrides and kept:
        projection.cautions.append(
            f"These keys of the fit's own [projection] stay in force, as they are not in {source}: {', '.join(kept)}."
        )
    return projection
