"""The manual agrees with the schemas, the commands and itself. Its tutorial is run in test_install.py."""

import re
import shutil
import tomllib
import typing
from functools import cache

import numpy as np
import pytest
import typer.main
from pydantic import BaseModel

import baranov
from baranov.cli import app
from baranov.config.priors import Prior
from baranov.models.kinds import KINDS, kind_named
from manual import PAGES, blocks, tables, text
from stocks import ROOT

SHARED = ["assessment-file.md", "projections.md", "selectivity.md", "likelihoods.md"]
OWN = {"age": "age-model-keys.md", "length": "length-model-keys.md", "separable": "separable-model.md"}


def reachable(start, inner):
    """Each is visited once, as a parameter can be made of other parameters."""
    found, waiting = {}, [start]
    while waiting:
        if id(one := waiting.pop()) not in found:
            found[id(one)] = one
            waiting += inner(one)
    return list(found.values())


def parts(field):
    return reachable(field.annotation, lambda part: typing.get_args(getattr(part, "__value__", part)))


@cache
def tables_under(section, key):
    return [part for part in parts(section.model_fields[key]) if isinstance(part, type) and issubclass(part, BaseModel)]


@cache
def sections(model):
    """Every kind of table in a model's file."""
    return reachable(
        kind_named(model).schema, lambda one: [table for key in one.model_fields for table in tables_under(one, key)]
    )


def fields_at(model, path):
    """The fields whose path ends in these keys, leaving out the names that users choose."""
    found = sections(model)
    for key in path[:-1]:
        found = {table for one in found if key in one.model_fields for table in tables_under(one, key)}
    return [one.model_fields[path[-1]] for one in found if path[-1] in one.model_fields]


def code_words(passage):
    return {word for code in re.findall(r"`+([^`]+)`+", passage) for word in re.findall(r"[\w%]+", code)}


@pytest.mark.parametrize("model", KINDS)
def test_every_key_choice_and_column_is_in_the_reference(model):
    written = code_words("\n".join(map(text, [*SHARED, OWN[model], "tables.md", "diagnostics.md"])))
    data = kind_named(model).schema.model_fields["data"].annotation
    layouts = {
        table: kind_named(model).layouts[table] for table in kind_named(model).layouts.keys() & data.model_fields.keys()
    }
    wanted = {column.name: table for table, layout in layouts.items() for column in layout.columns}
    # The other models share the age model's curves, but refuse its linked and changing parameters.
    for section in (one for one in sections(model) if model == "age" or one.__module__ != "baranov.config.links"):
        for key, field in section.model_fields.items():
            choices = [typing.get_args(part) for part in parts(field) if typing.get_origin(part) is typing.Literal]
            words = [key, *(str(choice) for some in choices for choice in some)]
            wanted |= dict.fromkeys(words, f"{section.__name__}.{key}")
    assert not {word: key for word, key in wanted.items() if not code_words(f"`{word}`") <= written}


def key_rows(page):
    """From each table of keys: the path that its heading gives, each key of a row, and the row's default."""
    for heading, *rows in tables(page):
        if re.match(r"Key\b|Composition key|Under `\[data", heading[0]):
            within = ".".join(re.findall(r"`\[?([\w.]+)\]?`", heading[0]))
            for row in rows:
                named = [f"{within}.{key}" for key in re.findall(r"`([\w.]+)`", row[0])]
                paths = [tuple(part for part in key.split(".") if part and not part.isupper()) for key in named]
                yield paths, dict(zip(heading, row, strict=True)).get("Default", "")


@pytest.mark.parametrize("model", KINDS)
def test_every_key_in_the_reference_exists_and_has_the_default_stated(model):
    checked = 0
    for page in [*SHARED, OWN[model]]:
        for paths, default in key_rows(page):
            stated = re.findall(r"[\w.%]+", default.casefold())
            for path in paths:
                defaults = [field.default for field in fields_at(model, path)]
                assert defaults, f"{page}: there is no key {'.'.join(path)}"
                if all(isinstance(value, int | float | str) for value in defaults):
                    words = [f"{value:g}" if type(value) is float else str(value).casefold() for value in defaults]
                    assert any({*word.split()} <= {*stated} for word in words), (
                        f"{page}: the default of {'.'.join(path)} is {words}"
                    )
                    checked += 1
    assert checked > 10


def test_every_command_and_option_is_in_the_manual_and_no_other():
    commands = typer.main.get_command(app).commands
    options = {
        name: {flag for option in command.params for flag in option.opts if flag.startswith("--")}
        for name, command in commands.items()
    }
    whole = "\n".join(map(text, PAGES))
    assert set(commands) <= code_words(text("commands.md"))
    unwritten = set().union(*options.values()) - set(re.findall(r"--[\w-]+", whole))
    assert not unwritten
    for name, rest in re.findall(r"(?:^|`)baranov ([a-z]+)\b([^`\n#]*)", whole, re.MULTILINE):
        assert set(re.findall(r"--[\w-]+", rest)) <= {"--help", *options[name]}, f"baranov {name}{rest}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere_and_settings_are_toml(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert all(map(tomllib.loads, blocks(page, "toml")))
    if page.parent.name == "docs":
        assert f"(docs/{page.name})" in text(ROOT / "README.md")


def test_the_tutorial_shows_its_files_as_they_are():
    *assessment, options = blocks("tutorial.md", "toml")
    assert "\n".join(assessment) == text(ROOT / "case_studies/tutorial/assessment.toml")
    assert options == text(ROOT / "case_studies/tutorial/options.toml")


def test_the_readme_and_the_tutorials_use_folders_of_their_own():
    pages = [page for page in PAGES if page == ROOT / "README.md" or page.name.startswith("tutorial")]
    folders = [name for page in pages for name in re.findall(r"baranov example \w+ ([a-z]+)", text(page))]
    folders += re.findall(r"baranov new (\w+)", text(ROOT / "README.md"))
    assert len(set(folders)) == len(folders) == 5


def test_the_ranges_of_the_example_priors():
    _, *rows = next(tables("priors.md"))
    for _, written, interval in rows:
        prior = Prior(**tomllib.loads(f"x = {written.strip('`')}")["x"])
        assert prior.quantile(np.array([0.025, 0.975])) == pytest.approx(
            [*map(float, interval.split(" to "))], rel=0.005
        )


def test_the_code_of_the_python_page_runs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "case_studies/bigeye", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "assessment.toml").open("a", encoding="utf-8") as file:
        file.write("[sampler]\nchains = 2\ndraws = 100\ntune = 200\n")
    monkeypatch.chdir(tmp_path)
    names, spread = {}, []
    for code in blocks("python.md", "python"):
        exec(code, names)
        spread.append(names["fit"].idata["posterior"]["ssb"].sel(year=2000).std())
    assert len(names["risk"]) == 7 * 11
    assert (tmp_path / "report.html").exists()
    assert spread[-1] < 0.8 * spread[0], "the egg survey should narrow the SSB of its year"


def test_the_tutorials_workbook_holds_the_demos_data(demo):
    tutorial = baranov.load(ROOT / "case_studies/tutorial/assessment.toml")
    assert tutorial.data.parameters == demo.data.parameters
    np.testing.assert_array_equal(tutorial.data.catch, demo.data.catch)
    for ours, theirs in zip(tutorial.data.series, demo.data.series, strict=True):
        np.testing.assert_allclose(ours.observed, theirs.observed)
