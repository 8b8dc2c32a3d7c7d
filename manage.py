#!/usr/bin/env python
from memoryui.cli import main

if __name__ == "__main__":
    main()
