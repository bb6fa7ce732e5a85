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

    def run(self, program, *arguments, folder=None):
        command = [shutil.which(program, path=self.programs), *arguments]
        done = subprocess.run(command, cwd=folder, env=self.variables, capture_output=True, check=False)
        printed = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode == 0, printed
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


def test_the_tutorial_runs_from_the_wheel(wheel, tmp_path):
    environment = Environment(tmp_path / "environment")
    environment.install("--no-deps", "--no-index", wheel)
    # The dependencies are borrowed. The .pth files among them, such as that of an editable Baranov, are not read.
    (environment.packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    # As on Windows: a narrow code page, and harm in any file that is opened without naming its encoding.
    environment.variables |= {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    folder, printed = tmp_path / "Mes données (2024)", ""
    folder.mkdir()
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        if line.startswith("cd "):
            folder /= line.removeprefix("cd ")
        else:
            printed += environment.run(*shlex.split(line), folder=folder)
    ours = re.escape(str(environment.packages / "baranov"))
    assert not re.search(rf"{ours}[/\\].*Warning|g\+\+", printed), printed

    years, *rows = (re.split(r" {2,}", line.strip()) for line in blocks("tutorial.md", "text")[0].splitlines())
    risk = pd.read_csv(folder / "results/risk.csv", index_col=["scenario", "year"])["p_below_bmsy"]
    for name, *shown in rows:
        assert list(risk[name][list(map(int, years[1:]))]) == pytest.approx(list(map(float, shown)), abs=0.025)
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
    assert "warning" not in printed.lower(), printed
    assert json.loads((folder / "results/run.json").read_bytes())["converged"]
    assert (folder / "results/report.html").stat().st_size > 100_000
