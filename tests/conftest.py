import gc
import os
from functools import cache
from pathlib import Path

import pytest

import baranov
from browser import Browser, find_chromium
from stocks import ROOT

# As in the command: looking for garbage among the libraries' millions of objects takes seconds.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def public_data():
    """Third-party data that the project may not hold."""
    folder = Path(os.environ.get("BARANOV_PUBLIC_DATA", ROOT.parent / "shared/data/public")).resolve()
    if not folder.is_dir():
        pytest.skip("the public data are absent; set BARANOV_PUBLIC_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def demo():
    return baranov.load(ROOT / "case_studies/bigeye/assessment.toml")


@pytest.fixture(scope="session")
def demo_fit(demo):
    return baranov.fit(demo, seed=1, draws=500, tune=500, progress=False)


@pytest.fixture(scope="session")
def saved_fit():
    """A small saved fit, by the name of its folder. It needs no compiled model."""
    return cache(lambda name: baranov.load_fit(ROOT / "tests/format_1" / name / "posterior.nc"))


@pytest.fixture(scope="session")
def saved_projection(saved_fit):
    return cache(lambda name: baranov.project(saved_fit(name)))


@pytest.fixture
def command(capsys, monkeypatch):
    """Run `baranov ...` in this process, giving the exit status and all that it printed."""
    from baranov.cli import main

    monkeypatch.setenv("COLUMNS", "200")

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return call


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if os.name != "posix" or not (program := find_chromium()):
        pytest.skip("needs Chromium on Linux or macOS: put it on the PATH, or set CHROMIUM to it")
    started = Browser(program, tmp_path_factory.mktemp("profile"))
    yield started
    started.close()
