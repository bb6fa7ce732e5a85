"""The readers of Stock Synthesis's, Casal2's and CASAL's files: their syntax, their limits, and damaged files."""

import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baranov
from baranov import InputError
from baranov.common.limits import MAX_BYTES, MAX_INCLUDES
from baranov.formats.casal import translate as casal
from baranov.formats.casal2 import translate as casal2
from baranov.formats.casal2.syntax import expand, read_blocks
from baranov.formats.ss3 import translate as ss3
from baranov.formats.ss3.stream import Stream
from baranov.formats.translation import Place, Refusals
from baranov.formats.writing import assessment_text
from formats.casal.small import write_casal, write_casal2
from formats.ss3.small import write

seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)
READERS = {"ss3": (write, ss3), "casal2": (write_casal2, casal2), "casal": (write_casal, casal)}
HERE = Place("here", 1)
COMMENTS = st.text(st.characters(codec="latin-1", min_codepoint=32), max_size=12)
GAPS = st.sampled_from([" ", "\t", "\n", "\r\n", "  \n\n"]) | COMMENTS.map(lambda text: f"#{text}\n")


@seeded
@given(st.lists(st.tuples(st.floats(-1e30, 1e30), GAPS), max_size=30), st.sampled_from(["utf-8-sig", "latin-1"]))
def test_ss3s_numbers_are_read_whatever_stands_between_them(tmp_path_factory, pairs, encoding):
    path = tmp_path_factory.getbasetemp() / "numbers.ss"
    path.write_bytes("".join(f"{number!r}{gap}" for number, gap in pairs).encode(encoding))
    stream, line = Stream(path, Refusals()), 1
    for number, gap in pairs:
        assert (stream.number("one"), stream.place.line) == (number, line)
        line += gap.count("\n")
    assert not stream.left


RANGES = st.tuples(st.integers(0, 30), st.integers(0, 30)).map(
    lambda ends: (f"{ends[0]}:{ends[1]}", sorted(range(min(ends), max(ends) + 1), reverse=ends[0] > ends[1]))
)
NUMBERS = st.sampled_from(["1", ".5", "4.", "1e-011", "-2.5", "1.00"])
REPEATS = st.tuples(NUMBERS, st.sampled_from(["*", " * ", "* "]), st.integers(1, 9)).map(
    lambda parts: ("".join(map(str, parts)), [float(parts[0])] * parts[2])
)


@seeded
@given(st.lists(RANGES | REPEATS | NUMBERS.map(lambda word: (word, [float(word)])), max_size=8))
def test_casal2s_shorthand_stands_for_its_numbers(parts):
    found = expand(" ".join(text for text, _ in parts), HERE)
    assert list(map(float, found)) == [number for _, numbers in parts for number in numbers]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("male,female.a,b", "male.a male.b female.a female.b"),
        ("male + female", "male+female"),
        ("format = west . sa", "format=west.sa"),
        ("One*2 *+", "One One *+"),
    ],
)
def test_casal2s_shorthand_in_names(text, words):
    assert expand(text, HERE) == words.split()


def test_whichever_of_casal2s_comments_opens_first_wins(tmp_path):
    (path := tmp_path / "a.csl2").write_text("@Model # /*\nA 1 /* 2 # */ 3\n/* @gone\nb 2 */\nc 4; d 5\n")
    [block] = read_blocks(path, Refusals()).every
    found = {key: (entry.words, entry.place.line) for key, entry in block.entries.items()}
    assert (block.kind, found) == ("model", {"a": (["1", "3"], 2), "c": (["4"], 5), "d": (["5"], 5)})


def translated(reader, root):
    found = reader.translate(root, None)
    return re.sub(r"# From .*", "", assessment_text(found)), {name: one.to_csv() for name, one in found.tables.items()}


@pytest.mark.parametrize("syntax", READERS)
@pytest.mark.parametrize("seed", range(3))
def test_comments_spacing_line_ends_and_encodings_change_nothing(tmp_path, syntax, seed):
    (writer, reader), rng = READERS[syntax], random.Random(seed)
    usual = translated(reader, root := writer(tmp_path))
    hidden = {"ss3": "#9 9", "casal2": "/* @model\n9 */", "casal": "9 {\n@initial 9\n} 9"}[syntax]
    for path in tmp_path.iterdir():
        lines = [
            re.sub(" ", lambda _: rng.choice(" \t") * rng.randint(1, 3), one) for one in path.read_text().split("\n")
        ]
        text = "".join(one + rng.choice(["\n", " # é 1\n", "\n\n", f"\n{hidden}\n"]) for one in lines)
        path.write_text(text, ["utf-16", "cp1252", "utf-8-sig"][seed], newline=rng.choice(["\r\n", "\n"]))
    assert translated(reader, root) == usual


