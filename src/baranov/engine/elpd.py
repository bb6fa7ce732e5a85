"""Leave-one-out scores in the form that ArviZ's `compare` takes."""

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.utils import ELPDDataLOO

GOOD_K = 0.7


def as_elpd(rows: pd.DataFrame) -> ELPDDataLOO:
    elpd, k = (xr.DataArray(rows[column].to_numpy(), dims="point") for column in ("elpd", "pareto_k"))
    return ELPDDataLOO(
        elpd=float(elpd.sum()),
        se=float(np.sqrt(len(rows) * elpd.var())),
        p=float((rows["lppd"] - rows["elpd"]).sum()),
        n_samples=0,
        n_data_points=len(rows),
        scale="log",
        warning=bool((k > GOOD_K).any()),
        good_k=GOOD_K,
        elpd_i=elpd,
        pareto_k=k,
    )
