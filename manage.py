#!/usr/bin/env python
"""Django's usual entry point in a checkout. It runs the same code as the `memoryui` command."""

from memoryui.cli import main

if __name__ == "__main__":
    main()
