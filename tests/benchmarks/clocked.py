"""The `baranov` command, with a clock on its sampler:  python clocked.py FILE ARGUMENT ...

FILE gets the CPU seconds of each run of the chains in this process, with pilots and warm-up.
"""

import sys
import time
from pathlib import Path

from baranov.cli import main
from baranov.inference.chains import Chains

record, sample = Path(sys.argv.pop(1)), Chains._sample


def clocked(chains, rung):
    started = time.process_time()
    draws = sample(chains, rung)
    with record.open("a") as lines:
        print(time.process_time() - started, file=lines)
    return draws


Chains._sample = clocked
main()
