import numpy as np
import pytest

from baranov import InputError, classic
from baranov.formats.lowestoft.files import read_matrix, read_surveys

HEAD = "Title\n1 2\n2000 2001\n1 3\n"
SURVEY = "Title\n101\nAutumn trawl\n2000 2001\n1 1 0.5 0.75\n1 2\n2 10 20\n4 -1 8\n"


def read(reader, folder, text):
    (folder / "file.dat").write_text(text)
    notes = []
    return reader(folder / "file.dat", notes), " ".join(note.text for note in notes)


@pytest.mark.parametrize(
    ("body", "values", "note"),
    [
        ("1\n1 2 3\n4 5 6\n", [1, 2, 3, 4, 5, 6], ""),
        ("1\n1,2,3\n4,\t5,\n6\n", [1, 2, 3, 4, 5, 6], ""),
        ("2\n1 2 3\n", [1, 2, 3, 1, 2, 3], ""),
        ("3\n0.2\n", [0.2] * 6, ""),
        ("5\n1\n2\n", [1, 1, 1, 2, 2, 2], ""),
        ("1\n1 2 3 9\n4 5 6 9\n", [1, 2, 3, 4, 5, 6], "1 more values than the header has ages"),
        ("1\n1 2 3\n4 5 6\n7 8 9\n", [1, 2, 3, 4, 5, 6], "beyond its years"),
        ("1\n1 -1 3\n4 5 6\n", [1, np.nan, 3, 4, 5, 6], "read as missing"),
        ("1\nNA 2 NA\n4,NaN,na # not aged\n", [np.nan, 2, np.nan, 4, np.nan, np.nan], ""),
        ("1\n# 9 9 9\n1 2 3 NAFO figures\n  # revised\n4 5 6\n#7 8 9\n", [1, 2, 3, 4, 5, 6], ""),
    ],
)
def test_each_layout(tmp_path, body, values, note):
    found, notes = read(read_matrix, tmp_path, HEAD + body)
    np.testing.assert_array_equal(found, values)
    assert found.index[-1] == (2001, 3) and note in notes and bool(note) == bool(notes)


@pytest.mark.parametrize("title", ["# Title", "# A note\n# and more\nTitle", "Title\n# A note", "# A note\n#Title", ""])
def test_comments_may_stand_about_the_title_and_the_names(tmp_path, title):
    text = SURVEY.replace("Title", title).replace("Autumn", "# 4 5 6\n2001 autumn") + "# The end\n"
    frame, notes = read(read_surveys, tmp_path, text)
    assert (set(frame["index"]), frame["value"][0], "beyond" in notes) == ({"2001 autumn trawl"}, 5, False)


def test_survey_values_are_per_unit_of_effort(tmp_path):
    frame, _ = read(read_surveys, tmp_path, SURVEY)
    np.testing.assert_array_equal(frame["value"], [5, 10, np.nan, 2])
    assert frame[["index", "start", "end"]].iloc[0].tolist() == ["Autumn trawl", 0.5, 0.75]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_matrix, HEAD + "1\n1 2 3\n", "ends before the row for 2001"),
        (read_matrix, HEAD + "1\n1 2 3\n4 5 6 7\n", "line 7: the row for 2001 has 4 numbers"),
        (read_matrix, HEAD + "1\n1,5 2,5 3,5\n4,5 5,5 6,5\n", "commas inside the numbers"),
        (read_matrix, HEAD + "4\n1\n", "code for the layout is 4"),
        (read_matrix, "Title\n1 2\n2000 2002\n1 3\n1\n1 2\n3 4 5\n6 7 8\n9 9 9\n", "from line 6 on, has 5 numbers"),
        (read_surveys, SURVEY.replace("101", "102"), "after 1 of the 2 surveys"),
        (read_surveys, SURVEY + "1 2 3\n", "line 9: 'Autumn trawl' has more rows than years"),
        (read_surveys, SURVEY.replace("1 2\n", "-1 2\n"), "the first age is -1"),
        (read_matrix, HEAD.replace("2001", "NA") + "1\n1 2 3\n", "the last year is nan"),
        (read_surveys, SURVEY[:-3], "cut short"),
    ],
)
def test_damaged_files_are_refused(tmp_path, reader, text, message):
    with pytest.raises(InputError, match=message):
        read(reader, tmp_path, text)


def test_a_classic_method_reads_the_catch_file(public_data):
    folder = public_data / "cod_north_sea"
    raw, tidy = (
        classic.separable(folder / name, m=0.2, ages=(1, 5), years=(1990, 2005))
        for name in ("raw/cn.dat", "catch_at_age.csv")
    )
    assert raw.summary["rss"] == pytest.approx(tidy.summary["rss"])
