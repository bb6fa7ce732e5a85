"""Wide tables against the long ones that pandas pivots them from. All data are invented."""

import numpy as np
import pandas as pd
import pytest

import baranov
import length_stocks
from baranov import InputError, classic
from baranov.data.at_age import CATCH_AT_AGE
from baranov.data.observations import CATCH_IN_EITHER_UNIT, INDEX
from baranov.models.age.layouts import AGE_COMPOSITION, LENGTH_COMPOSITION
from baranov.models.kinds import KINDS, kind_named
from baranov.tables.reader import read_table, table_from_frame
from stocks import ROOT, small_stock

LAYOUTS = {f"{kind}.{name}": layout for kind in KINDS for name, layout in kind_named(kind).layouts.items()}
LEVELS = {"integer": [2001, 2002, 2003], "name": ["line", "trawl"], "age": [2, 9, 10], "length": [7.5, 10.0, 12.5]}


@pytest.fixture
def read(tmp_path):
    def call(text, layout=AGE_COMPOSITION, names=()):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "table.csv", layout, names)

    return call


def long_table(layout, measures):
    keys = pd.MultiIndex.from_product([LEVELS[layout[name].kind] for name in layout.key], names=layout.key)
    values = np.arange(len(keys) * len(measures)).reshape(len(keys), -1) / 4
    return pd.DataFrame(values, keys, pd.Index(measures, name="quantity"))


@pytest.mark.parametrize(
    ("name", "across"), [(name, key) for name, layout in LAYOUTS.items() if layout.value for key in layout.key]
)
def test_any_column_of_the_key_may_run_across(read, name, across):
    layout = LAYOUTS[name]
    long = long_table(layout, [layout.value])
    wide = long[layout.value].unstack(across)
    for table in (read(wide.to_csv(sep=";", decimal=","), layout), table_from_frame("frame", wide, layout)):
        np.testing.assert_array_equal(table.frame[[*layout.key, layout.value]], long.reset_index())


@pytest.mark.parametrize("name", [name for name in LAYOUTS if name.endswith(("biology", "catch_at_age"))])
def test_rows_may_name_their_quantity(read, name):
    layout = LAYOUTS[name]
    long = long_table(layout, [column.name for column in layout.measures])
    table = read(long.stack().unstack(layout.key[-1]).to_csv(), layout)
    np.testing.assert_array_equal(table.frame, long.reset_index())


@pytest.mark.parametrize(
    "header",
    [
        "year,fleet,1,2,3+",
        "Year,Fleet,Age 1,Age 2,Age 3+",
        "year,fleet,age_1,age_2,age_3_plus",
        "year,fleet,X1,X2,X3.",
        "Year/Age,fleet,1.0,2.0,>=3",
        "Numbers at age\n\nYear,Fleet,Age,,\n,,1,2,3+",
    ],
)
def test_ways_of_heading_ages(read, header):
    table = read(f"{header}\n2001,trawl,5,0,7\n")
    assert table.frame[["age", "number"]].to_numpy().tolist() == [[1, 5], [2, 0], [3, 7]]
    assert table.ends_in_plus_group(table.frame, "age")


def test_the_decimal_mark_of_a_heading_says_nothing_of_the_values(read):
    frame = read("year;fleet;7.5;12,5+\n2001;a;0,25;0,75\n", LENGTH_COMPOSITION).frame
    assert frame[["length", "number"]].to_numpy().tolist() == [[7.5, 0.25], [12.5, 0.75]]
    with pytest.raises(InputError, match="a decimal or a number of thousands"):
        read("year;fleet;7.5;12.5\n2001;a;1.250;750\n", LENGTH_COMPOSITION)


def test_series_bring_their_own_columns_and_units(read):
    index = read("year,cpue,survey (kg/h),Survey CV\n2001,0,4,0.2\n2002,3,,\n", INDEX, ["cpue", "survey"])
    np.testing.assert_array_equal(index.rows_for("index", "cpue")[["value", "cv"]], [[0, np.nan], [3, np.nan]])
    np.testing.assert_array_equal(index.rows_for("index", "survey")[["value", "cv"]], [[4, 0.2], [np.nan, np.nan]])
    catch = read("year,trawl (t),line (fish),remark\n2001,5,700,rough\n", CATCH_IN_EITHER_UNIT).frame
    assert catch.fillna(0).to_numpy().tolist() == [[2001, "line", 0, 700], [2001, "trawl", 5, 0]]


