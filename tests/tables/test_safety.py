"""Loading runs nothing, and input past the limits is refused before it costs time or memory."""

import ast
import pickle
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

import baranov
import length_stocks
from baranov import InputError
from baranov.common import limits
from baranov.config.settings import SamplerSettings, sampler_settings
from baranov.data.observations import CATCH
from baranov.formats.lowestoft.files import read_matrix
from baranov.models.loading import assemble
from baranov.tables.reader import read_table
from baranov.tables.text import read_toml
from stocks import ROOT, small_stock

CURVE = {"selectivity": {"form": "logistic", "a50": 2, "ato95": 1}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [0, 10**9]}, "key years: .*limit of 2000 years"),
        ({"years": [10**30, 10**30]}, "key years"),
        ({"biology": {"ages": [0, 10**9]}}, "key biology.ages: .*limit of 499"),
        ({"fleets": {"trawl": CURVE | {"composition": {"ages": [0, 10**8]}}}}, "composition.ages: .*limit of 499"),
        ({"fleets": {f"f{n}": CURVE for n in range(101)}}, "key fleets: has 101 entries, over the limit of 100"),
        ({"indices": {f"i{n}": CURVE for n in range(101)}}, "key indices: .*limit of 100"),
        ({"projection": {"scenarios": {str(n): {} for n in range(1001)}}}, "scenarios: .*limit of 1000"),
        ({"projection": {"years": 1001}}, "projection.years"),
        ({"sampler": {"chains": 256, "draws": 100_000}}, "key sampler: .*limit of 4,000,000"),
    ],
)
def test_settings_past_a_limit(changes, message):
    settings, tables = small_stock()
    # A simulation makes its own tables from the settings, so it has the most to lose.
    with pytest.raises(InputError, match=message):
        assemble(settings | changes, "settings", Path(), {"catch": tables["catch"]}, to_simulate=True)


def test_draws_and_bins_past_a_limit():
    with pytest.raises(InputError, match="limit of 4,000,000"):
        sampler_settings(SamplerSettings(), chains=5, draws=1_000_000)
    settings, tables = length_stocks.small_stock()
    with pytest.raises(InputError, match="2 to 200 bins"):
        baranov.from_frames(settings | {"bins": {"unit": "mm", "minimum": 40, "width": 1e-9}}, **tables)
    settings["fleets"]["boats"]["composition"] = {"sample_size": 9, "width": 1e-9}
    with pytest.raises(InputError, match="limit of 500 bins"):
        assemble(settings, "settings", Path(), tables, to_simulate=True)


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        ("table", lambda: "year,fleet,catch_t\n" + "1,a,1\n" * 1_000_001, "limit of 1,000,000 rows"),
        ("table", lambda: "year,fleet,catch_t\n" + "," * 10_000_001, "10,000,000 cells"),
        ("table", lambda: "year," + "a," * 400_000 + "\n1\n", "limit of 20,000 columns"),
        ("table", lambda: "year,fleet,catch_t\n1,a," + "1" * 100_000 + "x\n", "is not a number"),
        ("table", lambda: "year,fleet,catch_t\n" + "".join(f"{n},a,1\n" for n in range(5001)), "limit of 5000"),
        ("toml", lambda: "# a remark\n" * 100_000, "limit of 1 MB"),
        ("toml", lambda: "a = " + "[" * 100_000, "nests its keys"),
        ("toml", lambda: "a" + ".a" * 400_000 + " = 1", "nests its keys"),
        ("toml", lambda: "a = " + "9" * 100_000, "not valid TOML"),
        ("lowestoft", lambda: "Title\n1 2\n0 9999\n0 9\n3\n1\n", "the last year is 9999"),
        ("lowestoft", lambda: "Title\n" + "9999*1 " * 100_000, "limit of 10,000 numbers"),
    ],
)
def test_files_past_a_limit(tmp_path, reader, content, message):
    path = tmp_path / "file"
    path.write_text(content())
    readers = {"table": lambda: read_table(path, CATCH), "toml": lambda: read_toml(path)}
    with pytest.raises(InputError, match=message):
        readers.get(reader, lambda: read_matrix(path, []))()


def test_a_file_too_large_is_not_read(tmp_path):
    with (tmp_path / "catch.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(tmp_path / "catch.csv", CATCH)


@pytest.mark.parametrize(("piece", "count"), [(b" ", limits.MAX_BYTES + 10**6), (b"<c/>", limits.MAX_CELLS + 10**6)])
def test_a_workbook_that_swells_is_not_opened(tmp_path, piece, count):
    path = tmp_path / "stock.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("xl/sheet1.xml", "w") as part:
        for _ in range(count // 10**6):
            part.write(piece * 10**6)
    assert path.stat().st_size < 200_000
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read_table(path, CATCH)


def test_the_manual_states_every_limit():
    page = (ROOT / "docs/tables.md").read_text(encoding="utf-8").partition("## Limits")[2]
    for name, limit in vars(limits).items():
        if name.startswith("MAX_"):
            assert (f"{limit // 10**6} MB" if name.endswith("BYTES") else f"{limit:,}") in page, name


class Marker:
    """Makes a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_code_in_a_file_is_text_or_an_error(tmp_path):
    marker = tmp_path / "ran"
    code = f"__import__('pathlib').Path({str(marker)!r}).touch()"
    (tmp_path / "pickled").write_bytes(pickle.dumps(Marker(marker)))
    settings, tables = small_stock()
    for name, table in tables.items():
        table.assign(remark=f"={code}").to_excel(tmp_path / f"{name}.xlsx", index=False)
    data = {name: f"{name}.xlsx" for name in tables}
    pd.DataFrame({"year": [2001], "trawl": 1, "line": [f"={code}"]}).to_excel(tmp_path / "formula.xlsx", index=False)

    def load(**changes):
        (tmp_path / "assessment.toml").write_text(tomli_w.dumps(settings | {"data": data} | changes), encoding="utf-8")
        return baranov.load(tmp_path / "assessment.toml")

    assert load(title=code).title == code
    files = [{"data": data | {"catch": name}} for name in ("pickled", "formula.xlsx", code)]
    for changes in [{"model": "os"}, {"priors": code}, {"recruitment": {"b0": code, "steepness": 1}}, *files]:
        with pytest.raises(InputError):
            load(**changes)
    with pytest.raises(InputError):
        baranov.load_fit(tmp_path / "pickled")
    assert not marker.exists()


def test_no_reader_has_a_way_to_run_text():
    package = ROOT / "src/baranov"
    banned = {"eval", "exec", "query", "pickle", "read_pickle", "marshal", "subprocess", "system", "popen", "urllib"}
    folders = [package / name for name in ("tables", "config", "data", "formats", "models", "classic")]
    for path in [package / "inference/storage.py", *(path for folder in folders for path in folder.rglob("*.py"))]:
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        names = {getattr(node, key, None) for node in nodes for key in ("id", "attr", "name", "module")}
        assert not banned & {name.split(".")[0] for name in names if isinstance(name, str)}, path
