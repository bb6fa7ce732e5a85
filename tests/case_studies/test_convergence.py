"""Every case study passes the sampler's checks with no settings of its own."""

import shutil
import tomllib
from pathlib import Path

import pytest

import baranov
from stocks import ROOT

STUDIES = ROOT / "case_studies"
SMALL = ["bigeye/assessment", "tutorial/assessment", "greenland_cod/assessment"]
LARGE = ["calibration/age", "calibration/length", "scallop/assessment", "pacific_cod/assessment"]
LARGE += ["cpue/assessment", "lengths/assessment", "groundfish/assessment", "two_areas/assessment"]
# Each real stock's public data, and the folder in which its file looks for them, if that is beside it.
REAL = {
    "bigeye/iotc": ("bigeye", "iotc"),
    "bigeye/iotc_three_fleets": ("bigeye", "iotc"),
    "chatham_hake/assessment": ("chatham_hake", "data"),
    "north_sea_cod/assessment": ("cod_north_sea/raw", "data"),
    "scallop/mid_atlantic": None,
    "scallop/kamishak": None,
    "scallop/king_crab": None,
}
RUNS = [
    pytest.param(name, seed, marks=[] if name in SMALL and seed == 1 else [pytest.mark.long])
    for seed in range(1, 6)
    for name in (*SMALL, *LARGE, *REAL)
]


def test_every_case_study_is_listed_and_only_the_calibrations_set_the_sampler():
    files = {
        path.relative_to(STUDIES).with_suffix("").as_posix(): tomllib.loads(path.read_text(encoding="utf-8"))
        for path in STUDIES.glob("*/*.toml")
    }
    fitted = {name for name, settings in files.items() if "model" in settings and not name.endswith("truth")}
    assert fitted == {*SMALL, *LARGE, *REAL}
    # These shorten each of their hundreds of fits.
    assert {name for name in files if "sampler" in files[name]} == {"calibration/age", "calibration/length"}


@pytest.mark.parametrize(("name", "seed"), RUNS)
def test_a_case_study_converges_by_default(request, monkeypatch, tmp_path, name, seed):
    study, stem = name.split("/")
    shutil.copytree(STUDIES / study, tmp_path, dirs_exist_ok=True)
    file = tmp_path / f"{stem}.toml"
    file.write_text(file.read_text(encoding="utf-8").partition("[sampler]")[0], encoding="utf-8")
    if name in REAL:
        public_data = request.getfixturevalue("public_data")
        monkeypatch.setenv("BARANOV_PUBLIC_DATA", str(public_data))
        if REAL[name]:
            source, folder = REAL[name]
            (tmp_path / folder).mkdir(exist_ok=True)
            for table in filter(Path.is_file, (public_data / source).iterdir()):
                shutil.copyfile(table, tmp_path / folder / table.name)
    fit = baranov.fit(baranov.load(file), seed=seed, progress=False)
    print(name, *fit.attempts, sep="\n")
    assert fit.convergence.problems == []
