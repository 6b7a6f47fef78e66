"""Refinement: Benders decomposition with integer subproblems. `search` is the place to start."""
