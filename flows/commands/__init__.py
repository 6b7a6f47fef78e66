"""One module for each command of `twolevel`, with `add_arguments(parser)` and `run(args)`."""
