"""Runs that are stopped, refused or repeated. A saved fit stands in for the sampler, and a word for the page."""

import errno
import os
import re
import shutil
from pathlib import Path

import pytest

import baranov
from baranov.common.files import write_text
from baranov.workflow import assess as workflow
from stocks import ROOT

FIXTURES = ROOT / "tests/format_1"
FILE = FIXTURES / "age/assessment.toml"


def contents(folder):
    """The files that a user sees."""
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("[!.]*.*")}


@pytest.fixture(scope="module")
def encoded(saved_fit):
    from baranov.inference.storage import encode

    return encode(saved_fit("age").assessment, saved_fit("age").idata)


@pytest.fixture
def sampling(monkeypatch, saved_fit, encoded):
    """A list of things to happen while the sampler runs."""
    events = []

    def fit(*_, **__):
        for event in events:
            event()
        return saved_fit("age")

    monkeypatch.setattr("baranov.inference.nuts.fit", fit)
    monkeypatch.setattr("baranov.inference.storage.encode", lambda *_: encoded)
    monkeypatch.setattr(
        workflow, "_write_page", lambda _fit, _projection, out, _: write_text(out / "report.html", "new")
    )
    return events


@pytest.fixture
def earlier(tmp_path):
    """The folder of an earlier run, with a table of the user's own in it."""
    (tmp_path / "out/tables").mkdir(parents=True)
    for name in ("posterior.nc", "status.csv", "risk.csv", "trajectories.csv", "report.html", "tables/gone.csv"):
        (tmp_path / "out" / name).write_bytes(b"old")
    (tmp_path / "out/run.json").write_bytes(b'{"tables": ["gone.csv"]}')
    (tmp_path / "out/tables/mine.csv").write_bytes(b"mine")
    return tmp_path / "out"


def wrap(monkeypatch, method, wrapper):
    plain = getattr(Path, method)
    monkeypatch.setattr(
        Path, method, lambda path, *args, **keywords: wrapper(path, lambda: plain(path, *args, **keywords), keywords)
    )


def lock(monkeypatch, locked):
    """As Windows does while a spreadsheet has the file open."""

    def refuse(path, proceed, keywords):
        if path == locked and keywords.get("mode") != "rb":
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        return proceed()

    for method in ("open", "unlink"):
        wrap(monkeypatch, method, refuse)


def test_a_kill_at_any_step_leaves_one_whole_fit_and_only_its_own_results(command, sampling, earlier, monkeypatch):
    old, states = contents(earlier), []

    def watch(path, proceed, keywords):
        result = proceed()
        if earlier in path.parents and keywords.get("mode") != "rb":
            states.append(contents(earlier))
        return result

    for method in ("replace", "unlink", "open"):
        wrap(monkeypatch, method, watch)
    assert command("run", FILE, "--out", earlier, "--overwrite")[0] == 3
    new = contents(earlier)
    assert len({frozenset(state) for state in states}) > 10
    for state in states:
        assert {"posterior.nc", "tables/mine.csv"} <= state.keys()
        assert state.items() <= old.items() or state.items() <= new.items()
        assert "run.json" not in state or state in (old, new)
    assert "tables/gone.csv" not in new


def test_ctrl_c_while_sampling_changes_nothing(command, sampling, earlier):
    def interrupt():
        raise KeyboardInterrupt

    before = contents(earlier)
    sampling.append(interrupt)
    status, printed = command("run", FILE, "--out", earlier, "--overwrite")
    assert (status, contents(earlier)) == (130, before)
    assert "Interrupted" in printed


