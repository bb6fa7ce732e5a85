"""Other spellings of the ordinary tables, and the remedies of their errors, followed. All data are invented."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import baranov
import length_stocks
from baranov import InputError, classic
from baranov.config.data_files import DataSection
from baranov.data.observations import CATCH_IN_EITHER_UNIT
from baranov.data.sources import read_tables
from baranov.models.kinds import kind_named
from baranov.tables.layout import Column, Layout
from baranov.tables.reader import read_table
from baranov.tables.sums import sum_over


@pytest.fixture
def read(tmp_path):
    def call(text, table="catch", names=("trawl",), keys="", model="age", se=None):
        stated = tomllib.loads(keys)
        for name, content in ({table: text} | ({"index_se": se} if se else {})).items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
            stated[name] = f"{name}.csv"
        kind = kind_named(model)
        data: DataSection = kind.schema.model_fields["data"].annotation(**stated)
        context = {"model": model, "source": "a.toml", "folder": tmp_path, "frames": {}, "files": {}}
        return read_tables(data, kind.layouts, {table: names}, **context)[0][table]

    return call


def follow(read, text, answer=0, heading="", **options):
    """Read a table that is refused, add the key that the error gives, and read it again."""
    with pytest.raises(InputError) as refusal:
        read(text, **options)
    key = re.findall(r"`([^`]+)` under \[data\]", str(refusal.value))[answer].replace("HEADING", heading)
    return read(text, **options | {"keys": f"{options.get('keys', '')}\n{key}"})


def said(table):
    return " ".join(note.text for note in table.notes)


UNITS = {
    1: ["t", "tonnes", "MT", "metric tons", "toneladas", "tonnes live weight"],
    1e-3: ["kg", "Kgs", "kilos", "kilogrammes", "kilogramos", "en kg"],
    1e3: [
        *("kt", "'000 t", "000t", "1000 t", "x1000 t", "t x 1000", "1 000 tonnes", "10^3 t", "10³ t", "kilotonnes"),
        *("thousand tonnes", "thousands of metric tons", "milliers de tonnes", "miles de toneladas", "k tonnes"),
    ],
    1e6: ["million tonnes"],
    0.45359237e-3: ["lbs"],
    0.45359237: ["1000 lb"],
}
PLACES = [
    "Year,Catch ({})\n2001,2\n2002,3\n",
    "Año;Desembarques [{}]\n2001;2\n2002;3\n",
    "year,fleet,Captures {}\n2001,trawl,2\n2002,trawl,3\n",
    "Year,Trawl ({})\n2001,2\n2002,3\n",
    "Hake landings 2001-2002 ({})\nYear,Trawl\n2001,2\n2002,3\n",
    "Merlu\nUnité :;{}\nAnnée;Captures\n2001;2\n2002;3\n",
    "Year,Catch,Unit\n2001,2,{0}\n2002,3,{0}\n",
    "Fleet,2001,2002\nTrawl ({}),2,3\n",
    "Catch in {}\nYear,Q1,Q2\n2001,1,1\n2002,1,2\n",
]


@pytest.mark.parametrize("place", PLACES)
def test_a_unit_is_converted_wherever_it_stands(read, place):
    for tonnes, spellings in UNITS.items():
        for unit in spellings:
            frame = read(place.format(unit)).rows_for("fleet", "trawl")
            assert frame["catch_t"].tolist() == pytest.approx([2 * tonnes, 3 * tonnes]), unit


@pytest.mark.parametrize("place", PLACES)
def test_a_doubtful_unit_is_never_read_as_tonnes(read, place):
    for unit in ("thousands", "'000", "tons", "short tons", "100 kg", "M lb", "thousands of fish", "kg or t"):
        with pytest.raises(InputError, match="in doubt"):
            read(place.format(unit))
    assert follow(read, place.format("tons")).frame["catch_t"].tolist() == [2, 3]


@pytest.mark.parametrize("title", ["TAC 5000 t", "Catch of 2000, within 200 miles", "T. albacares", "Price per kg"])
def test_a_title_that_gives_no_unit_converts_nothing(read, title):
    assert read(f'"{title}"\nYear,Catch\n2001,2\n').frame["catch_t"].tolist() == [2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Vessels over 1000 t\nYear,Catch\n2001,2\n", "title 'Vessels over 1000 t' leaves the catch's unit in doubt"),
        ("Catch in numbers\nYear,Trawl\n2001,2\n", "in doubt"),
        ("Landings in kg\nyear,catch_t\n2001,2\n", "says tonnes, but the title 'Landings in kg' says kilograms"),
        ("Year,Catch (duizend t)\n2001,2\n", "in doubt"),
        ("Hake landings / kg\nYear,Catch\n2001,2\n", "in doubt"),
        ("Year,Catch (crates)\n2001,2\n", "in doubt"),
        ("Year,Catch\n2001,2\n2002,3\nAll in kg,\n", "move it above the header"),
        ("Year,Quarter,Catch\n2001,1,2\n2001,2,3\n2001,Annual,5\n2002,1,1\n", "count twice"),
        ("Year,Quarter,Catch\n2001,1,2\n2001,2,3\n2001,0,5\n", "count twice"),
        ("Year,Quarter,Catch\n2001,1,2\n2001,1,3\n", "repeats row 2"),
        ("Year,Catch\n2000/01,2\n2001/03,3\n2013/14,1\n", "2001/03 is not one"),
        ("Year,Catch\n1905-06-22,2\n1905-06-23,3\n", "Format those cells as numbers"),
        ("Year,Catch\n00/01,2\n01/02,3\n", "is not a year"),
    ],
)
def test_doubtful_catches_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Année;Flottille;Débarquements\n2001;Trawl;2\n2002;Trawl;3\n",
        "AÑO,Flota,Captura total\n2001,trawl,2\n2002,trawl,3\n",
        "Catch, by year\nyr,gear,tonnes\n2001,trawl,2\n2002,trawl,3\n",
        "Year,Catch,Effort,CPUE\n2001,2,10,0.2\n2002,3,20,0.15\n",
        "Year,CatchKg\n2001,2000\n2002,3000\n",
        "Year,catchkg\n2001,2000\n2002,3000\n",
        "Year,Catch (kg/yr)\n2001,2000\n2002,3000\n",
        "Year,Value,Measure\n2001,2000,kg\n2002,3,t\n",
        "CPUE in kg per hour\nYear,Catch\n2001,2\n2002,3\n",
        "Captures en kg par flottille\nYear,Trawl\n2001,2000\n2002,3000\n",
        "Year,Hake\n2001,2\n2002,3\n",
        "Year,Trawl landings (kg),Line landings (kg)\n2001,2000,1\n2002,3000,1\n",
        "Year,Catch\n,kg\n2001,2000\n2002,3000\n",
        "Season,Catch\n2001-02,2\n2002-03,3\n",
        "Campagne,Captures\n2001/2002,2\n2002/2003,3\n",
        "Gear,2001/02,2002/03\ntrawl,2,3\n",
        "Year,Catch\n2001-01-01 00:00:00,2\n2002-01-01 00:00:00,3\n",
        "Fecha,Captura\n31/01/2001,1\n28/02/2001,1\n31/01/2002,1\n28/02/2002,2\n",
        "Date,Catch\n2001-01,1\n2001-02,1\n2002-02,1\n2002-03,2\n",
        "Month,Catch\nJan 2001,1\nFeb 2001,1\nJan 2002,1\nFeb 2002,2\n",
        "Year,Catch\n2001 Q1,1\n2001 Q2,1\n2002 Q1,1\n2002 Q2,2\n",
        "Année,Mois,Trawl,Line\n2001,janvier,1,9\n2001,février,1,9\n2002,janvier,1,9\n2002,février,2,9\n",
        "Year,Jan,Feb,Total\n2001,1,1,2\n2002,1,2,3\n",
    ],
)
def test_ordinary_catches(read, text):
    table = read(text)
    assert table.rows_for("fleet", "trawl")[["year", "catch_t"]].to_numpy().tolist() == [[2001, 2], [2002, 3]]
    assert table.notes


def test_what_is_no_catch_is_not_taken_for_one(read):
    for heading in ("Effort", "Discards", "CPUE", "Catch per hour", "Value (EUR)", "Landed value", "Catch (kg/day)"):
        assert read(f"Year,{heading}\n2001,2\n").rows_for("fleet", "trawl").empty
    assert read("Year,Catch (numbers)\n2001,2\n").frame["catch_n"].tolist() == [2]
    assert read("Year,Catch (numbers)\n2001,2\n", model="length").frame["catch_n"].tolist() == [2]


def test_a_year_that_lacks_a_quarter_is_not_passed_for_whole(read):
    text = "Year,Quarter,Catch\n2001,1,1\n2001,2,1\n2002,1,1\n2002,2,\n2003,1,1\n"
    table = read(text)
    np.testing.assert_array_equal(table.frame["catch_t"], [2, np.nan, 1])
    assert [note.level for note in table.notes if "fewer than its usual 2 rows by quarter in 2003" in note.text] == [
        "warning"
    ]


def test_the_remedies_for_a_catch_work(read):
    def catch(table):
        return table.rows_for("fleet", "trawl")[["year", "catch_t"]].to_numpy().tolist()

    assert catch(follow(read, "Jahr,Catch\n2001,2\n", heading="Jahr")) == [[2001, 2]]
    assert catch(follow(read, "Year,Catch (kg),Landings\n2001,2000,1\n")) == [[2001, 2]]
    assert catch(follow(read, "Year,Zone,Catch\n2001,N,2\n2001,S,3\n", answer=1)) == [[2001, 5]]
    assert catch(follow(read, "Year,Redskap,Catch\n2001,trawl,2\n2001,line,3\n")) == [[2001, 2]]
    assert catch(follow(read, "year,fleet,area,catch_t\n2001,trawl,1,2\n2001,trawl,2,3\n")) == [[2001, 5]]
    assert catch(follow(read, "year,fleet,Fang (kg),Wert\n2001,trawl,2000,9\n", heading="Fang (kg)")) == [[2001, 2]]
    assert catch(follow(read, "In kg\nyear,fleet,Fang,Wert\n2001,trawl,2000,9\n", heading="Fang")) == [[2001, 2]]
    assert catch(read("All in kg,\nYear,Catch\n2001,2000\n")) == [[2001, 2]]
    assert catch(read("Year,Catch\n2000/01,2\n", keys='fishing_year = "last"')) == [[2001, 2]]
    assert catch(read("Year,A,B\n2001,2000,1\n", keys='columns.catch.catch_kg = "A"')) == [[2001, 2]]
    assert catch(read("Year,Chalut (kg),B\n2001,2000,1\n", keys='columns.catch.trawl = "Chalut (kg)"')) == [[2001, 2]]
    assert catch(read("year,catch_t,new\n2001,1,2\n", keys='columns.catch.catch_t = "new"')) == [[2001, 2]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('columns.catch.year = "Yeer"', "no heading 'Yeer'"),
        ('columns.catch.yeer = "Year"', "Did you mean 'year'"),
        ('columns.cach.year = "Year"', "no table 'cach'. Did you mean 'catch'"),
        ('columns.catch.catch_kg = "Catch (t)"', "in doubt"),
        ('catch_unit = "kg"', "says tonnes, but the key catch_unit says kilograms"),
    ],
)
def test_keys_that_do_not_suit_the_table_are_refused(read, keys, message):
    with pytest.raises(InputError, match=message):
        read("Year,Catch (t)\n2001,2\n", keys=keys)


LOG = np.sqrt(np.expm1(np.array([0.2, 0.3]) ** 2))


@pytest.mark.parametrize("model", ["age", "length"])
@pytest.mark.parametrize(
    ("text", "se", "cvs"),
    [
        ("Year,Index,CV\n2001,100,0.2\n2002,50,0.3\n", None, [0.2, 0.3]),
        ("Year,Standardized CPUE,SE\n2001,100,20\n2002,50,15\n", None, [0.2, 0.3]),
        ("Année;Indice d'abondance;Erreur type\n2001;100;0,2\n2002;50;0,3\n", None, LOG),
        ("Year,CPUE (kg/h),SE (log)\n2001,100,0.2\n2002,50,0.3\n", None, LOG),
        ("Year,Biomass,log.se\n2001,100,0.2\n2002,50,0.3\n", None, LOG),
        ("Year,Trawl,Trawl_se,Line,Line SE\n2001,100,20,1,0.01\n2002,50,15,0.01,0.01\n", None, [0.2, 0.3]),
        ("Year,Trawl,Trawl se_log\n2001,100,0.2\n2002,50,0.3\n", None, LOG),
        ("Yr,Trawl\n2001,100\n2002,50\n", "Yr,Trawl\n2002,15\n2001,20\n", [0.2, 0.3]),
        ("Yr,CPUE\n2001,100\n2002,50\n", "Yr,SE\n2001,0.2\n2002,0.3\n", LOG),
    ],
)
def test_an_index_and_its_errors(read, model, text, se, cvs):
    rows = read(text, "index", model=model, se=se).rows_for("index", "trawl")
    np.testing.assert_allclose(rows[["value", "cv"]].T, [[100, 50], cvs])


def test_errors_that_could_be_on_either_scale_get_a_question(read):
    text = "Year,CPUE,se\n2001,2,0.2\n2002,1,0.3\n"
    np.testing.assert_allclose(follow(read, text, table="index").frame["cv"], LOG)
    np.testing.assert_allclose(follow(read, text, answer=1, table="index").frame["cv"], [0.1, 0.3])
    with pytest.raises(InputError, match="has 'Line', which index.csv lacks"):
        read("Yr,Trawl\n2001,1\n", "index", se="Yr,Trawl,Line\n2001,0.2,0.2\n")


def test_an_index_is_never_added_up(read):
    with pytest.raises(InputError, match="They differ in 'Quarter', but the model takes one value"):
        read("Year,Quarter,CPUE\n2001,1,2\n2001,2,3\n", "index")


@pytest.mark.parametrize(
    "text",
    [
        "Année,Âge,Effectif\n2001,1,2\n2001,2,0\n2001,3,1\n",
        "Año,Sexo,Edad,Número\n2001,M,1,1\n2001,H,1,1\n2001,H,2,0\n2001,H,3,1\n",
        "Year,Sex,1,2,3\n2001,M,1,0,0\n2001,F,1,0,1\n",
        "Year,Age,Males,Females\n2001,1,1,1\n2001,2,0,0\n2001,3,0,1\n",
        "Year,Age\n2001,1\n2001,3\n2001,1\n",
        "Fish ID,Date,Sex,Age\n1,2001-03-01,M,1\n2,2001-03-01,,3\n3,2001-03-01,M,1\n4,2001-05-01,F,NA\n",
    ],
)
def test_ordinary_ages(read, text):
    frame = read(text, "age_composition").frame
    assert frame[["year", "age", "number"]].to_numpy().tolist() == [[2001, 1, 2], [2001, 2, 0], [2001, 3, 1]]


def test_a_tally_under_an_unknown_heading_is_not_read_as_single_fish(read):
    text = "Year,Haul,Age,Antall\n2001,1,1,50\n2001,2,1,30\n2001,1,2,7\n"
    assert follow(read, text, answer=1, table="age_composition").frame["number"].tolist() == [2, 1]
    tally = follow(read, text, table="age_composition", keys='columns.age_composition.number = "Antall"')
    assert tally.frame["number"].tolist() == [80, 7]
    with pytest.raises(InputError, match="has no column 'number'"):
        read("year,fleet,age\n2001,trawl,1\n2001,trawl,2\n2002,trawl,1\n2002,trawl,2\n", "age_composition")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Sex,1,2\n2001,M,1,2\n2001,F,1,2\n2001,Both,2,4\n2002,M,1,1\n", "count twice"),
        ("Year,Sex,1,2\n2001,M,0.4,0.6\n2001,F,0.5,0.5\n", "nothing says how much each counts for"),
        ("Year,Sex,Age,N\n2001,M,1,1\n2001,M,2+,1\n2001,F,2,1\n2001,F,3+,1\n", "plus group"),
    ],
)
def test_sexes_that_cannot_be_added_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        table = read(text, "age_composition")
        table.ends_in_plus_group(table.frame, "age")


def test_each_sexs_sample_size_is_added_and_a_shared_one_is_not(read):
    text = "Year,Sex,Sample size,1,2\n2001,M,10,1,2\n2001,F,{},1,2\n"
    assert set(read(text.format(30), "age_composition").frame["sample_size"]) == {40}
    assert set(read(text.format(10), "age_composition").frame["sample_size"]) == {10}


def test_a_layout_with_its_own_sex_and_season_keeps_them_until_they_are_summed(tmp_path):
    own = Column("category", "name", ("sex",), required=False), Column("season", "integer", required=False)
    layout = Layout((*CATCH_IN_EITHER_UNIT.columns, *own), ("year", "fleet", "category", "season"), "catch_t")
    path = tmp_path / "catch.csv"
    path.write_text("Year,Sexe,Quarter,Trawl\n2001,M,1,1\n2001,M,2,2\n2001,F,1,4\n2001,F,2,8\n", encoding="utf-8")
    table = read_table(path, layout, ["trawl"])
    assert table.frame["catch_t"].tolist() == [4, 8, 1, 2]
    assert sum_over(table, layout.key, ["season"]).frame["catch_t"].tolist() == [12, 3]
    assert sum_over(table, layout.key, ["season", "category"]).frame["catch_t"].tolist() == [15]
    path.write_text("Year,Trawl,Line\n2001,1,2\n", encoding="utf-8")
    table = read_table(path, layout, ["trawl", "line"])
    assert sum_over(table, layout.key, ["season", "category"]).frame["catch_t"].tolist() == [2, 1]


@pytest.mark.parametrize("seed", range(5))
def test_single_lengths_are_counted_as_numpy_counts_them(read, seed):
    rng = np.random.default_rng(seed)
    tenths, width = rng.integers(100, 600, 200), [1, 2, 2.5, 0.5, 5][seed]
    fish = pd.DataFrame({"Año": rng.choice([2001, 2002], 200), "Talla (cm)": tenths / 10, "Peso": tenths**3})
    table = read(fish.to_csv(index=False), "length_composition", keys=f"length_width = {width}")
    for year, rows in table.frame.groupby("year"):
        edges = 10 * np.append(rows["length"], rows["length"].max() + width)
        assert rows["number"].tolist() == np.histogram(tenths[fish["Año"] == year], edges.round())[0].tolist()
    assert table.frame["number"].sum() == 200 and table.units["length"] == "cm"


def test_single_lengths_take_the_length_models_unit():
    settings, tables = length_stocks.small_stock()
    settings["fleets"]["boats"]["composition"] = {"sample_size": 50}

    def observed(heading, lengths):
        fish = pd.DataFrame({"year": 2001, heading: lengths})
        return baranov.from_frames(settings, **tables, length_composition=fish).data.samples[0].series.observed

    np.testing.assert_array_equal(observed("Length (cm)", [5, 5, 7.1]), observed("Length", [50, 50, 71]))
    with pytest.raises(InputError, match=r"Put their unit in the heading"):
        observed("Length", [5, 5, 7.1])


def test_a_fishs_serial_number_is_no_count(read):
    text = "No,Year,Age\n" + "".join(f"{row + 1},2001,{row % 2}\n" for row in range(10))
    assert read(text, "age_composition").frame["number"].tolist() == [5, 5]
    assert follow(read, text.replace("No", "Number"), table="age_composition").frame["number"].tolist() == [5, 5]


def test_names_that_look_like_units_or_errors_are_only_names(read):
    assert read("year,fleet,catch_t\n2001,catch_kg,2\n", names=["catch_kg"]).frame["catch_t"].tolist() == [2]
    index = read("year,NE,SE\n2001,1,2\n", "index", ["ne", "se"], se="year,NE,SE\n2001,0.2,0.3\n")
    np.testing.assert_allclose(index.frame[["value", "cv"]].T, [[1, 2], LOG])
    assert read("Year,CPUE,SE (%)\n2001,50,15\n", "index").frame["cv"].isna().all()


@pytest.mark.parametrize(
    "text",
    [
        "Year,Mid-length (cm),N\n2001,25,1\n2001,35,2\n2001,45,3\n",
        "Año,Marca de clase,N\n2001,25,1\n2001,35,2\n2001,45,3\n",
        "Année,Centre de classe,N\n2001,25,1\n2001,35,2\n2001,40+,3\n",
        "Numbers by class mid-point\nYear,25,35,45\n2001,1,2,3\n",
        "Year,20-29,30-39,40+\n2001,1,2,3\n",
        "Year,LengthClass,NoAtLength\n2001,20-30,1\n2001,30-40,2\n2001,40-50,3\n",
        "Year,Lower bound,N\n2001,20,1\n2001,30,2\n2001,40,3\n",
    ],
)
def test_a_table_may_say_that_it_gives_midpoints(read, text):
    assert read(text, "length_composition").frame["length"].tolist() == [20, 30, 40]


def test_midpoints_in_the_length_model_and_the_classic_methods():
    settings, tables = length_stocks.small_stock()
    settings["fleets"]["boats"]["composition"] = {"sample_size": 50}
    lower = length_stocks.LOWER
    tables["length_composition"] = length_stocks.lengths_table("boats", lower + (lower[1] - lower[0]) / 2)
    with pytest.raises(InputError, match="mid-points or their lower bounds"):
        baranov.from_frames(settings, **tables)
    assessment = baranov.from_frames(settings | {"data": {"length_labels": "midpoints"}}, **tables)
    np.testing.assert_array_equal(assessment.data.samples[0].series.bins, lower)

    life = {"linf": 61, "k": 0.346, "m": 0.47, "terminal_f": 0.1}
    catch = pd.DataFrame({"length": [15, 25, 35], "number": [50, 30, 9]})
    with pytest.raises(InputError, match="head the column 'midpoint'"):
        classic.lca(catch, **life)
    ours = classic.lca(catch.rename(columns={"length": "midpoint"}), **life).table
    pd.testing.assert_frame_equal(ours, classic.lca(catch.assign(length=[10, 20, 30]), **life).table)


def test_a_title_gives_the_unit_of_lengths_and_of_numbers(read):
    assert read("Lengths in mm, mesh 4 cm\nYear,200,300\n2001,1,2\n", "length_composition").units["length"] == "mm"
    table = read("Captures aux âges (milliers)\nAnnée,1,2\n2001,1,2\n", "catch_at_age", (), model="separable")
    assert table.units["number"] == "thousands"


def test_a_column_of_a_bare_matrix_is_not_lost_with_its_heading(read):
    with pytest.raises(InputError, match="column 2 has numbers but no heading"):
        read(",,2002,2003\n0,1,2,3\n1,1,2,3\n", "catch_at_age", (), model="separable")


def test_biology_in_french(read):
    frame = read("Âge;Poids (kg);Maturité;M\n1;0,5;0;0,3\n", "biology", ()).frame
    assert frame.iloc[0, :4].tolist() == [1, 0.5, 0, 0.3]
    table = read("Âge;Poids (g)\n1;500\n", "biology", ())
    assert table.frame["weight_kg"].isna().all() and "convert it to kg" in said(table)
