"""Seeded properties of the readers: any input gives a result or our own error, and no way of saving alters a value."""

import contextlib
import csv
import io
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baranov import InputError, classic
from baranov.data.at_age import CATCH_AT_AGE
from baranov.data.observations import CATCH, INDEX
from baranov.formats.casa.input_file import read_casa
from baranov.formats.lowestoft.files import read_matrix, read_surveys
from baranov.models.age.layouts import AGE_COMPOSITION, BIOLOGY
from baranov.models.loading import assemble
from baranov.tables.reader import read_table
from baranov.tables.text import read_toml
from stocks import ROOT

STUDIES = ROOT / "case_studies"
PIECES = st.sampled_from(
    [*'019.,;|+-*"#/= \t\n\r\0', "", "NA", "1e999", "1e308", "1e-320", "9999", "-1", "0", "9+", "year", "quantity", "é"]
)
SETTINGS = st.sampled_from([0, -1, 1, 0.5, 1e-300, 1e300, 10**9, True, "", "x", [], [0, 0], [0, 10**9], {}, {"x": 1}])


def seeded(examples):
    return settings(derandomize=True, deadline=None, max_examples=examples, database=None)


@st.composite
def damaged(draw, text):
    """The text with a few stretches replaced, removed or doubled."""
    places = draw(st.randoms(use_true_random=True))
    for _ in range(draw(st.integers(1, 3))):
        start = places.randrange(len(text) + 1)
        stop = start + places.choice([0, 1, 1, 2, 4, 30, 10_000])
        text = text[:start] + draw(PIECES | st.just(2 * text[start:stop]) | st.text(max_size=2)) + text[stop:]
    return text.encode(errors="replace")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


@seeded(100)
@given(
    values=st.lists(st.none() | st.integers(0, 10**10), min_size=6, max_size=6),
    decimals=st.integers(0, 4),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    wide=st.booleans(),
    order=st.permutations(range(3)),
)
def test_a_table_is_read_as_it_was_written_or_called_ambiguous(
    path, values, decimals, delimiter, marks, encoding, line_end, wide, order
):
    numbers = [np.nan if value is None else value / 10**decimals for value in values]
    local = str.maketrans(dict(zip(",.", marks, strict=True)))
    cells = np.reshape(["" if np.isnan(x) else f"{x:,.{decimals}f}".translate(local) for x in numbers], (3, 2))
    names = ["côtier", "Trawl"]
    if wide:
        rows = [["Year", *names], *([2001 + y, *cells[y]] for y in order)]
    else:
        rows = [["fleet", "year", "catch_t"], *([names[f], 2001 + y, cells[y, f]] for y in order for f in (1, 0))]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end).writerows([["Invented catches"], [], *rows])
    path.write_bytes(text.getvalue().encode(encoding))
    try:
        table = read_table(path, CATCH, names)
    except InputError as error:
        assert "could be a decimal or a number of thousands" in str(error)
        return
    # With nothing to show otherwise, the point in a comma-separated file is a decimal point, and others are warned of.
    if marks[0] == "." and not decimals and (delimiter == "," or any(n.level == "warning" for n in table.notes)):
        return
    found = np.column_stack([table.rows_for("fleet", name)["catch_t"] for name in names])
    np.testing.assert_array_equal(found.ravel(), numbers)


@pytest.mark.parametrize(
    ("layout", "text"),
    [
        (CATCH, "year,fleet,catch_t\n2001,a,1234.5\n2002,a,0\n2003,a,\n"),
        (INDEX, "Surveys\nyear;a (kg);b;b_cv\n2001;1,5;2;0,1\n2002;3;;\n"),
        (AGE_COMPOSITION, "Year,Sample size,Age,,\n,,1,2,3+\n2001,20,5,0,7\n2002,30,1,2,3\n"),
        (CATCH_AT_AGE, "year,1,2,3+\n2001,5,6,7\n"),
        (CATCH_AT_AGE, "year,quantity,1,2+\n2001,number,5,6\n2001,weight_kg,1,2\n"),
        (BIOLOGY, '"age" "weight_kg"\n"1" 1 0.5\n"2" 2 NA\n'),
    ],
    ids=["long", "series", "ages", "bare ages", "quantities", "spaces"],
)
@seeded(70)
@given(data=st.data())
def test_any_text_gives_a_tidy_table_or_our_own_error(path, layout, text, data):
    path.write_bytes(data.draw(damaged(text) | damaged(text) | st.binary(max_size=20)))
    with contextlib.suppress(InputError):
        frame = read_table(path, layout, ["a"]).frame
        numbers = frame.select_dtypes("number")
        assert not ((numbers < 0) | np.isinf(numbers)).any(axis=None)
        assert frame.index.is_unique and not frame.duplicated(list(layout.key)).any()
        assert frame[list(layout.key)].notna().all(axis=None)


