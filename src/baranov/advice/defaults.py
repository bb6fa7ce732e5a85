"""Checks on defaults that advice would rest on. They need no fit. `catch` is in tonnes, by (year, fleet)."""

from collections.abc import Sequence

import numpy as np

from baranov.common.arrays import Floats, Integers
from baranov.common.errors import spans
from baranov.config.projection import CatchRule, ProjectionSettings, RateRule
from baranov.models.assessment import Assessment

# A year is judged against this many before it.
_USUAL_YEARS = 5
# The share of the catch that may move between fleets before the last year's mix is odd.
_ODD_MIX = 0.1
# The factor by which the last catch may differ from the usual before it is odd.
_ODD_CATCH = 1.5


def model_cautions(assessment: Assessment, catch: Floats) -> list[str]:
    """Those that weaken any verdict on the stock."""
    cautions, stocks = [], assessment.data.document.get("stocks", {})
    constant = [name for name, stated in stocks.items() if "deviations" not in stated]
    if not len(assessment.data.year_classes) and (constant or not stocks):
        whose = f" in {' and '.join(constant)}" if constant else ""
        keys = " and ".join(f"stocks.{name}.deviations" for name in constant) or "recruitment.deviations"
        cautions.append(
            f"Recruitment{whose} is taken as constant, with no strong or weak year classes. The intervals on the "
            f"status leave out its variation, so they are too narrow and may miss the truth. Add {keys}."
        )
    if not assessment.data.states_fleet_mix:
        # With several stocks, MSY holds the ratios of the fleets' rates, and not of their catches.
        key = "rate_years or relative_rates" if len(stocks) > 1 else "catch_shares"
        cautions += _odd_shares(assessment.years, assessment.data.fleets, catch, key)
    return cautions


def cautions_before_fitting(assessment: Assessment) -> list[str]:
    """A catch in numbers has no weight until there is a fit, and is not judged before it."""
    if not assessment.data.gives_advice:
        return []
    in_tonnes = assessment.data.catch_is_weighed
    catch = assessment.data.catch * in_tonnes
    policies = policy_cautions(assessment.years, catch, assessment.data.settings.projection) if in_tonnes else []
    return [*model_cautions(assessment, catch), *policies]


def _odd_shares(years: Integers, fleets: Sequence[str], catch: Floats, key: str) -> list[str]:
    """A caution if the shares at MSY, by default those of the last year fished, are unlike those before it."""
    fished = np.flatnonzero(catch.sum(axis=1))[-_USUAL_YEARS - 1 :]
    if len(fished) < 2:
        return []
    last, usual = catch[fished[-1]], catch[fished[:-1]].sum(axis=0)
    last, usual = last / last.sum(), usual / usual.sum()
    if np.abs(last - usual).sum() / 2 <= _ODD_MIX:
        return []

    def listed(shares: Floats) -> str:
        return ", ".join(f"{fleet} {share:.0%}" for fleet, share in zip(fleets, shares, strict=True))

    return [
        f"MSY, B_MSY and every total catch use the fleets' shares of {years[fished[-1]]} ({listed(last)}), which are "
        f"unlike those of {spans(years[fished[:-1]])} ({listed(usual)}). State the mix that you expect in "
        f"reference_points.{key} before you use them."
    ]


def policy_cautions(years: Integers, catch: Floats, settings: ProjectionSettings) -> list[str]:
    totals, cautions = catch.sum(axis=1), []
    resting = {
        "the default scenario, status_quo": not settings.scenarios,
        "projection.kobe_matrix.multipliers": settings.kobe_matrix is not None and settings.kobe_matrix.multipliers,
        **{
            f"max_change in scenario {name}": scenario.control_rule and scenario.control_rule.max_change
            for name, scenario in settings.scenarios.items()
            if not settings.fixed_catch
        },
    }
    before = totals[-_USUAL_YEARS - 1 : -1]
    # A catch that carries on a trend is not odd.
    odd = len(before) and not any(
        usual / _ODD_CATCH <= totals[-1] <= usual * _ODD_CATCH for usual in (before[-1], np.median(before))
    )
    if (users := [name for name, rests in resting.items() if rests]) and (odd or not totals[-1]):
        usual = (
            f", against a median of {np.median(before):,.0f} t in {spans(years[-len(before) - 1 : -1])}" if odd else ""
        )
        cautions.append(
            f"The catch of {years[-1]} is {f'{totals[-1]:,.0f} t' if totals[-1] else 'zero'}{usual}, and it is the "
            f"basis of {' and of '.join(users)}. Check that the year is complete, or state the catches in tonnes."
        )
    for name, scenario in settings.scenarios.items():
        rule, span = scenario.catch or scenario.harvest_rate, None
        if isinstance(rule, RateRule):
            span = rule.span
        elif isinstance(rule, CatchRule) and rule.year is not None:
            span = rule.year, rule.year
        if span is not None and not totals[span[0] - years[0] : span[1] - years[0] + 1].any():
            cautions.append(
                f"Scenario {name} is a multiple of the fishing of {spans(range(span[0], span[1] + 1))}, when the catch "
                "was zero, so it is a closure. Choose another year, or state the catch in tonnes."
            )
    return cautions
