"""``python -m marchops``."""

import sys

from marchops.cli import main

if __name__ == "__main__":
    sys.exit(main())
