"""The public figures: that they show the fit's own numbers, refuse bad input, and reach files and notebooks."""

import inspect
import json
import shutil
import sys
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import baranov
from baranov import InputError, plots
from baranov.inference.results import Fit
from baranov.report import drawing
from manual import text
from stocks import ROOT

MODELS = ["age", "length", "separable"]


def test_every_plot_is_documented_and_in_the_manual():
    for name in plots.__all__:
        function = getattr(plots, name)
        rest = function.__doc__.partition("Parameters\n---")[2]
        assert all(word in rest for word in [*inspect.signature(function).parameters, ">>> "])
        assert f"`{name}(" in text("figures.md")


@pytest.mark.parametrize("model", MODELS)
def test_the_yield_curve_passes_through_each_draws_msy(saved_fit, model):
    stock = saved_fit(model).stock
    found, points = stock.long_run(), stock.reference_points
    for per_recruit, wanted in ((found.catch_per_recruit, points.msy), (found.ssb_per_recruit, points.b_msy)):
        curves = found.recruits * per_recruit
        through = [np.interp(rate, found.rates, curve) for rate, curve in zip(found.at_msy, curves, strict=True)]
        np.testing.assert_allclose(through, wanted, rtol=0.01)
    np.testing.assert_allclose((found.recruits * found.ssb_per_recruit)[:, 0], stock.b0)


def test_recruits_without_deviations_lie_on_the_curve_at_the_ssb_that_spawned_them(saved_fit):
    found = saved_fit("age").stock.stock_recruit()
    expected = np.column_stack([found.expected(ssb) for ssb in found.ssb.T])
    assert np.ptp(expected / expected[:, :1]) > 0.01
    np.testing.assert_allclose(found.recruits.draws, expected)


def test_the_catch_and_the_mean_age_are_those_of_the_data(saved_fit):
    fit = saved_fit("age")
    np.testing.assert_allclose(plots.catch(fit).axes[0].patches[-1].get_data().values, fit.assessment.data.catch.sum(1))
    [series] = [one for one in fit.assessment.data.series if one.kind == "composition"]
    summed, means = plots.composition_summary(fit).axes
    np.testing.assert_allclose(
        means.lines[1].get_ydata(), [np.average(series.bins, weights=row) for row in series.observed]
    )
    np.testing.assert_allclose(summed.lines[1].get_ydata(), np.average(series.observed, 0, series.sample_size))


def test_divergences_are_all_marked_and_a_stuck_parameter_is_shown(demo_fit):
    idata = demo_fit.idata.copy(deep=True)
    idata["sample_stats"]["diverging"].to_numpy()[1, [3, 5, 101]] = True
    idata["posterior"]["purse_seine_values"].to_numpy()[0, :, 4] += 0.5
    fit = Fit(demo_fit.assessment, idata)
    assert "purse_seine_values[4]" in [axes.get_title() for axes in plots.trace(fit).axes]
    figure = plots.pairs(fit)
    assert [len(axes.collections[-1].get_offsets()) for axes in figure.axes] == [3] * 6
    assert figure.texts[0].get_text() == "Simulated data. The sampler's checks failed"


def test_chains_that_stuck_lose_their_loo_pit_and_not_their_report(demo_fit):
    idata = demo_fit.idata.copy(deep=True)
    for values in idata["fitted"].data_vars.values():
        values.to_numpy()[:] = values.to_numpy()[:, :1]
    assert drawing.pictures([lambda: plots.loo_pit(Fit(demo_fit.assessment, idata))]) == [None]


def test_bad_input_is_named(saved_fit):
    fit = saved_fit("length")
    for call, words in (
        (lambda: plots.risk(fit), "needs a projection, and was given a Fit"),
        (lambda: plots.kobe("posterior.nc"), "needs a fit"),
        (lambda: plots.index_fit(fit), "Name one of .*dredge_index"),
        (lambda: plots.index_fit(fit, "dredge_indx"), "dredge_index"),
        (lambda: plots.trace(fit, count=0), "one or more"),
        (lambda: plots.retro(baranov.residuals(fit)), "of baranov.retro, and was given residuals"),
        (lambda: plots.kobe(saved_fit("separable_no_weights")), "no weights"),
    ):
        with pytest.raises(InputError, match=words):
            call()


