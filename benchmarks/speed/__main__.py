"""Measures every speed figure of docs/performance.md, on loopback, with API keys and durable commits."""

import argparse
from importlib import import_module
from pathlib import Path

from tests.support.server import scratch_folder

PARTS = ("versus", "load", "flood", "footprint", "idle", "length", "pages", "importing", "size", "recall")

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"Some of {', '.join(PARTS)}. The default is all.")
parser.add_argument("--keep", type=Path, metavar="FOLDER", help="Keep the data of `size` there, and use it again.")
parser.add_argument("--locomo", type=Path, metavar="FILE", help="The LoCoMo dialogues that `recall` needs.")
arguments = parser.parse_args()
parts = arguments.parts or PARTS
if unknown := set(parts) - set(PARTS):
    parser.error(f"There is no part {unknown.pop()}.")
if arguments.locomo and not arguments.locomo.is_file():
    parser.error(f"There is no file {arguments.locomo}.")
for part in parts:
    if part == "recall":
        if arguments.locomo:
            import_module("benchmarks.recall").run(arguments.locomo)
        else:
            print("\nThe part `recall` was left out: give it a LoCoMo file with --locomo FILE.")
        continue
    with scratch_folder() as folder:
        is_kept = part == "size" and arguments.keep
        import_module(f"benchmarks.speed.{part}").run(arguments.keep if is_kept else folder)
