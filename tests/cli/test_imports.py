"""Asking for help and checking a file must not wait for the libraries that fitting needs."""

import subprocess
import sys

import pytest

from stocks import ROOT


@pytest.mark.parametrize("arguments", [["--help"], ["check", ROOT / "case_studies/bigeye/assessment.toml"]])
def test_neither_pymc_nor_numba_is_imported(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "baranov", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in loaded
    assert not loaded & {"pymc", "pytensor", "numba"}
