"""Workbooks, with invented data or that of the simulated case studies."""

import datetime
import tomllib
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tomli_w
import xarray as xr

import baranov
from baranov import InputError
from baranov.data.observations import CATCH
from baranov.inference import storage
from baranov.tables.reader import read_table
from stocks import ROOT

ROWS = [["year", "fleet", "catch_t"], [2001, "trawl", 1.234], [2002, "trawl", 0], [2003, "trawl", None]]
NOTES = [["Compiled from logbooks"], ["Version", 3]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def book(tmp_path):
    """Write sheets of rows, then change the workbook's XML as another program would have written it."""

    def write(edits=(), **sheets):
        path, workbook = tmp_path / "stock.xlsx", openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        workbook.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode().replace(" />", "/>") for name in archive.namelist()}
        for name, old, new in edits:
            assert old in parts[name]
            parts[name] = parts[name].replace(old, new)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in parts.items():
                archive.writestr(name, text)
        return path

    return write


def catches(path, sheet=""):
    return read_table(path.with_name(path.name + sheet), CATCH, usual_sheet="catch").frame["catch_t"].to_numpy()


def with_cell(value):
    return [*ROWS[:3], [2003, "trawl", value]]


@pytest.mark.parametrize(
    ("sheets", "named"),
    [
        ({"Sheet1": ROWS}, ""),
        ({"Notes": NOTES, "Data": ROWS}, ""),
        ({"Old": with_cell(9), "Catch": ROWS}, ""),
        ({"Catch": with_cell(9), "Run #2": ROWS}, "#run #2"),
        ({"Data": [["Landings"], [], *([None, *row, None, "a side note"] for row in ROWS)]}, ""),
    ],
)
def test_the_sheet_is_found(book, sheets, named):
    np.testing.assert_array_equal(catches(book(**sheets), named), [1.234, 0, np.nan])


def test_a_sheet_is_never_guessed(book):
    path = book(Landings=ROWS, Revised=with_cell(9))
    with pytest.raises(InputError, match="has the sheets Landings, Revised.*'stock.xlsx#Landings'"):
        catches(path)
    with pytest.raises(InputError, match="has no sheet 'Landing'. Did you mean 'Landings'"):
        catches(path, "#Landing")


def test_numbers_kept_as_text_do_not_change_those_kept_as_numbers(book):
    assert catches(book(Data=with_cell("1.200,5"))).tolist() == [1.234, 0, 1200.5]


def test_rows_beyond_the_size_that_a_sheet_states_are_read(book):
    assert len(catches(book([(SHEET, "<sheetViews>", '<dimension ref="A1:C2"/><sheetViews>')], Data=ROWS))) == 3


@pytest.mark.parametrize(
    ("saved", "expected"),
    [('"C4"><f>2*4</f><v>8</v>', 8), ('"C4"><f>2*4</f><v>0</v>', 0), ('"C4" t="str"><f>2*4</f><v></v>', np.nan)],
)
def test_a_formula_gives_its_saved_result(book, saved, expected):
    edits = [(SHEET, '"C4"><f>2*4</f><v/>', saved), ("xl/workbook.xml", 'fullCalcOnLoad="1"', "")]
    np.testing.assert_array_equal(catches(book(edits, Data=with_cell("=2*4")))[-1], expected)


@pytest.mark.parametrize(
    ("value", "edits", "message"),
    [
        ("=2*4", [], "stock.xlsx#Data, row 4 .*a formula without a saved result"),
        ("=2*4", [(SHEET, "<v/>", "<v>0</v>")], "a formula without a saved result"),
        ("=2*4", [(SHEET, "<f>", '<f t="array" ref="C4">')], "a formula without a saved result"),
        ("#REF!", [], "a spreadsheet's error"),
        ("1,234", [], "could be a decimal or a number of thousands"),
        (datetime.date(2003, 5, 1), [], "is a date"),
        (True, [], "is not a number"),
        (1, [(SHEET, "</sheetData>", "")], "is not a whole xlsx workbook"),
        (1, [(SHEET, '<row r="4"', '<row r="999999999"')], "over the limit of 1,000,000 rows"),
        (1, [(SHEET, "<worksheet", '<!DOCTYPE w [<!ENTITY a "b">]><worksheet')], "declares XML entities"),
    ],
)
def test_doubtful_cells_and_damage_are_refused(book, value, edits, message):
    with pytest.raises(InputError, match=message):
        catches(book(edits, Data=with_cell(value)))


def test_other_kinds_of_file_are_named(tmp_path):
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    (tmp_path / "text.xlsx").write_text("year,fleet,catch_t\n")
    with zipfile.ZipFile(tmp_path / "open.ods", "w") as archive:
        archive.writestr("content.xml", "")
    for name, message in {"old.xls#A": "old .xls", "text.xlsx#A": "not a workbook", "open.ods": "OpenDocument"}.items():
        with pytest.raises(InputError, match=message):
            catches(tmp_path / name)


@pytest.mark.parametrize("study", ["bigeye", "scallop", "greenland_cod"])
def test_one_workbook_of_wide_sheets_is_the_same_assessment_and_can_be_saved(tmp_path, study):
    file = ROOT / "case_studies" / study / "assessment.toml"
    settings = tomllib.loads(file.read_text(encoding="utf-8"))
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as workbook:
        for key, name in settings["data"].items():
            table = pd.read_csv(file.with_name(name)).drop(columns="data_set", errors="ignore")
            if "year" in table and table.shape[1] in (3, 4):
                *down, across, value = table.columns
                table = table.pivot(index=down, columns=across, values=value)
                if (study, across) == ("bigeye", "age"):
                    table = table.rename(columns={9: "9+"})
                table = table.reset_index()
            table.to_excel(workbook, sheet_name=f"Table of {key}", index=False, startrow=2)
            settings["data"][key] = f"stock.xlsx#Table of {key}"
    (tmp_path / "assessment.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
    expected, ours = baranov.load(file), baranov.load(tmp_path / "assessment.toml")

    empty = xr.DataTree.from_dict({"posterior": None, "sample_stats": None})
    empty.attrs = storage.provenance(ours, ours.data.settings.sampler, [])
    storage.write(tmp_path / "posterior.nc", ours, empty)
    for assessment in (ours, storage.read(tmp_path / "posterior.nc")[0]):
        np.testing.assert_array_equal(assessment.data.catch, expected.data.catch)
        for series, same in zip(assessment.data.series, expected.data.series, strict=True):
            np.testing.assert_equal(vars(series), vars(same))
