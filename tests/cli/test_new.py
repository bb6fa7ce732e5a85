"""`baranov new`, followed through to an assessment that loads. All data are simulated or invented."""

import re
import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest
import typer.main

import baranov
import tutorial_stocks
from baranov.cli import app
from stocks import ROOT

CASES, STUDIES = ROOT / "tests/data/cases", ROOT / "case_studies"
VALUES = {"ages": 20, "natural_mortality": 0.25, "linf": 80, "k": 0.2, "t0": -0.5, "cv": 0.1, "a": 0.01, "b": 3}
VALUES |= {"a50": 3, "ato95": 1.5, "steepness": 0.75, "sigma_r": 0.4, "length_composition": '"cm"'}


def filled(folder, youngest=1, **values):
    path = folder / "assessment.toml"
    blank = re.compile(r'^(\w+)( = [^\n]*?)"FILL IN:[^"]*"', re.MULTILINE)
    text = re.sub(r'"FILL IN: the youngest[^"]*"', str(youngest), path.read_text("utf-8"))
    path.write_text(blank.sub(lambda m: f"{m[1]}{m[2]}{(VALUES | values)[m[1]]}", text), "utf-8")
    return baranov.load(path)


def write(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return [part for name in tables for part in (f"--{name}", folder / f"{name}.csv")]


def test_it_invents_no_biology_and_check_lists_what_is_left(command, tmp_path):
    case = CASES / "jabba_layout"
    tables = "--catch", case / "catch.csv", "--index", case / "cpue.csv", "--index-se", case / "se.csv"
    assert command("new", tmp_path, *tables)[0] == 0
    status, printed = command("check", tmp_path / "assessment.toml")
    assert status == 2
    assert re.findall(r"^  ([\w.]+):", printed, re.MULTILINE) == [
        *(f"biology.{key}" for key in ("ages", "natural_mortality", "growth.linf", "growth.k", "growth.t0")),
        *(f"biology.{key}" for key in ("length_weight.a", "length_weight.b", "maturity.a50", "maturity.ato95")),
        *("recruitment.steepness", "recruitment.deviations.sigma_r"),
        *("fleets.fishery.selectivity.a50", "fleets.fishery.selectivity.ato95"),
    ]
    data, catch = filled(tmp_path).data, pd.read_csv(case / "catch.csv", index_col=0)
    np.testing.assert_array_equal(data.catch, catch)
    assert [(index.name, index.sigma[0].round(6)) for index in data.indices] == [("longline", 0.25), ("trawl", 0.2)]
    assert list(data.year_classes) == list(catch.index[1:])
    lower, upper = data.priors["b0"].support
    assert lower < catch["Total"].max() < upper / 100
    assert "already holds assessment.toml" in command("new", tmp_path, *tables)[1]


@pytest.mark.parametrize("case", ["catch_kg", "unit_in_title", "french_headings", "fishing_years", "quarters"])
def test_the_priors_are_scaled_to_the_catch_in_tonnes(command, tmp_path, case):
    assert (
        command("new", tmp_path, "--catch", CASES / case / "catch.csv", "--index", CASES / case / "index.csv")[0] == 0
    )
    ours = filled(tmp_path, a50=4).data
    np.testing.assert_array_equal(ours.catch, baranov.load(CASES / case / "a.toml").data.catch)
    assert 0.25 <= ours.priors["b0"].support[0] / ours.catch.max() <= 0.5
    assert len(ours.indices) == 1


def test_lengths_leave_the_youngest_age_to_the_user(command, tmp_path):
    case = CASES / "raw_lengths"
    for youngest in (1, 0):
        tables = "--catch", case / "catch.csv", "--index", case / "survey.csv", "--lengths", case / "lengths.csv"
        assert command("new", tmp_path, *tables, "--overwrite")[0] == 0
        cautions = " ".join(filled(tmp_path, youngest).data.context.foremost)
        assert ("start its ages earlier" in cautions) == (youngest == 1)


def test_several_fleets_and_their_samples(command, tmp_path):
    tables = write(
        tmp_path,
        catch="Année;Chalut côtier;Line;Total;Effort\n2001;1;2;3;50\n2002;10;20;30;60\n",
        index="Year,Line CPUE,Acoustic survey,Other\n2001,1,2,3\n2002,2,3,4\n",
        ages="Year,Gear,1,2,3\n2001,Chalut côtier,5,9,2\n2001,Acoustic survey,90,50,3\n2001,Pots,1,1,1\n",
    )
    status, printed = command("new", tmp_path / "stock", *tables)
    assert status == 0
    assert all(words in printed for words in ("'effort' is not taken for a fleet", "samples of 'pots' are left out"))
    data = filled(tmp_path / "stock", selectivity='"line"').data
    assert data.fleets == ["chalut_côtier", "line"]
    assert data.settings.indices["line_cpue"].selectivity == "line"
    assert {sample.key: sample.series.sample_size[0] for sample in data.samples} == {
        "fleets.chalut_côtier.composition": 16,
        "indices.acoustic_survey.composition": 50,
    }


def test_its_questions_can_be_answered_as_they_say(command, tmp_path):
    arguments = write(
        tmp_path, catch="Jahr,A (tons),B (tons)\n2001,1000,2000\n", lengths="Year,22.5,27.5,32.5\n2001,1,2,3\n"
    )
    for _ in range(3):
        status, printed = command("new", tmp_path, *arguments)
        assert status == 2
        arguments += shlex.split(re.search("`(--data .*?)`", printed)[1].replace("HEADING", "Jahr"))
    assert "--sampled-by with one of: a, b" in command("new", tmp_path, *arguments)[1]
    assert command("new", tmp_path, *arguments, "--sampled-by", "B")[0] == 0
    data = filled(tmp_path).data
    assert data.catch.tolist() == [[1000, 2000]]
    assert (data.series[0].name, data.series[0].bins.tolist()) == ("b", [20, 25, 30])


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        ("Year,Catch\n2001,1\n2003,2\n", "missing for 2002"),
        ("Year,Effort\n2001,1\n", "nothing that looks like the catch"),
        ("Year,Catch\n2001,0\n", "no catch in any year"),
    ],
)
def test_nothing_is_written_from_a_bad_catch(command, tmp_path, catch, message):
    status, printed = command("new", tmp_path / "stock", *write(tmp_path, catch=catch))
    assert status == 2 and message in printed
    assert not (tmp_path / "stock").exists()


