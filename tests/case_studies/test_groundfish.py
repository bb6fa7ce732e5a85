"""The simulated groundfish, whose script shares no code with the model."""

import io
import runpy

import pandas as pd

from stocks import ROOT

FOLDER = ROOT / "case_studies/groundfish"


def test_the_tables_are_those_that_the_script_makes():
    for name, table in runpy.run_path(str(FOLDER / "make_data.py"))["simulate"]().items():
        written = pd.read_csv(io.StringIO(table.to_csv(index=False)))
        pd.testing.assert_frame_equal(pd.read_csv(FOLDER / f"{name}.csv"), written)