DAMAGE = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "0.5",
    "-999",
    "-9999",
    "2004",
    "1e9",
    "1e300",
    "nan",
    "x",
    "*",
    "1 1",
    "@",
    "\n",
]


def damage(folder, rng):
    """Replaces one word, or takes one line out."""
    path = rng.choice(sorted(one for one in folder.iterdir() if one.suffix in (".ss", ".csl", ".csl2")))
    text = path.read_text()
    word = rng.choice(list(re.finditer(r"[^\s#]+" if rng.random() < 0.85 else r".+", text)))
    path.write_text(text[: word.start()] + rng.choice(DAMAGE) + text[word.end() :])


@pytest.mark.parametrize("syntax", READERS)
def test_a_damaged_model_is_translated_or_refused_with_its_file(tmp_path, syntax):
    (writer, reader), rng, refused = READERS[syntax], random.Random(1), 0
    for _ in range(200):
        root = writer(tmp_path)
        damage(tmp_path, rng)
        try:
            assessment_text(reader.translate(root, None))
        except InputError as error:
            refused += 1
            assert str(tmp_path) in str(error)
    assert 50 < refused < 200


def test_an_include_is_sought_beside_its_file_unless_it_has_a_folder(tmp_path):
    usual = translated(casal2, root := write_casal2(tmp_path))
    first, second, third = re.split(r"(?=@process ageing|@catchability)", root.read_text())
    (tmp_path / "parts").mkdir()
    root.write_text(f'{first}!include "parts/second.csl2"\n')
    (tmp_path / "parts/second.csl2").write_text(f'{second}!include "third.csl2"\n')
    (tmp_path / "parts/third.csl2").write_text('!include "./fourth.csl2"\n')
    (tmp_path / "fourth.csl2").write_text(third)
    assert translated(casal2, root) == usual


@pytest.mark.parametrize("back", ["a.csl2", "./a.csl2", "b.csl2", "link.csl2"])
def test_an_include_cannot_loop(tmp_path, back):
    (tmp_path / "a.csl2").write_text('@model\n!include "b.csl2"\n')
    (tmp_path / "b.csl2").write_text(f'\n!include "{back}"\n')
    try:
        (tmp_path / "link.csl2").symlink_to(tmp_path / "a.csl2")
    except OSError:
        pytest.skip("this system makes no links")
    with pytest.raises(InputError, match=r"b.csl2, line 2: includes .*, which is already being read"):
        baranov.import_model(tmp_path / "a.csl2", tmp_path / "out")


def test_includes_cannot_multiply_without_limit(tmp_path):
    for level in range(40):
        (tmp_path / f"{level}.csl2").write_text(f'!include "{level + 1}.csl2"\n' * 2)
    (tmp_path / "40.csl2").write_text("")
    with pytest.raises(InputError, match=f"limit of {MAX_INCLUDES} files"):
        baranov.import_model(tmp_path / "0.csl2", tmp_path / "out")


@pytest.mark.parametrize("text", ["1*999999999", "1:999999999", ".".join(["a,b"] * 40), "1:4000 " * 40])
def test_shorthand_cannot_stand_for_too_much(text):
    with pytest.raises(InputError, match="far more values"):
        expand(text, HERE)


@pytest.mark.parametrize("syntax", READERS)
def test_a_file_over_the_limit_is_not_read(tmp_path, syntax):
    root = READERS[syntax][0](tmp_path)
    with max(tmp_path.iterdir(), key=lambda path: path.stat().st_size).open("ab") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        baranov.import_model(root, tmp_path / "out")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"years": "2001 999999"}, "the last year"),
        ({"oldest": "100000"}, "the oldest age"),
        ({"fleets": "1000000"}, "the number of fleets"),
        ({"bins": "2 1e-9 10 60"}, "over the limit"),
        ({"blocks": "1 99999999"}, "a number of blocks"),
        ({"catch": "2001 1 1 1,200 0.1"}, "has a comma"),
        ({"end_of_data": ""}, "ends where the check value"),
    ],
)
def test_ss3s_counts_are_checked_before_any_work(tmp_path, changes, words):
    with pytest.raises(InputError, match=rf"\.ss, line \d+: .*{words}"):
        baranov.import_model(write(tmp_path, **changes), tmp_path / "out")


def test_ss3s_files_are_found_in_any_letter_case(tmp_path):
    usual = translated(ss3, write(tmp_path))
    assert translated(ss3, write(tmp_path, names="DATA.SS\nControl.ss")) == usual
