import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baranov.errors import InputError
from baranov.inputs.observations import CATCH
from baranov.inputs.tables import read_table

CLEAN = "year,fleet,catch_t\n2001,côtier,1234.5\n2002,côtier,0\n2003,côtier,\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "catch.csv"

    def call(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, CATCH).frame

    return call


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("1234.5", "1 234.5"),
        "Landings by fleet\n\n" + CLEAN.replace("year,fleet", " Year , FLEET") + ",,\n",
        '"","year","fleet","catch_t"\n"1",2003,"côtier",NA\n"2",2001,"côtier",1234.5\n"3",2002,"côtier",0\n',
    ],
)
def test_ways_of_saving_give_the_same_table(read, content):
    frame = read(content)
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
        (CLEAN.replace("catch_t", "catch_kg"), "no column 'catch_t'"),
        (CLEAN.replace("fleet", "fleet,Year"), "both give year"),
        ("year,fleet,catch_t\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04\x00\x00\xff", "not text"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.binary(max_size=30) | st.text('0123456789.,;e-+"\n\t aN', max_size=40).map(str.encode))
def test_any_content_gives_a_table_or_our_own_error(read, tail):
    with contextlib.suppress(InputError):
        frame = read(CLEAN.encode() + tail)
        assert not (frame["catch_t"] < 0).any()
        assert not frame.duplicated(["year", "fleet"]).any()
