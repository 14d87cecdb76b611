"""`python -m eqexp`."""

import sys

from eqexp.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
