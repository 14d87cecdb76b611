"""`python -m eqexp`."""

import os
import sys

if __name__ == "__main__":
    # Python puts the current folder first, where a script such as random.py would hide a library.
    if not sys.flags.safe_path and sys.path[0] == os.getcwd():  # noqa: PTH109 (pathlib imports more)
        del sys.path[0]

    from eqexp.cli.main import main

    sys.exit(main())
