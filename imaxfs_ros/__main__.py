"""`python -m imaxfs_ros` is the `imaxfs` command."""

import sys

from .offline.cli import main

if __name__ == "__main__":
    sys.exit(main())
