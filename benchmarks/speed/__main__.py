"""Measures every speed figure of docs/performance.md, on loopback, with API keys and durable commits."""

import argparse
from importlib import import_module
from pathlib import Path

from tests.support.server import scratch_folder

PARTS = ("versus", "load", "flood", "footprint", "idle", "length", "importing", "size")

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"Some of {', '.join(PARTS)}. The default is all.")
parser.add_argument("--keep", type=Path, metavar="FOLDER", help="Keep the data of `size` there, and use it again.")
arguments = parser.parse_args()
parts = arguments.parts or PARTS
if unknown := set(parts) - set(PARTS):
    parser.error(f"There is no part {unknown.pop()}.")
for part in parts:
    with scratch_folder() as folder:
        is_kept = part == "size" and arguments.keep
        import_module(f"benchmarks.speed.{part}").run(arguments.keep if is_kept else folder)