@pytest.mark.parametrize(
    ("text", "layout", "message"),
    [
        ("year,fleet,1,2,3-5\n2001,a,1,2,3\n", AGE_COMPOSITION, "the heading '3-5' is not one age"),
        ("year,fleet,1,2,plus\n2001,a,1,2,3\n", AGE_COMPOSITION, "the heading 'plus' is not one age"),
        ("year,fleet,1,2,\n2001,a,1,2,3\n", AGE_COMPOSITION, "has 5 cells under a header of 4"),
        ("year,fleet,1,,3\n2001,a,1,2,3\n", AGE_COMPOSITION, "column 4 has numbers but no heading"),
        ("year,fleet,1,2,1,2\n2001,a,1,2,3,4\n", AGE_COMPOSITION, "columns 3 and 5 are both age '1'"),
        ("year,fleet,1,2,2+\n2001,a,1,2,3\n", AGE_COMPOSITION, "column '2.': repeats row 2, column '2'"),
        ("year,fleet,1,2,3\n2001,a,1,2\n", AGE_COMPOSITION, "row 2: has 4 cells"),
        ("year,fleet,1,2\n2001,a,1,2\n2001,a,3,4\n", AGE_COMPOSITION, "row 3, column '1': repeats row 2"),
        ("year,fleet,1,2\n2001,a,1,-999\n", AGE_COMPOSITION, r"row 2, column '2' \(year 2001.*negative"),
        ("year,fleet,1,2\n2001,a,1,2\nTotal,,1,2\n", AGE_COMPOSITION, "row of totals"),
        (",1,2\n7,1,2\n", CATCH_AT_AGE, r"has no column 'year' \(its header reads: , 1, 2\)"),
        ("year,1,2\n2001,1,2\n", AGE_COMPOSITION, "has no column 'fleet'"),
        ("year,fleet,10 cm,200 mm\n2001,a,1,2\n", LENGTH_COMPOSITION, "in both cm and mm"),
        ("year,weight_kg,1,2\n2001,9,1,2\n", CATCH_AT_AGE, "'weight_kg' needs a value for each age"),
        ("year,quantity,1,2\n2001,weight_g,1,2\n", CATCH_AT_AGE, "no quantity 'weight_g'. Did you mean 'weight_kg'"),
        ("year,quantity,1,2\n2001,number,1,2\n2001,catch,1,2\n", CATCH_AT_AGE, "row 3: repeats the number"),
        ("age,1,2\n2001,1,2\n", CATCH_AT_AGE, "has no column 'year'"),
        ("year,a,cv,b\n2001,1,0.2,3\n", INDEX, "'cv' could be that of any series.*'a_cv'"),
        ("year,a (crates),b\n2001,1,3\n", CATCH_IN_EITHER_UNIT, r"'a \(crates\)' is not in t"),
        ("year,unit,a (t),b (t)\n2001,kg,1,2\n", CATCH_IN_EITHER_UNIT, "the unit 'kg' says kilograms"),
    ],
)
def test_doubtful_wide_tables_are_refused(read, text, layout, message):
    with pytest.raises(InputError, match=message):
        read(text, layout, ["a", "b"])


@pytest.mark.parametrize(
    ("text", "layout", "level", "note"),
    [
        ("year,fleet,1,2,Total\n2001,a,1,2,3\n", AGE_COMPOSITION, "info", "'Total' is taken for a sum"),
        ("year,fleet,n,1,2\n2001,a,30,1,2\n", AGE_COMPOSITION, "warning", "'n' is no age.*gives sample_size"),
        ("year,fleet,1,2\n2001,a,1,2\n2002,a,,\n", AGE_COMPOSITION, "info", "no values in row 3"),
        ("Landings, 2000-2001\nyear,a,b\n2001,1,2\n", CATCH_IN_EITHER_UNIT, "info", "read as tonnes"),
    ],
)
def test_what_a_wide_table_leaves_unsaid_is_noted(read, text, layout, level, note):
    table = read(text, layout)
    assert table.frame[layout.value].tolist() == [1, 2]
    assert [found.level for found in table.notes] == [level]
    assert pd.Series(table.notes[0].text).str.contains(note).all()


