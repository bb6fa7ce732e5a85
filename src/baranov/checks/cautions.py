"""Everything that a reader should know before acting on the results."""

from baranov.checks.priors import prior_and_posterior
from baranov.errors import spans
from baranov.inference.results import Fit


def cautions(fit: Fit) -> list[str]:
    stock = fit._stock
    found = [check.summary for check in prior_and_posterior(fit) if check.passed is False]
    found += fit.additions.cautions
    if share := stock.shortfall.any(axis=1).mean():
        found.append(
            f"In {share:.1%} of draws the stock could not yield the whole reported catch "
            f"({spans(stock.years[stock.shortfall.any(axis=0)])}), so the cap on fishing bears on the results."
        )
    return found + stock.reference_points.cautions
