"""The pages as a reader meets them: in a browser, on a phone and on paper."""

import base64
import io
import itertools
import re
from unittest.mock import patch

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import baranov
from baranov.checks.cautions import Cautions
from baranov.plots import canvas
from baranov.plots.units import parameter_axis
from baranov.report import words
from baranov.report.check_sections import write_checks
from baranov.report.history_page import write_history
from baranov.report.pictures import picture
from browser import DESKTOP, PHONE, assert_readable, each

PAGES = ["demo", "awkward", "separable", "history", "checks"]
AWKWARD = ['"><img src=x onerror=alert(1)>', r"$\frac{ 5% & $x_", "_hidden", "a_very_long_name_" * 8]
# A unit in brackets, a unit alone, or a quantity that has none.
UNIT = re.compile(
    r".*\(.+\)|(Thousand |\w+illion )?(tonnes|fish|animals|eggs|per year|units of the catch)|.*(per unit| / ).*"
    r"|Year|Year class|Chain|Quadrant|Quantity|Ratio|Proportion|Correlation|Log residual|Fractional rank|Excess share"
    r"|Draw|Quantile|Density|Share below|Data set|Fit|Level of an axis|(.*\(.+\)|Tonnes), log scale",
    re.IGNORECASE | re.DOTALL,
)


@pytest.fixture(scope="module")
def drawn(demo_fit, saved_fit, tmp_path_factory):
    """Each page's file and figures: a sound fit; two failed, one with awkward names; one with no advice; checks."""
    scenarios = {"scenarios": {name: {"catch": {"total": 1000}} for name in AWKWARD}}
    awkward = baranov.project(saved_fit("length"), scenarios | {"kobe_matrix": {"multipliers": [0, 1, 4]}})
    checks = [
        baranov.residuals(demo_fit),
        baranov.prior_predictive(demo_fit.assessment, 20),
        baranov.compare({"one": demo_fit, "the same": demo_fit}),
    ]
    writers = {
        "demo": lambda path: baranov.write_report(baranov.project(demo_fit), path),
        "awkward": lambda path: baranov.write_report(awkward, path),
        "separable": lambda path: baranov.write_report(baranov.project(saved_fit("separable")), path),
        "checks": lambda path: write_checks(checks, demo_fit.assessment.title, path),
        "history": lambda path: write_history(saved_fit("separable_no_weights"), path),
    }
    folder, pages = tmp_path_factory.mktemp("pages"), {}
    for name, write in writers.items():
        spy = patch.object(FigureCanvasAgg, "draw", autospec=True, side_effect=FigureCanvasAgg.draw)
        with spy as draw, mpl.rc_context({"figure.facecolor": "black", "text.usetex": True}):
            write(folder / f"{name}.html")
        pages[name] = folder / f"{name}.html", {call.args[0].figure for call in draw.call_args_list}
    return pages


def test_the_browser_hears_a_request_and_an_error(browser, tmp_path):
    (tmp_path / "page.html").write_bytes(b'<img src="absent.png">')
    browser.open(tmp_path / "page.html")
    assert browser.requests[-1] == (tmp_path / "absent.png").as_uri()
    assert browser.console


@pytest.mark.parametrize("name", PAGES)
def test_a_page_stands_alone_and_can_be_read_at_every_width(browser, drawn, name):
    assert_readable(browser, drawn[name][0])
    assert each(browser, "nav a", "e.innerText") == each(browser, "nav ~ h2", "e.innerText") != []


def test_a_page_prints(browser, drawn):
    browser.open(drawn["history"][0])
    printed = base64.b64decode(browser.call("Page.printToPDF")["data"])
    assert printed.count(b"/Subtype /Image") >= len(each(browser, "img", "1")) > 5


@pytest.mark.parametrize("screen", [PHONE, DESKTOP])
def test_the_first_screen_answers_a_manager(browser, drawn, screen):
    def first_screen(name):
        browser.open(drawn[name][0], *screen)
        seen = "e.getBoundingClientRect().bottom <= innerHeight && e.getBoundingClientRect().right <= innerWidth"
        return " ".join(each(browser, "h1, h2, p, li, tr", f"{seen} ? e.innerText : ''"))

    shown = first_screen("demo")
    assert "simulated data" in shown
    assert "Recruitment is taken as constant" in shown
    assert "it is unlikely that the stock is overfished" in shown
    assert screen == PHONE or re.search(r"Catch of 134,000 t a year\s+status_quo(\s+<?\d+%){4}", shown)
    assert not re.search("posterior|R-hat|log-scale|SSB|NUTS", shown)
    for name in ("awkward", "history"):
        assert "Do not base advice on these numbers" in first_screen(name)
        assert not each(browser, ".verdict", "1")


def test_names_stay_text(browser, drawn):
    path, figures = drawn["awkward"]
    browser.open(path)
    assert each(browser, ".policies tbody span", "e.innerText") == AWKWARD
    assert all(each(browser, "img", "e.src.startsWith('data:')"))
    texts = [
        text for figure in figures for axes in figure.axes if axes.get_legend() for text in axes.get_legend().texts
    ]
    assert set(AWKWARD[:3]) <= {text.get_text() for text in texts if not text.get_parse_math()}


