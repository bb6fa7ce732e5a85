"""The four real stocks of the benchmark."""

import os
import shutil
from pathlib import Path

import baranov

ROOT = Path(__file__).parents[2]
STUDIES = ROOT / "case_studies"
PUBLIC = Path(os.environ.get("BARANOV_PUBLIC_DATA", ROOT.parent / "shared/data/public")).resolve()
STOCKS = ("bigeye", "pacific_hake", "chatham_hake", "scallop")


def assessment_file(name, folder):
    """The stock's assessment file, in a folder of its own with its data beside it."""
    if not PUBLIC.is_dir():
        raise SystemExit("The benchmark needs the public data. Set BARANOV_PUBLIC_DATA to their folder.")
    os.environ["BARANOV_PUBLIC_DATA"] = str(PUBLIC)
    file = folder / name / "assessment.toml"
    file.parent.mkdir(parents=True, exist_ok=True)
    if name == "pacific_hake":
        baranov.import_model(PUBLIC / "ss3/hake_2025/starter.ss", file.parent, overwrite=True)
    elif name == "scallop":
        # From the first survey, as the TMB model lacks the coordinates for earlier years.
        file.write_text((STUDIES / "scallop/mid_atlantic.toml").read_text().replace("[1975, 2019]", "[1979, 2019]"))
    else:
        own, inner = {"bigeye": ("iotc.toml", "iotc"), "chatham_hake": ("assessment.toml", "data")}[name]
        (file.parent / inner).mkdir(exist_ok=True)
        for table in (PUBLIC / name).glob("*.csv"):
            shutil.copyfile(table, file.parent / inner / table.name)
        # The variants read further tables, and no benchmark runs them.
        file.write_text((STUDIES / name / own).read_text().partition("[variants")[0])
    return file
