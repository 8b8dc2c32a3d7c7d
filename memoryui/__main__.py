"""Runs the `memoryui` command as `python -m memoryui`."""

from memoryui.cli import main

main()