@pytest.fixture(scope="module")
def workbook_parts():
    packed = io.BytesIO()
    pd.DataFrame({"year": [2001, 2002], "a": [1.5, 2.5], "b": 0, "remark": "=1+1"}).to_excel(packed, index=False)
    with zipfile.ZipFile(packed) as archive:
        return {
            name: archive.read(name).decode()
            for name in archive.namelist()
            if name.startswith(("xl/w", "xl/s", "[", "xl/_"))
        }


@seeded(40)
@given(data=st.data())
def test_any_workbook_gives_a_table_or_our_own_error(path, workbook_parts, data):
    name = data.draw(st.sampled_from(sorted(workbook_parts)))
    with zipfile.ZipFile(path, "w") as archive:
        for part, content in (workbook_parts | {name: data.draw(damaged(workbook_parts[name]))}).items():
            archive.writestr(part, content)
    with contextlib.suppress(InputError):
        assert not (read_table(path, CATCH).frame["catch_t"] < 0).any()


def text_of(name):
    return (STUDIES / name).read_text(encoding="utf-8")


LEGACY = {
    "Lowestoft": ("Title\n1 2\n2000 2001\n1 3\n1\n1 2 3\n4 -1 6\n", lambda path: read_matrix(path, []).to_numpy()),
    "Lowestoft surveys": (
        "Title\n101\nAutumn\n2000 2001\n1 1 0.5 0.75\n1 2\n2 10 20\n4 -1 8\n",
        lambda path: read_surveys(path, [])["value"].to_numpy(),
    ),
    "CASA": (text_of("pacific_cod/casa_input.dat"), lambda path: read_casa(path).catch),
    "CASA's header": (text_of("pacific_cod/casa_input.dat")[:300], lambda path: read_casa(path).catch),
    "LCAN commands": (
        text_of("protothaca/CMDF"),
        lambda path: classic.lcan(path, STUDIES / "protothaca/DATF")[0].table["n"].to_numpy(),
    ),
    "LCAN data": (
        text_of("protothaca/DATF"),
        lambda path: classic.lcan(STUDIES / "protothaca/CMDF", path)[0].table["n"].to_numpy(),
    ),
}


@pytest.mark.parametrize("kind", LEGACY)
@seeded(40)
@given(data=st.data())
def test_any_legacy_file_gives_a_result_or_our_own_error(path, kind, data):
    text, read = LEGACY[kind]
    path.write_bytes(data.draw(damaged(text)))
    with contextlib.suppress(InputError):
        values = read(path)
        assert not (np.isinf(values) | (values < 0)).any()


@pytest.mark.parametrize(
    ("kind", "old", "message"), [("LCAN commands", "0.47", "M is too small"), ("CASA", "2.", "number of classes")]
)
def test_a_number_too_small_to_divide_by_is_refused(path, kind, old, message):
    text, read = LEGACY[kind]
    path.write_text(text.replace(old, "1e-320", 1), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read(path)


@seeded(100)
@given(content=damaged(text_of("bigeye/assessment.toml")))
def test_any_settings_file_gives_what_toml_says_or_our_own_error(path, content):
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        assert read_toml(path) == tomllib.loads(path.read_text(encoding="utf-8-sig"))


def keys_of(document):
    for key, value in document.items():
        yield document, key
        if isinstance(value, dict):
            yield from keys_of(value)


@pytest.mark.parametrize("study", ["bigeye", "scallop", "greenland_cod"])
@seeded(15)
@given(choice=st.randoms(use_true_random=True), value=SETTINGS)
def test_any_value_of_a_key_gives_an_assessment_or_our_own_error(study, choice, value):
    document = tomllib.loads(text_of(f"{study}/assessment.toml"))
    table, key = choice.choice(list(keys_of(document)))
    table[key] = value
    with contextlib.suppress(InputError):
        assessment = assemble(document, "settings", STUDIES / study, {})
        assert all(np.isfinite(series.observed).all() for series in assessment.data.series)
