"""Jobs that kill a process which the test started. They are here so that a worker can import them."""

import os
import signal
import time
from pathlib import Path

import pandas as pd


def numbered(assessment, cores, number, kills=None, once=None):
    """`kills` is the id of a process, or "itself". With `once`, it kills only if that file is not yet there."""
    if kills is not None and not (once and Path(once).exists()):
        if once:
            Path(once).touch()
        os.kill(os.getpid() if kills == "itself" else kills, signal.SIGKILL)
    # Long enough to be still in hand when a neighbour dies.
    time.sleep(0.2)
    return {"result": pd.DataFrame({"number": [number]})}