def test_a_figure_is_saved_for_print_whatever_the_users_style(saved_projection, tmp_path):
    with mpl.rc_context({"savefig.facecolor": "black", "text.usetex": True}):
        figure = plots.kobe(saved_projection("age"))
        for form in ("png", "pdf"):
            figure.savefig(tmp_path / f"kobe.{form}")
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    with Image.open(tmp_path / "kobe.png") as image:
        assert image.info["dpi"][0] == pytest.approx(300, abs=1) and image.getpixel((0, 0)) == (255,) * 4
    assert b"/Type3" not in (tmp_path / "kobe.pdf").read_bytes()


def test_the_command_prints_its_summary_and_then_writes_figures(command, tmp_path, monkeypatch):
    from baranov.report import check_sections, figures

    order, fit = [], shutil.copy(ROOT / "tests/format_1/age/posterior.nc", tmp_path)
    monkeypatch.setattr(figures, "figures_by_section", lambda fit, _: {"status": {"kobe": lambda: plots.kobe(fit)}})
    for module in (figures, check_sections):
        monkeypatch.setattr(module, "check_figures", lambda *_: {})
    monkeypatch.setattr("baranov.cli.assess._summarise", lambda *_: order.append("summary"))
    monkeypatch.setattr("baranov.workflow.assess._write_page", lambda *_: order.append("page"))
    assert command("report", fit, "--figures", "gif")[0] == 2
    assert command("report", fit, "--figures", "svg")[0] == 3
    assert order == ["summary", "page"]
    assert "Simulated data" in (tmp_path / "figures/kobe.svg").read_text(encoding="utf-8")
    (tmp_path / "figures/mine.svg").touch()
    assert "--overwrite" in command("report", fit, "--figures", "pdf")[1]
    assert "left from an earlier report" in command("report", fit)[1]
    command("report", fit, "--figures", "pdf", "--overwrite")
    assert {path.name for path in (tmp_path / "figures").glob("[!.]*")} == {"kobe.pdf", "captions.txt", "mine.svg"}


@pytest.mark.skipif(sys.platform != "linux", reason="figures are drawn on several cores on Linux alone")
def test_several_cores_draw_what_one_does(saved_fit):
    fit = saved_fit("separable_no_weights")
    figures = [lambda: plots.selectivity(fit), lambda: plots.kobe(fit), lambda: plots.data_years(fit)]
    found = drawing._in_copies(figures, 2)
    assert found == drawing.pictures(figures) and found[0] and not found[1]


def test_a_notebook_shows_warnings_first_and_names_as_text(saved_fit):
    fit, name = saved_fit("age"), "<img src=x onerror=alert(1)>"
    data = fit.assessment.data
    data = replace(data, settings=data.settings.model_copy(update={"title": name}))
    fit = Fit(replace(fit.assessment, data=data), fit.idata)
    projection = baranov.project(fit, {"scenarios": {name: {"catch": {"total": 10}}}})
    for shown in (fit.assessment, fit, projection, replace(baranov.residuals(fit), summary=name)):
        page = shown._repr_html_()
        assert "&lt;img src=x" in page and "<img" not in page and "<table>" in page
    for page in (fit._repr_html_(), projection._repr_html_()):
        assert page.index("Do not base advice") < page.index("<table>")
        assert "likely that the stock" not in page


def test_the_bigeye_notebook_has_no_outputs_and_runs(tmp_path, monkeypatch, demo_fit):
    from matplotlib import pyplot

    monkeypatch.chdir(shutil.copytree(ROOT / "case_studies/bigeye", tmp_path / "bigeye"))
    # The session's fit is of the same file.
    monkeypatch.setattr("baranov.inference.nuts.fit", lambda assessment, seed: Fit(assessment, demo_fit.idata))
    pyplot.switch_backend("agg")
    names, shown = {}, []
    for cell in json.loads((tmp_path / "bigeye/bigeye.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            assert (cell["outputs"], cell["execution_count"]) == ([], None)
            *statements, last = cell["source"]
            exec("".join(statements), names)
            value = eval(last, names)
            shown.append(getattr(value, "_repr_html_", lambda: None)())
    pyplot.close("all")
    assert sum("simulated data" in (page or "") for page in shown) == 3
    assert (tmp_path / "bigeye/kobe.pdf").exists()
