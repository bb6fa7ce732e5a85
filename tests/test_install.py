"""Baranov as a user gets it: installed, in an empty folder, with no compiler on the PATH."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from manual import blocks
from stocks import ROOT


class Environment:
    """A new virtual environment, whose own programs are the only ones on the PATH."""

    def __init__(self, folder):
        venv.create(folder, symlinks=os.name == "posix")
        paths = sysconfig.get_paths("venv", {"base": folder, "platbase": folder})
        self.programs, self.packages = Path(paths["scripts"]), Path(paths["purelib"])
        ours = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "CC", "CXX")}
        self.variables = ours | {"PATH": str(self.programs), "COLUMNS": "120"}

    def install(self, *arguments):
        python = shutil.which("python", path=self.programs)
        self.run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", *arguments)

    def run(self, program, *arguments, folder=None, statuses=(0,)):
        command = [shutil.which(program, path=self.programs), *arguments]
        done = subprocess.run(command, cwd=folder, env=self.variables, capture_output=True, check=False)
        printed = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode in statuses, printed
        return printed


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by way of the source distribution, so that what either lacks is missed."""
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_package_the_priors_and_the_case_studies_and_no_more(wheel):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a clone, to know which files are the project's")
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "src", "priors", "case_studies"]
    ours = subprocess.run(listing, cwd=ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {name[4:] if name.startswith("src/") else f"baranov/_shipped/{name}" for name in ours}
    assert wheel.name.endswith("-py3-none-any.whl")


@pytest.fixture(scope="module")
def environment(wheel, tmp_path_factory):
    environment = Environment(tmp_path_factory.mktemp("installed") / "environment")
    environment.install("--no-deps", "--no-index", wheel)
    # The dependencies are borrowed. The .pth files among them, such as that of an editable Baranov, are not read.
    (environment.packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    # As on Windows: a narrow code page, and harm in any file that is opened without naming its encoding.
    environment.variables |= {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    return environment


def follow(page, environment, tmp_path, tolerance=0.025, sampler=""):
    """Run a tutorial's commands and check its risk table. Short chains, from `sampler`, may fail their checks."""
    folder, printed = tmp_path / "Mes données (2024)", ""
    folder.mkdir()
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("cd "):
            folder /= line.removeprefix("cd ")
            with (folder / "assessment.toml").open("a", encoding="utf-8") as file:
                file.write(sampler)
        else:
            printed += environment.run(*shlex.split(line), folder=folder, statuses=(0, 3) if sampler else (0,))
    ours = re.escape(str(environment.packages / "baranov"))
    assert not re.search(rf"{ours}[/\\].*Warning|g\+\+", printed), printed

    years, *rows = (re.split(r" {2,}", line.strip()) for line in blocks(page, "text")[0].splitlines())
    risk = pd.read_csv(folder / "results/risk.csv", index_col=["scenario", "year"])["p_below_bmsy"]
    for name, *shown in rows:
        assert list(risk[name][list(map(int, years[1:]))]) == pytest.approx(list(map(float, shown)), abs=tolerance)
    return folder


@pytest.mark.parametrize("page", ["tutorial-cpue.md", "tutorial-lengths.md"])
@pytest.mark.parametrize("chains", ["short", pytest.param("as written", marks=pytest.mark.long)])
def test_the_tutorials_without_ages_run_from_the_wheel(environment, tmp_path, page, chains):
    short = "[sampler]\nchains = 2\ndraws = 300\ntune = 300\ntarget_accept = 0.9\nmax_treedepth = 10\n"
    # Three standard errors of a probability from 400 effective draws.
    folder = follow(page, environment, tmp_path, *((0.075, short) if chains == "short" else ()))
    status = pd.read_csv(folder / "results/status.csv", index_col="quantity")
    truth = pd.read_csv(folder / "truth.csv", skiprows=1).iloc[-1]
    for quantity in ("ssb", "depletion"):
        assert status["lower"][quantity] < truth[quantity] < status["upper"][quantity]
    assert "FILL IN" in (folder / "draft/assessment.toml").read_text(encoding="utf-8")


def test_the_tutorial_runs_from_the_wheel(environment, tmp_path):
    folder = follow("tutorial.md", environment, tmp_path)
    assert {"kobe_matrix.csv", "safe_catch.csv"} <= {path.name for path in (folder / "options/tables").iterdir()}

    code = f"{blocks('tutorial.md', 'python')[0]}\nprint(baranov.__file__)"
    printed = environment.run("python", "-c", code, folder=folder)
    assert "no_purse_seine  2015" in printed
    assert str(environment.packages) in printed


@pytest.mark.fresh
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_install_runs_the_example_with_no_compiler(source, wheel, tmp_path):
    """With the newest dependencies that pyproject.toml allows, and empty caches. Git installs the last commit."""
    environment = Environment(tmp_path / "environment")
    environment.variables |= {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}", "MPLCONFIGDIR": str(tmp_path)}
    if source == "git":
        (environment.programs / "git").symlink_to(shutil.which("git"))
    environment.install(wheel if source == "wheel" else f"git+{ROOT.as_uri()}")
    folder = tmp_path / "empty"
    folder.mkdir()
    environment.run("baranov", "example", "bigeye", "stock", folder=folder)
    printed = environment.run("baranov", "run", "stock/assessment.toml", "--out", "results", folder=folder)
    # The paper's model has constant recruitment, which always earns that caution. No library may add a warning.
    assert printed.lower().count("warning") == printed.count("Warning: Recruitment is taken as constant") == 1, printed
    assert json.loads((folder / "results/run.json").read_bytes())["converged"]
    assert (folder / "results/report.html").stat().st_size > 100_000
