import numpy as np
import pytest

from baranov.common.errors import InputError
from baranov.data.observations import CATCH, INDEX
from baranov.tables.reader import read_table

CLEAN = "year,fleet,catch_t\n2001,côtier,1234.5\n2002,côtier,0\n2003,côtier,\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "catch.csv"

    def call(content, layout=CATCH, names=()):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, layout, names)

    return call


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.encode().replace("ô".encode(), "ô".encode("cp1252"), 1),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("1234.5", "1 234.5"),
        "Landings by fleet\n\n" + CLEAN.replace("year,fleet", " Year , FLEET") + ",,\n",
        '"","year","fleet","catch_t"\n"1",2003,"côtier",NA\n"2",2001,"côtier",1234.5\n"3",2002,"côtier",0\n',
        # R's write.table, whose header has no cell for the row names.
        '"year" "fleet" "catch_t"\n"1" 2001 "côtier" 1234.5\n"2" 2002 "côtier" 0\n"3" 2003 "côtier" NA\n',
        CLEAN.replace("year,fleet,catch_t", "Year,Fleet,Catch (tonnes)"),
        CLEAN.replace("catch_t", "Catch..t."),
        CLEAN.replace("ô", "o\u0302"),
        "sep=;\nYear;2024\nCatch by year and fleet\n" + CLEAN.replace(",", ";"),
        'year,fleet,catch_t,remark\n2001,côtier,1234.5,"two\nlines"\n2002,côtier,0\n2003,côtier,,\n',
    ],
)
def test_ways_of_saving_give_the_same_table(read, content):
    frame = read(content).frame
    assert frame["year"].tolist() == [2001, 2002, 2003]
    assert set(frame["fleet"]) == {"côtier"}
    np.testing.assert_array_equal(frame["catch_t"], [1234.5, 0, np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1234.5", '"1,234"'), "row 2.*decimal or a number of thousands"),
        (CLEAN.replace(",", ";").replace("1234.5", "1.234"), "decimal or a number of thousands"),
        (CLEAN.replace("1234.5", "1234,5"), "row 2: has 4 cells under a header of 3"),
        (CLEAN + '2004,côtier,"1,5"\n2005,côtier,2.5\n', "row 5.*decimal mark"),
        (CLEAN + "2004,côtier", "row 5: has 2 cells"),
        (CLEAN + "2001,CÔTIER,5\n", "row 5: repeats row 2"),
        (CLEAN + "Total,all,1234.5\n", "row of totals"),
        (CLEAN.replace("1234.5", "12 t"), "not a number"),
        (CLEAN.replace("1234.5", "1e999"), "too large"),
        (CLEAN.replace("2002", "2002.5"), "not a whole number"),
        (CLEAN.replace("catch_t", "catch (tons)"), "unit in doubt. Convert the catch to tonnes"),
        (CLEAN.replace("fleet", "fleet,Year"), "both give year"),
        ("year,fleet,catch_t\n", "no rows"),
        ("", "is empty"),
        (CLEAN.encode("utf-16-le"), "not text"),
        (CLEAN.replace("1234.5", "-999"), "negative.*leave the cell empty"),
        (CLEAN.replace("1234.5", "-"), "could be zero or missing"),
        (CLEAN.replace("1234.5", "#DIV/0!"), "a spreadsheet's error"),
        (CLEAN.replace("1234.5", "12/05/2001"), "is a date"),
        (CLEAN.replace("catch_t\n", "catch_t\n,,kg\n"), "unit in doubt"),
        (CLEAN.replace("catch_t\n", "catch_t\n,,live\n"), "row 2: holds no numbers.*move them into the header"),
        (CLEAN + "Source: logbooks,,\n", "row 5: holds no numbers.*a note"),
        (CLEAN + ",all,1234.5\n", "row 5: year '' is missing.*totals"),
        ("2000,côtier,7\n" + CLEAN, "row 1: holds numbers above the header"),
        ("year,fleet,catch_t,cv\n2001,a,5,\n2002,a,12,5,\n", "row 3: has 5 cells under a header of 4"),
        ('year,fleet,catch_t,remark\n2001,a,5,"\n2002,a,6,"\n2003,a,7,\n', "row 2: has a quotation mark"),
        ("year,fleet,catch_t,\n2001,a,5,\n2002,a,6,\n2002,b,11,Total\n".replace("t,\n", "t,remark\n"), "row 4.*totals"),
        ("year,fleet,catch_t\n" + "".join(f"{year},a,1\n" for year in (1, 2, 3, 4)) + "10,a,4\n", "row 6: is the sum"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "page"),
    [("côtier", "cp1252"), ("côtier", "mac_roman"), ("łódź", "cp1250"), ("Трал", "cp1251"), ("延縄", "cp932")],
)
def test_the_code_page_is_the_one_that_spells_the_expected_names(read, name, page):
    table = read(CLEAN.replace("côtier", name).encode(page), names=[name.lower()])
    assert set(table.frame["fleet"]) == {name}


@pytest.mark.parametrize(
    ("content", "level", "text"),
    [
        ("year,index,value,CV (%)\n2001,a,5,15\n", "warning", "'CV (%)' is not read. If"),
        ("year,index,value,tows\n2001,a,5,15\n", "info", "not read: tows"),
        ("year\tindex\tvalue\n2001\ta\t1.234\n", "warning", "1.234 is read as a decimal point"),
        ("year,index,value\n2001,a,5,\n", "warning", "more cells than its header"),
    ],
)
def test_what_is_passed_over_or_assumed_is_noted(read, content, level, text):
    table = read(content, INDEX)
    [note] = table.notes
    assert note.level == level and text in note.text
    assert table.frame["cv"].isna().all()


def test_an_exact_heading_wins_over_one_that_resembles_it(read):
    assert read("year,index,value (raw),value\n2001,a,5,7\n", INDEX).frame["value"].tolist() == [7]


def test_a_table_needs_no_name_column_only_if_it_can_hold_one_series(read):
    unnamed = "year,catch_t,gear\n2001,5,trawl\n2002,6,trawl\n"
    assert read(unnamed, names=["all boats"]).frame["fleet"].tolist() == ["all boats"] * 2
    assert read(unnamed, names=["trawl", "line"]).frame["fleet"].tolist() == ["trawl"] * 2
    with pytest.raises(InputError, match="has no column 'fleet'"):
        read(unnamed.replace("gear", "remark"), names=["trawl", "line"])
    for two_gears in (unnamed + "2003,7,line\n", unnamed.replace("trawl", "1") + "2003,7,2\n"):
        with pytest.raises(InputError, match="its rows differ in 'gear'"):
            read(two_gears, names=["all boats"])
