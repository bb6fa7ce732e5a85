"""Each section of the age model's guides is a change to the two-area case study, and must make a working model."""

import io
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov.models.age.dynamics import Dynamics
from baranov.models.age.initial import Start
from stocks import ROOT

FOLDER = ROOT / "case_studies/two_areas"
SECTIONS = {
    section.partition("\n")[0]: section
    for page in ("structure", "parameters", "observations")
    for section in (ROOT / f"docs/age-model-{page}.md").read_text(encoding="utf-8").split("\n## ")
    if "```toml" in section or "```csv" in section
}
# A table that has one of these keys is a whole curve or parameter, which takes the place of the old one.
WHOLE = {"form", "prior", "base", "log", "linf"}


def merged(old, new):
    if not (isinstance(old, dict) and isinstance(new, dict)) or WHOLE & {*old, *new}:
        return old | new if set(new if isinstance(new, dict) else ()) == {"a50"} else new
    return old | {key: merged(old.get(key), value) for key, value in new.items()}


def table_named_by(columns):
    names = {"index": "index", "series": "at_age", "from_length": "age_composition", "40": "length_composition"}
    return next((name for column, name in names.items() if column in columns), "weights")


@pytest.mark.parametrize("heading", SECTIONS)
def test_the_examples_of_a_section_work(heading):
    settings = tomllib.loads((FOLDER / "assessment.toml").read_text(encoding="utf-8"))
    tables = {name: pd.read_csv(FOLDER / file) for name, file in settings.pop("data").items()}
    tables["age_composition"] = tables["age_composition"].rename(columns={"12+": "12"})
    for language, text in re.findall(r"```(toml|csv)\n(.*?)```", SECTIONS[heading], re.DOTALL):
        if language == "toml":
            settings = merged(settings, tomllib.loads(text))
        else:
            rows = pd.read_csv(io.StringIO(text)).rename(columns={"5+": "5"})
            name = table_named_by(rows.columns)
            tables[name] = pd.concat([tables.get(name), rows], ignore_index=True)
    if "stocks" in settings:
        del settings["recruitment"]
    assessment = baranov.from_frames(settings, **tables)
    assert not [note for note in assessment.notes if "left out" in note]
    assert np.min(Start(Dynamics(assessment.data, assessment.data.catalogue.typical())).unfished.ssb) > 0
    assert baranov.build_model(assessment).observed_RVs
