"""Download the Indian Ocean bigeye data and write the tables that iotc.toml reads.

The catches and ages are the IOTC Secretariat's, and the index is the Japanese standardised longline CPUE of
IOTC-2011-WPTT13-52, all as kept in Iago Mosqueira's public repositories. Needs the `pyreadr` package.
"""

import argparse
import hashlib
import io
import sys
import tempfile
import urllib.request
from pathlib import Path

import numpy as np
import pandas as pd

_ASSESSMENT = "https://raw.githubusercontent.com/iagomosqueira/a4aIOBET2013/e4410de1dd256edc6b9581ee19aa30372a647528"
_CATCHES = "https://raw.githubusercontent.com/iagomosqueira/tunadata/e3cd12b82b32bb8aae5f0c0d0cb3de8a7c46e853"
# Each file's repository at a fixed commit, and its SHA-256.
SOURCES = {
    "caa.dat": (_ASSESSMENT, "f9d697b3dacb0e4de6fdff7519fc6c53fb8f0b24bbab6563cf556595fc071603"),
    "cpue.dat": (_ASSESSMENT, "af460241690450fd6a7b12b9d075af050313c7a5e2705a3229573501af353223"),
    "iotc.RData": (_CATCHES, "b1b64e792ed3f2abdd2fa30f21b0f9374c8c28c6a69c8fa07d9ead80c4289693"),
}
FLEETS = ["longline", "purse_seine", "other"]
# The Japanese longline CPUE for the whole ocean and for its tropical part, by their columns in cpue.dat.
AREAS = {"japan_longline": "all", "tropical": "trop"}
# M from age 0, the last value holding for all older: the base case, and the four of Hillary & Mosqueira (2006).
MORTALITY = {
    "biology": [0.8, 0.8, 0.4],
    "biology_m0_high": [1.2, 0.8, 0.4],
    "biology_juvenile_low": [0.6, 0.6, 0.4],
    "biology_no_senescence": [1.0, 0.6, 0.3, 0.4],
    "biology_senescence": [1.0, 0.6, 0.3, 0.4, 0.4, 0.4, 0.6],
}


class FetchError(Exception):
    """A source that cannot be had, or is not the pinned file."""


def obtain(name: str, folder: Path | None) -> bytes:
    repository, expected = SOURCES[name]
    place = f"{repository}/data/{name}" if folder is None else folder / name
    try:
        if isinstance(place, Path):
            content = place.read_bytes()
        else:
            with urllib.request.urlopen(place, timeout=60) as response:
                content = response.read()
    except OSError as error:
        raise FetchError(
            f"{place}: cannot be read ({error}). Put the three files in a folder and use --from."
        ) from None
    if (found := hashlib.sha256(content).hexdigest()) != expected:
        raise FetchError(f"{place}: has the SHA-256 {found}, not {expected}. Get it again from {repository}/data/.")
    return content


def catch(content: bytes) -> pd.DataFrame:
    """Tonnes by year and fleet. `other` is all but the industrial longliners and purse seiners."""
    try:
        import pyreadr
    except ImportError:
        raise FetchError("Reading iotc.RData needs the pyreadr package. Run: pip install pyreadr") from None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "iotc.RData").write_bytes(content)
        records = pyreadr.read_r(Path(folder, "iotc.RData"), use_objects=["ionc"])["ionc"]
    bigeye = records[records["spp"] == "BET"]
    gear = bigeye["grgrp"].map({"Longline": "longline", "Purse Seine": "purse_seine"})
    fleet = gear.where(bigeye["ficde"] == "IND").fillna("other").rename("fleet")
    tonnes = bigeye.groupby([bigeye["year"].astype(int), fleet])["catch"].sum().unstack()
    # The database has no record where a fleet caught nothing.
    return tonnes[FLEETS].fillna(0).round(1).stack().rename("catch_t").reset_index()


def age_composition(content: bytes) -> pd.DataFrame:
    """Numbers caught by year, fleet and age (9 is a plus group), summed over quarters and school types."""
    quarterly = pd.read_csv(io.BytesIO(content), sep="\t")
    fleet = quarterly["Fishery"].map({"LL": "longline", "FS": "purse_seine", "LS": "purse_seine", "OTHER": "other"})
    ages = [str(age) for age in range(10)]
    yearly = quarterly.groupby([quarterly["Year"].rename("year"), fleet.rename("fleet")])[ages].sum()
    return yearly.rename(columns=int).rename_axis(columns="age").stack().rename("number").reset_index()


def index(content: bytes, *names: str) -> pd.DataFrame:
    cpue = pd.read_csv(io.BytesIO(content), sep="\t")
    return pd.concat(pd.DataFrame({"year": cpue["year"], "index": name, "value": cpue[AREAS[name]]}) for name in names)


def biology(mortality: list[float]) -> pd.DataFrame:
    """At the start of each age, from the growth, weight and maturity of IOTC-2011-WPTT13-41."""
    age = np.arange(19)
    length = 169.06 * (1 - np.exp(-0.32 * (age + 0.34)))
    columns = {
        "age": age,
        "weight_kg": np.round(3.661e-5 * length**2.901, 4),
        "maturity": np.round(1 / (1 + np.exp(-0.25 * (length - 110.888))), 6),
        "natural_mortality": np.array(mortality)[np.minimum(age, len(mortality) - 1)],
    }
    return pd.DataFrame(columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--from", dest="source", type=Path, metavar="DIR", help="read the three files from this folder")
    parser.add_argument(
        "--out", type=Path, default=Path(__file__).parent / "iotc", metavar="DIR", help="default: iotc/"
    )
    arguments = parser.parse_args()
    try:
        files = {name: obtain(name, arguments.source) for name in SOURCES}
        tables = {
            "catch": catch(files["iotc.RData"]),
            "age_composition": age_composition(files["caa.dat"]),
            "index": index(files["cpue.dat"], "japan_longline"),
            "index_tropical": index(files["cpue.dat"], "tropical"),
            "index_both": index(files["cpue.dat"], *AREAS),
            **{name: biology(mortality) for name, mortality in MORTALITY.items()},
        }
    except FetchError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(arguments.out / f"{name}.csv", index=False)
    print(f"Wrote {len(tables)} tables to {arguments.out}")


if __name__ == "__main__":
    main()
