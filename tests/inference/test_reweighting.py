import numpy as np
import pandas as pd
import pytest

import baranov
from baranov.data.weighting import loess_cv
from baranov.inference import reweighting
from baranov.inference.evaluation import at_values
from baranov.likelihoods.multinomial import Multinomial
from stocks import ROOT, small_stock
from structured_stocks import structured_stock


def test_each_method_by_a_worked_example():
    expected = np.array([[0.5, 0.5]] * 3)
    observed = np.array([[0.6, 0.4], [0.3, 0.7], [0.55, 0.45]])
    series = Multinomial("a", np.arange(3), np.array([1, 2]), observed, np.array([25.0, 100, 100]), True)
    # With two bins, N = 0.25 / error^2, and the standardised mean ages are -1, 4 and -1.
    np.testing.assert_allclose(reweighting.yearly(series, expected), [25, 6.25, 100])
    np.testing.assert_allclose(reweighting.mcallister_ianelli(series, expected), series.sample_size / 75 * 3 / 0.21)
    np.testing.assert_allclose(reweighting.francis(series, expected), series.sample_size / (25 / 3))


def test_francis_weights_find_the_true_sample_size():
    rng, expected = np.random.default_rng(0), np.tile([0.1, 0.4, 0.3, 0.2], (4000, 1))
    series = Multinomial(
        "a", np.arange(4000), np.arange(4), rng.multinomial(30, expected) / 30, np.full(4000, 200.0), True
    )
    assert reweighting.francis(series, expected)[0] == pytest.approx(30, rel=0.06)


def test_sample_sizes_come_from_cvs_at_age():
    settings, tables = small_stock()
    settings["fleets"]["trawl"]["composition"] = {}
    shares = np.tile([0.1, 0.4, 0.3, 0.2, 0], 20)
    sizes = np.repeat(np.linspace(15, 110, 20), 5)
    cvs = np.sqrt(sizes * shares * (1 - shares)) / np.where(shares > 0, sizes * shares, np.nan)
    tables["age_composition"] = tables["age_composition"].assign(number=1000 * shares, cv=cvs)
    np.testing.assert_allclose(baranov.from_frames(settings, **tables).data.series[1].sample_size, sizes[::5])


def test_the_loess_cv_matches_a_plain_local_regression():
    years = np.delete(np.arange(1960, 2004), [5, 6, 20, 33])
    logs = np.sin(years / 9) + np.random.default_rng(0).normal(0, 0.2, 40)
    rows = []
    for year in years:
        distance = np.abs(years - year)
        weight = np.clip(1 - (distance / np.sort(distance)[19]) ** 3, 0, None) ** 3
        design = np.vander(years - year, 3, increasing=True)
        rows.append(np.linalg.solve(design.T * weight @ design, design.T * weight)[0])
    rough = np.eye(40) - rows
    variance = ((rough @ logs) ** 2).sum() / np.trace(rough.T @ rough)
    assert loess_cv(years, np.exp(logs), 0.5) == pytest.approx(np.sqrt(np.expm1(variance)))

    settings, tables = small_stock()
    settings["indices"]["survey"]["cv"] = {"loess_span": 0.75}
    tables["index"]["value"] = np.exp(logs[:20])
    assessment = baranov.from_frames(settings, **tables)
    assert 0.1 < assessment.data.series[0].sigma[0] < 0.3
    assert "about its loess trend" in " ".join(assessment.notes)


def test_a_run_reweights_by_itself_and_records_each_step(command, tmp_path):
    """The demo's compositions are samples of 20 fish, here claimed to be of 500."""
    command("example", "bigeye", tmp_path)
    text = (ROOT / "case_studies/bigeye/assessment.toml").read_text().replace("sample_size = 20", "sample_size = 500")
    (tmp_path / "assessment.toml").write_text(text + '[weighting]\nmethod = "mcallister_ianelli"\n')
    assert command("run", tmp_path / "assessment.toml", "--out", tmp_path / "out", "--draws", 600)[0] == 0
    record = (
        pd.read_csv(tmp_path / "out/tables/reweighting.csv").groupby(["step", "series"])["sample_size"].mean().unstack()
    )
    assert (record.loc[0] == 500).all()
    np.testing.assert_allclose(record.iloc[-1], 20, rtol=0.3)
    np.testing.assert_allclose(record.iloc[-1], record.iloc[-2], rtol=0.02)
    saved = baranov.load_fit(tmp_path / "out/posterior.nc").assessment
    np.testing.assert_allclose([series.sample_size[0] for series in saved.data.series[1:]], record.iloc[-1], rtol=1e-6)
    assert saved.data.pending_weighting is None
    # A model built afresh with the final sizes gives them back.
    expected = baranov.mode(saved).values["longline_age_composition_expected"].to_numpy()
    np.testing.assert_allclose(
        reweighting.mcallister_ianelli(saved.data.series[1], expected), record.iloc[-1, 0], rtol=0.01
    )


def test_reweighting_keeps_the_tables_warnings_and_each_sample_of_a_year():
    settings, tables = structured_stock()
    settings["weighting"] = {"method": "yearly", "steps": 1}
    settings["fleets"]["trawl"]["composition"] = {"sample_size": 50}
    tables["catch"]["discards_t"] = 5.0
    seasons = {"spring": 1, "autumn": 2}
    rows = [(year, "trawl", s, age, age**k) for year in (2002, 2003) for s, k in seasons.items() for age in (2, 3, 4)]
    tables["age_composition"] = pd.DataFrame(rows, columns=["year", "fleet", "season", "age", "number"])
    before = baranov.from_frames(settings, **tables)
    values = at_values(before, {}, "values").values
    after = reweighting.reweight(before, lambda _: values)
    assert any("discards" in note for note in before.notes) and set(before.notes) < set(after.notes)
    wanted = reweighting.yearly(before.data.series[0], values["trawl_age_composition_expected"].to_numpy())
    assert len(set(wanted)) == 4
    np.testing.assert_allclose(after.data.series[0].sample_size, wanted)
