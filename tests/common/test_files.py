import csv
import io
import os
import subprocess
import sys

import pandas as pd
import pytest

from baranov import InputError
from baranov.common.files import atomic, claim_folder, csv_text, write_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits or links")


@pytest.mark.parametrize("stop", [KeyboardInterrupt, RuntimeError])
def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, stop):
    write_text(tmp_path / "risk.csv", "old")
    with pytest.raises(stop), atomic(tmp_path / "risk.csv") as scratch:
        scratch.write_bytes(b"half of the n")
        raise stop
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"risk.csv": b"old"}


def test_a_killed_write_leaves_the_old_file_and_a_later_run_clears_its_scratch(tmp_path):
    write_text(tmp_path / "risk.csv", "old")
    code = """
import pathlib, sys
from baranov.common.files import atomic
with atomic(pathlib.Path(sys.argv[1])) as scratch:
    scratch.write_bytes(b"half of the n")
    print(flush=True)
    input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "risk.csv"], **pipes) as writer:
        writer.stdout.readline()
        writer.kill()
        writer.wait()
    assert (tmp_path / "risk.csv").read_bytes() == b"old"
    [scratch] = tmp_path.glob(".risk.csv.*.partial")
    claim_folder(tmp_path, [], overwrite=False)
    assert scratch.exists(), "it may belong to a run that is still going"
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    claim_folder(tmp_path, [], overwrite=False)
    assert [path.name for path in tmp_path.iterdir()] == ["risk.csv"]


@posix
def test_a_disk_that_fills_is_a_plain_error_and_the_old_fit_stays(saved_fit, tmp_path):
    import resource

    fit = saved_fit("age")
    write_text(tmp_path / "posterior.nc", "old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, before[1]))
    try:
        with pytest.raises(InputError, match="posterior.nc: cannot be written .* disk has room") as raised:
            fit.save(tmp_path / "posterior.nc")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert isinstance(raised.value, OSError)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"posterior.nc": b"old"}


def test_what_could_not_be_replaced_is_found_beforehand(tmp_path):
    (tmp_path / "risk.csv").mkdir()
    with pytest.raises(InputError, match="risk.csv: cannot be written"):
        claim_folder(tmp_path, ["risk.csv"], overwrite=True)
    (tmp_path / "tables").touch()
    with pytest.raises(InputError, match="tables: cannot write there"):
        claim_folder(tmp_path, ["tables/"], overwrite=True)
    with pytest.raises(InputError, match="cannot write there"):
        claim_folder(tmp_path / ("long" * 100), ["risk.csv"], overwrite=False)


def test_an_input_is_not_replaced_even_with_overwrite(tmp_path):
    (tmp_path / "catch.csv").touch()
    with pytest.raises(InputError, match="catch.csv: is an input"):
        claim_folder(tmp_path, ["catch.csv"], overwrite=True, inputs=[tmp_path / ".." / tmp_path.name / "catch.csv"])


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "\r=1", " =1", "a;=1", 'a;"=1', "\uff1d1"])
@pytest.mark.parametrize("kind", [object, "str", "category"])
def test_no_cell_or_heading_is_a_formula_whatever_the_list_separator(text, kind):
    written = csv_text(pd.DataFrame({"year": [2000], text: pd.Series([text], dtype=kind)}))
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(written, newline=""), delimiter=separator):
            assert not any(cell.lstrip().startswith(tuple("=+-@\uff1d")) for cell in row), written


def test_other_text_and_numbers_are_written_as_they_are():
    table = pd.DataFrame({"fleet": ["Côte d'Ivoire, 1-2", None], "value": [-1.5, None], 2005: [-1, 2]})
    assert csv_text(table) == 'fleet,value,2005\n"Côte d\'Ivoire, 1-2",-1.5,-1\n,,2\n'
