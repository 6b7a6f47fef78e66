"""`python -m flows` is the `twolevel` command."""

import sys
from pathlib import Path

# `-m` puts the current folder first on the path, where a `random.py` would pass for Python's own.
if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parents[1]:
    del sys.path[0]

from flows.cli import main

raise SystemExit(main())
