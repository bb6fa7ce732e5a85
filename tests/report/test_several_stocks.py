"""The report on two stocks whose SSB is in eggs, one of which is overfished though their sum is not."""

import re
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import baranov
from baranov import plots
from baranov.checks.cautions import Cautions
from baranov.inference import arviz_groups
from baranov.report import words
from browser import DESKTOP, assert_readable, each
from varied_stock import SEXES, UNIT, simulation, varied_fit


@pytest.fixture(scope="module")
def projection():
    return baranov.project(varied_fit())


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """The page and its panels, made from the saved fit alone."""
    folder = tmp_path_factory.mktemp("varied")
    varied_fit().save(folder / "posterior.nc")
    with patch.object(FigureCanvasAgg, "draw", autospec=True, side_effect=FigureCanvasAgg.draw) as draw:
        baranov.write_report(baranov.project(baranov.load_fit(folder / "posterior.nc")), folder / "report.html")
    figures = {call.args[0].figure for call in draw.call_args_list}
    return folder / "report.html", [axes for figure in figures for axes in figure.axes if axes.axison]


def test_the_sum_of_the_stocks_does_not_hide_the_one_that_is_overfished(projection):
    assert projection.status_table().set_index("quantity")["lower"]["b_over_bmsy"] > 1
    verdict = words.verdict(projection, Cautions([], []))
    assert "very unlikely that the east stock is overfished" in verdict
    assert "very likely that the west stock is overfished" in verdict
    east, west, catch, *_ = words.headline(projection)
    truth = simulation().truth["stock_ssb"]
    for sentence, depletion in zip((east, west), truth[-1] / truth[0], strict=True):
        assert int(re.search(r"about (\d+)%", sentence)[1]) == pytest.approx(100 * float(depletion), abs=4)
    assert "counted at their estimated weight" in catch
    first_year = words.short_risks(projection)["B_MSY"].loc["same"].iloc[:, 0]
    assert first_year.to_dict() == {"east": 0, "west": 1, "At least one": 1}


def test_the_page_can_be_read_and_gives_each_stock_its_rows(browser, drawn):
    assert_readable(browser, drawn[0])
    browser.open(drawn[0], *DESKTOP)
    assert each(browser, ".policies tbody .words", "e.innerText")[:6] == ["east", "west", "At least one"] * 2
    assert {"thrown_index", "growth_at_age", "line_age_composition"} <= set(each(browser, ".subjects a", "e.innerText"))


def test_nothing_says_tonnes_of_eggs(drawn, projection):
    page, panels = drawn
    of_ssb = [
        label
        for axes in panels
        for label in (axes.get_xlabel(), axes.get_ylabel().replace("\n", " "))
        if label.startswith("SSB (") or (axes.get_title().startswith("Spawning biomass,") and label != "Year")
    ]
    assert len(of_ssb) == 8 and all(UNIT in label for label in of_ssb)
    assert not re.search(r"(SSB|B0|B_MSY)[^<(]{0,20}\(t\)", page.read_text(encoding="utf-8"))
    assert words.status_rows(projection)["h_msy"][0].endswith("(t a year per unit of SSB)")
    for table in (projection.status_table(), projection.risk_table(), projection.risk_by_stock_table()):
        assert set(table["ssb_unit"]) == {UNIT}


def test_each_series_is_drawn_in_its_own_unit_and_each_stock_by_its_name(drawn):
    labels = {axes.get_title().replace("\n", " "): axes.get_ylabel() for axes in drawn[1]}
    assert labels["thrown_index: fit"] == "Discards (t)"
    assert labels["thrown_index: residuals"] == "Residual (t)"
    assert labels["size_index: fit"] == "Mean weight (kg)"
    assert labels["growth, male, 2001 to 2010"] == "Mean length (cm)"
    assert {"Kobe plot, east", "Kobe plot, west", "same, west", "Recruitment deviations, west"} <= labels.keys()
    assert "Recruitment deviations, east" not in labels


def test_each_sex_has_its_own_panel_of_a_composition():
    table = simulation().tables["length_composition"]
    means = table.groupby(["category", "length"])["proportion"].mean()
    panels = plots.composition_summary(varied_fit(), "trawl_length_composition").axes
    for sex, axes in zip(SEXES, panels[: len(SEXES)], strict=True):
        assert sex in axes.get_title().replace(":", "").split()
        points = pd.Series(axes.lines[1].get_ydata(), axes.lines[1].get_xdata())
        np.testing.assert_allclose(points[means[sex].index], means[sex], atol=1e-3)


def test_a_fit_with_too_many_data_to_replicate_at_every_draw_still_has_their_likelihoods(monkeypatch):
    fit = varied_fit()
    few = fit.idata.drop_nodes(["log_likelihood", "log_prior", "prior"])
    few["posterior_predictive"] = few["posterior_predictive"].to_dataset().thin(draw=10)
    monkeypatch.setattr(arviz_groups, "_MOST_REPLICATED", 100)
    completed = type(fit)(fit.assessment, few).complete()
    assert completed["posterior_predictive"].sizes["draw"] == 15
    np.testing.assert_allclose(completed["log_likelihood"]["all_data"], fit.idata["log_likelihood"]["all_data"], 1e-5)
