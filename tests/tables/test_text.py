"""Settings files as Windows and word processors leave them."""

import pytest

from baranov import InputError
from baranov.tables.text import read_text, read_toml, resolve_path


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "assessment.toml").write_bytes(text.encode(encoding))
        return read_toml(tmp_path / "assessment.toml")

    return call


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(read, encoding):
    assert read('title = "Côte"\r\nyears = [1, 2]\r\n', encoding) == {"title": "Côte", "years": [1, 2]}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r"'data\catch.csv'", "data/catch.csv"),
        (r'"data\catch.csv"', "data/catch.csv"),
        (r'"data\\catch.csv"', "data/catch.csv"),
        (r'"new\tables\biology.csv"', "new/tables/biology.csv"),
        (r'"users\stock.xlsx#Catch"', "users/stock.xlsx#Catch"),
        (r'"c\u00f4te.csv"', "côte.csv"),
        ('"~$nobody.csv"', "~$nobody.csv"),
    ],
)
def test_windows_paths(read, tmp_path, written, meant):
    document = read(f'title = "a\\tb"\ndata = {{ catch = {written} }}\n')
    assert resolve_path(tmp_path, document["data"]["catch"]) == tmp_path / meant
    assert document["title"] == "a\tb"


@pytest.mark.parametrize(
    ("line", "remedy"),
    [("title = \u201cCod\u201d", "curly quotes"), ("b0\u00a0= 1", "no-break space"), ("b0 = 0,8", "decimal point")],
)
def test_bad_toml_is_named_with_its_line_and_cause(read, line, remedy):
    with pytest.raises(InputError, match=f"line 2.*{remedy}"):
        read(f"format = 1\n{line}\n")


def test_a_file_that_is_not_there_is_told_from_one_that_is(tmp_path):
    (tmp_path / "Catches.CSV").touch()
    with pytest.raises(InputError, match=r"Did you mean 'Catches\.CSV'"):
        read_text(tmp_path / "catch.csv")
