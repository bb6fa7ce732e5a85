"""Everything that a reader should know before acting on the results. Every command takes its cautions from here."""

from dataclasses import dataclass

import numpy as np

from baranov.advice.defaults import cautions_before_fitting, model_cautions, policy_cautions
from baranov.advice.projection import Projection
from baranov.checks.misfits import gross_misfits
from baranov.checks.priors import bounds_reached
from baranov.common.errors import of_draws, spans
from baranov.inference.results import Fit
from baranov.models.assessment import Assessment
from baranov.models.stock import Harvest, Stock

# The share of current SSB that may rest on year classes which the status and the projection treat differently.
_SLIGHT = 0.15
# The share of draws with MSY at the cap on fishing, above which the verdict itself is in doubt.
_OFTEN = 0.25


@dataclass(frozen=True)
class Cautions:
    """Those in `foremost` weaken the verdict itself, and so come before it."""

    foremost: list[str]
    others: list[str]

    @property
    def all(self) -> list[str]:
        return [*self.foremost, *self.others]


def cautions(fit: Fit, projection: Projection | None = None) -> Cautions:
    assessment, stock = fit.assessment, fit.stock
    foremost = [*gross_misfits(fit), *assessment.data.context.foremost]
    others = bounds_reached(fit) + fit.additions.cautions
    if share := stock.shortfall.any(axis=1).mean():
        others.append(
            f"In {of_draws(share)} the stock could not yield the whole reported catch "
            f"({spans(stock.years[stock.shortfall.any(axis=0)])}), so the cap on fishing bears on the results."
        )
    others += stock.reference_points.cautions
    if (capped := np.mean(stock.reference_points.at_cap)) > _OFTEN:
        foremost.append(
            f"In {capped:.0%} of draws, MSY and B_MSY are set by the cap on fishing and not by the stock, so the "
            "chances of being overfished and of overfishing may be far too low. See the cautions below."
        )
    if assessment.data.gives_advice:
        foremost = [*model_cautions(assessment, stock.catch), *_year_class_cautions(stock), *foremost]
        others = [*_stocks_apart(stock), *others]
        settings = assessment.data.settings.projection
        others += policy_cautions(stock.years, stock.catch, settings) if projection is None else projection.cautions
    return Cautions(foremost, [*others, *(text for text in _warnings(assessment) if text not in foremost)])


def cautions_without_a_fit(assessment: Assessment) -> list[str]:
    """For the checks that sample nothing."""
    return [*cautions_before_fitting(assessment), *_warnings(assessment)]


def _stocks_apart(stock: Stock) -> list[str]:
    if not stock.members:
        return []
    return [
        f"There are {len(stock.members)} stocks. Where none is named, a biomass or an MSY is the sum of theirs, and a "
        "risk is the chance that at least one is in that state. Each one's own are in status.csv and risk_by_stock.csv."
    ]


def _warnings(assessment: Assessment) -> list[str]:
    return [note.text for note in assessment.data.context.notes if note.level == "warning"]


def _year_class_cautions(stock: Stock) -> list[str]:
    """Where only some year classes are estimated, the status can be surer than the data allow."""
    estimated = np.unique(np.concatenate([one.years for one in (stock.recruitment, *stock.recruitment.others)]))
    first_random, after = stock.recruitment.first_random_year, stock.years[-1] + 1
    table = "each stock's deviations" if stock.members else "recruitment.deviations"
    if not len(estimated):
        return []
    if first_random < after and (redrawn := _share_of_ssb(stock, first_random)) > _SLIGHT:
        key = "years" if first_random > estimated[-1] else "first_random_year"
        return [
            f"About {redrawn:.0%} of SSB in {after} rests on the year classes of {spans(range(first_random, after))}. "
            f"The status takes them as {'constant' if key == 'years' else 'fitted'}, but the risk table draws them "
            "again, though the data may have seen them, so the two disagree. Extend "
            f"{table}.{key} to the last year class that the data have seen."
        ]
    if estimated[0] > stock.years[0] + 1 and (share := _share_of_ssb(stock, int(estimated[0]))) < 0.5:
        return [
            f"Recruitment is taken as constant before {estimated[0]}, and only {share:.0%} of SSB in {after} rests on "
            "later year classes, so the intervals leave out much of its variation. Start "
            f"{table}.years earlier."
        ]
    return []


def _share_of_ssb(stock: Stock, first: int) -> float:
    """d ln(current SSB) / d ln(recruitment from the `first` year on), at the fitted rates of fishing."""
    fitted, nudge = stock.recruitment, 0.01
    average, state = np.ones(len(stock.b0)), stock.state_at(first)
    for year in range(first, stock.years[-1] + 1):
        harvest = Harvest("rate", stock.rates[:, year - stock.years[0]])
        state = stock.advance(state, (1 + nudge) * fitted.in_year(year, len(average)), harvest).state
    ssb = stock.advance(state, average, harvest).ssb
    return min(float(np.median(ssb / stock.ssb[:, -1] - 1)) / nudge, 1.0)