@pytest.mark.parametrize("name", PAGES)
def test_every_axis_has_a_unit_and_no_label_is_cut_off(drawn, name):
    for figure in drawn[name][1]:
        assert figure.get_facecolor() == (1, 1, 1, 1), "the user's own style should play no part"
        size = figure.bbox.size / (getattr(figure, "columns", 1), getattr(figure, "rows", 1))
        for axes in filter(lambda axes: axes.axison, figure.axes):
            corner = axes.bbox.min // size * size
            for label in (axes.xaxis.label, axes.yaxis.label):
                assert UNIT.fullmatch(label.get_text()), (axes.get_title(), label)
            for label in filter(lambda label: label.get_text(), (axes.title, axes.xaxis.label, axes.yaxis.label)):
                box = label.get_window_extent()
                assert (box.min >= corner - 1).all() and (box.max <= corner + size + 1).all(), (axes.title, label)


@pytest.mark.parametrize("deficiency", ["protanopia", "deuteranopia", "tritanopia"])
def test_the_colours_stay_apart_for_the_colour_blind(browser, tmp_path, deficiency):
    def least_distance(colours):
        swatches = "".join(f'<div style="height: 10px; background: {colour}"></div>' for colour in colours)
        (tmp_path / "swatches.html").write_bytes(f'<body style="margin: 0">{swatches}'.encode())
        browser.open(tmp_path / "swatches.html", 100, 100)
        browser.call("Emulation.setEmulatedVisionDeficiency", type=deficiency)
        seen = np.asarray(Image.open(io.BytesIO(browser.screenshot())).convert("RGB"), float)[5::10, 5][: len(colours)]
        browser.call("Emulation.setEmulatedVisionDeficiency", type="none")
        return min(np.linalg.norm(a - b) for a, b in itertools.combinations(seen, 2))

    # A tenth of a channel's range. Matplotlib's usual colours fall within it, which shows that the test can fail.
    assert least_distance(canvas.PALETTE) > 25
    if deficiency == "protanopia":
        assert least_distance(mpl.rcParamsDefault["axes.prop_cycle"].by_key()["color"]) < 25


def test_colour_is_never_the_only_key_to_a_policy_or_a_quadrant(drawn):
    panels = {axes.get_title(): axes for figure in drawn["demo"][1] for axes in figure.axes}
    assert len({line.get_marker() for line in panels["SSB below B_MSY"].lines}) == 7
    named = {text.get_text(): text.get_position() for text in panels["Kobe plot"].texts}
    corners = {"Both": (0, 1), "Neither": (1, 0), "Overfished\nonly": (0, 0), "Overfishing\nonly": (1, 1)}
    assert {name: (named[name][0] > 1, named[name][1] > 1) for name in corners} == corners


def test_a_dashed_orange_line_is_always_a_level_at_msy(drawn, demo_fit):
    points, levels = demo_fit.stock.reference_points, set()
    for axes in (axes for name in ("demo", "checks") for figure in drawn[name][1] for axes in figure.axes):
        for line in axes.lines:
            if (line.get_color(), line.get_linestyle()) == (canvas.ORANGE, "--"):
                x, y = line.get_data()
                levels.add(y[0] if y[0] == y[1] else x[0])
    at_msy = (points.b_msy, points.msy, points.others["harvest_rate_msy"].draws)
    assert levels == {1, *map(np.median, at_msy)}


def test_every_panel_of_a_fit_at_age_names_its_series_and_age(drawn, saved_fit):
    titles = [axes.get_title() for figure in drawn["separable"][1] for axes in figure.axes]
    for series in saved_fit("separable").assessment.data.series:
        if series.age is not None:
            assert series.name.replace("_age_", ", age ") in titles
    assert not {"Residuals", "By year", "By year class"} & set(titles)


def test_the_verdict_follows_the_chances(saved_projection):
    odds = {"below_bmsy": 0.8, "overfishing": 0.4}
    with patch.object(words, "status_probabilities", return_value=odds):
        assert words.verdict(saved_projection("age"), Cautions([], [])) == (
            "It is likely that the stock is overfished, and about as likely as not that it is being fished too hard."
        )


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("b0", "Tonnes"),
        ("b0_peak", "Age (years)"),
        ("dredge_falling_l50", "Length (mm)"),
        ("growth_cv_slope", "Rate (per mm)"),
        ("catch_cv[3]", "CV (sd / mean)"),
        ("left_values[3]", "Value (no unit)"),
    ],
)
def test_a_parameter_has_its_own_unit_whatever_its_fleet_is_called(name, label):
    assert parameter_axis(name, "mm") == label


def test_letters_that_no_font_has_give_one_plain_warning(caplog, recwarn):
    canvas.warn_of_boxes.cache_clear()
    with canvas.style():
        figure, [axes] = canvas.panels(1, 2)
        axes.set_title("\U0010fffd\U0010fffc")
        picture(figure.captioned("A caption"))
    assert [record.message[:17] for record in caplog.records] == ["No installed font"]
    assert not recwarn
