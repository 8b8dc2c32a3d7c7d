"""Times the finding of influences and echoes in a session of 100 events against one of 100,000."""

import argparse

from benchmarks.speed.fixing import echoes, influences
from tests.support.server import scratch_folder

PARTS = {"influences": influences.run, "echoes": echoes.run}

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed.fixing", description=__doc__)
parser.add_argument("--part", choices=PARTS, help="Default: all of them.")
chosen = parser.parse_args().part
with scratch_folder() as folder:
    for name, run in PARTS.items():
        if chosen in (None, name):
            run(folder)
