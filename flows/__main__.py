"""`python -m flows` is the `twolevel` command."""

from flows.cli import main

raise SystemExit(main())
