"""What tmb.R does, for the released version of Baranov, which must be first on the path:  released.py JOB.json"""

import json
import sys
from pathlib import Path

import numpy as np
from baranov.inference.compiled import CompiledModel
from baranov.inference.tape import replay
from timing import gradient_seconds

import baranov

job = json.loads(Path(sys.argv[1]).read_text())
compiled, points = CompiledModel(baranov.build_model(baranov.load(job["file"]))), np.array(job["points"])
densities, gradients = zip(*map(compiled.log_density, points), strict=True)
seconds = [gradient_seconds(compiled, replay(), x, job["timings"], job["repeats"]) for x in points]
result = {"log_density": densities, "gradient": np.array(gradients).tolist(), "seconds": seconds}
Path(job["result"]).write_text(json.dumps(result))