def with_plus_group(age="5+", **composition):
    settings, tables = small_stock()
    settings["fleets"]["trawl"]["composition"] |= composition
    rows = tables["age_composition"].assign(number=np.arange(100.0))
    wide = rows.pivot(index="year", columns="age", values="number").rename(columns={int(age[:-1]): age})
    return settings, tables | {"age_composition": wide}, tables | {"age_composition": rows}


@pytest.mark.parametrize("composition", [{}, {"ages": [1, 4]}, {"ages": [1, 4], "plus_group": False}])
def test_a_marked_plus_group_gives_the_composition_of_the_clean_table(composition):
    settings, marked, clean = with_plus_group(**composition)
    ours, expected = (baranov.from_frames(settings, **tables).data.samples[0] for tables in (marked, clean))
    np.testing.assert_array_equal(ours.series.observed, expected.series.observed)
    np.testing.assert_array_equal(ours.matrices, expected.matrices)


def test_a_plus_group_is_never_fitted_as_a_single_class():
    settings, tables, _ = with_plus_group()
    held = {name: table.frame for name, table in baranov.from_frames(settings, **tables).data.context.tables.items()}
    settings["fleets"]["trawl"]["composition"]["plus_group"] = False
    for given in (tables, held):
        with pytest.raises(InputError, match=r"composition\.plus_group: is false, but age_composition has 5\+"):
            baranov.from_frames(settings, **given)

    settings, tables, _ = with_plus_group("3+")
    with pytest.raises(InputError, match=r"row 1, column '3\+': age 3\+ is a plus group, but ages run to 5"):
        baranov.from_frames(settings, **tables)

    settings, tables = length_stocks.small_stock()
    settings["fleets"]["boats"]["composition"] = {"sample_size": 50, "plus_group": False}
    lengths = pd.DataFrame({"year": [2001], "40": 3, "50": 4, "60+": 5})
    with pytest.raises(InputError, match=r"is false, but length_composition has 60\+"):
        baranov.from_frames(settings, **tables, length_composition=lengths)


def test_a_total_column_is_checked_against_the_fleets():
    settings, tables = small_stock()
    wide = tables["catch"].pivot(index="year", columns="fleet", values="catch_t")
    wide["Total"] = wide.sum(axis=1).round()
    assessment = baranov.from_frames(settings, **tables | {"catch": wide})
    np.testing.assert_array_equal(assessment.data.catch, wide[["trawl", "line"]])
    assert "catch: 'Total' is taken for the fleets' sum, and is left out." in assessment.notes
    wide.loc[2007, "Total"] += 300
    assert any(
        "not the fleets' sum in 2007" in note
        for note in baranov.from_frames(settings, **tables | {"catch": wide}).notes
    )


def test_the_classic_methods_read_wide_sheets(command, tmp_path):
    long = ROOT / "case_studies/greenland_cod/catch_at_age.csv"
    rows = pd.read_csv(long, dtype={"age": str})
    rows.pivot(index="year", columns="age", values="number").to_excel(tmp_path / "cod.xlsx", sheet_name="Catch at age")
    options = "--m", 0.2, "--terminal-f", 0.8, "--year-class", 1951, "--format", "csv"
    status, printed = command("cohort", tmp_path / "cod.xlsx#catch at age", *options)
    assert status == 0
    assert printed.replace("cod.xlsx#Catch at age", long.name) == command("cohort", long, *options)[1]

    with pytest.raises(InputError, match="has no column 'age'"):
        classic.cohort(pd.DataFrame({"when": [2001], 1: 5, 2: 3}), m=0.2, terminal_f=0.8)

    life = {"linf": 61, "k": 0.346, "m": 0.47, "terminal_f": 0.1}
    marked = pd.DataFrame({"Length (mm)": ["10", "20", "30+"], "Catch": [50, 30, 9]})
    plain = pd.DataFrame({"length": [10, 20, 30], "number": [50, 30, 9]})
    pd.testing.assert_frame_equal(classic.lca(marked, **life).table, classic.lca(plain, **life).table)
