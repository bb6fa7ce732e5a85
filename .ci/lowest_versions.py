"""Print pip constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
for requirement in [*project["dependencies"], *extras]:
    if not (bound := re.match(r"([\w-]+)>=([\w.]+)", requirement)):
        raise SystemExit(f"pyproject.toml: '{requirement}' has no lower bound. Write it as name>=version.")
    print(f"{bound[1]}=={bound[2]}")