def test_the_fit_outlives_a_report_that_fails(command, sampling, tmp_path, monkeypatch, encoded):
    monkeypatch.setattr(workflow, "_write_page", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("run", FILE, "--out", tmp_path)
    assert (tmp_path / "posterior.nc").read_bytes() == encoded
    assert not (tmp_path / "run.json").exists()


def test_what_would_stop_the_writing_is_found_before_sampling(command, sampling, earlier, monkeypatch):
    sampling.append(lambda: pytest.fail("it sampled"))
    before = contents(earlier)
    assert "add --overwrite" in command("run", FILE, "--out", earlier)[1]
    assert "cannot write there" in command("run", FILE, "--out", earlier / "risk.csv/inside")[1]
    for name in ("risk.csv", "tables/gone.csv"):
        with monkeypatch.context() as patch:
            lock(patch, earlier / name)
            status, printed = command("run", FILE, "--out", earlier, "--overwrite")
        assert status == 2
        assert f"{earlier / name}: cannot be written (Permission denied). Close it" in printed
    assert contents(earlier) == before


@pytest.mark.parametrize("mishap", ["a table is opened", "another run finishes first"])
def test_both_fits_are_kept_if_the_folder_is_taken_during_sampling(
    command, sampling, earlier, monkeypatch, encoded, mishap
):
    before = contents(earlier)
    if mishap == "a table is opened":
        out, options = earlier, ["--overwrite"]
        sampling.append(lambda: lock(monkeypatch, earlier / "risk.csv"))
    else:
        out, options = earlier.with_name("empty"), []
        sampling.append(lambda: shutil.copytree(earlier, out, dirs_exist_ok=True))
    status, printed = command("run", FILE, "--out", out, *options)
    kept = Path(re.search(r"The new fit is kept as (.*\.nc)\.", printed)[1])
    assert (status, contents(out)) == (2, before | {kept.name: encoded})


def test_a_new_projection_leaves_no_table_of_the_last_and_names_a_report_that_is(
    command, sampling, tmp_path, monkeypatch, saved_fit
):
    monkeypatch.setattr(workflow, "open_fit", lambda _: saved_fit("separable"))
    fit, options = tmp_path / "posterior.nc", tmp_path / "options.toml"
    options.write_bytes(b"[projection]\nyears = 2\nkobe_matrix = { multipliers = [1] }\n")
    for name in ("project", "report"):
        status, printed = command(name, fit, "--scenarios", options)
        assert status == 3 and "same options" not in printed
    assert (tmp_path / "tables/kobe_matrix.csv").exists()
    assert "report.html shows an earlier projection" in command("project", fit, "--overwrite")[1]
    assert not (tmp_path / "tables/kobe_matrix.csv").exists()
    assert "risk.csv is of another projection" in command("report", fit, "--overwrite", "--scenarios", options)[1]


def test_the_report_of_a_fit_without_advice_can_be_made_afterwards(command, tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr("baranov.report.history_page.write_history", lambda fit, path, _: written.append(path))
    assert command("report", FIXTURES / "separable_no_weights/posterior.nc", "--out", tmp_path)[0] == 3
    assert written == [tmp_path / "report.html"]


def test_no_result_replaces_an_input(command, sampling, tmp_path):
    study = Path(shutil.copytree(FILE.parent, tmp_path / "study"))
    (study / "catch.csv").replace(study / "status.csv")
    (study / "assessment.toml").write_bytes(FILE.read_bytes().replace(b"catch.csv", b"status.csv"))
    before = contents(study)
    for name in ("run", "simulate"):
        status, printed = command(name, study / "assessment.toml", "--out", study, "--overwrite")
        assert (status, contents(study)) == (2, before)
        assert "is an input, and a result would replace it" in printed


def test_example_lists_the_case_studies_and_keeps_an_edited_copy(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert re.search("greenland_cod +West Greenland cod", command("example")[1])
    assert command("example", "bigeye")[0] == 0
    assert "simulated" in baranov.load("bigeye/assessment.toml").title
    (tmp_path / "bigeye/catch.csv").write_bytes(b"mine")
    assert command("example", "bigeye")[0] == 2
    assert (tmp_path / "bigeye/catch.csv").read_bytes() == b"mine"