def leaves(table, path=()):
    for key, value in table.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value)]


@pytest.mark.parametrize(
    ("study", "tables"),
    [
        ("cpue", "--catch catch.csv --index cpue.csv"),
        ("lengths", "--catch landings.csv --index survey.csv --lengths lengths.csv"),
    ],
)
def test_a_tutorials_file_is_the_draft_filled_in(command, tmp_path, monkeypatch, study, tables):
    monkeypatch.chdir(STUDIES / study)
    assert command("new", tmp_path, *tables.split())[0] == 0
    draft, shipped = (
        tomllib.loads((place / "assessment.toml").read_text("utf-8")) for place in (tmp_path, STUDIES / study)
    )
    assert "(simulated data)" in draft.pop("title")
    del draft["data"]
    assert {key: value for key, value in leaves(draft) if "FILL IN" not in str(value)}.items() <= dict(
        leaves(shipped)
    ).items()


def test_the_tutorials_tables_are_those_of_their_simulation():
    for name, text in tutorial_stocks.files().items():
        assert (STUDIES / name).read_text(encoding="utf-8") == text, name


def test_example_says_which_studies_lack_their_data(command, tmp_path):
    lines = {line.split()[0]: line for line in command("example")[1].splitlines() if line.strip()}
    assert {name for name, line in lines.items() if "Not shipped" in line} == {"chatham_hake", "north_sea_cod"}
    assert "except for iotc.toml" in lines["bigeye"] and lines["cpue"].rstrip().endswith("Included")
    assert "does not ship the data for assessment.toml" in command("example", "north_sea_cod", tmp_path)[1]


def test_help_cuts_no_description_short(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    printed = "".join(command("--help")[1].split())
    for name, one in typer.main.get_command(app).commands.items():
        assert name + "".join(one.help.partition("\n\n")[0].split()) in printed
