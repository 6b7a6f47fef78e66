"""An interior-point method that solves four like LPs at once, one in each lane of a vector.

In order: `presolve`, `ordering`, `standard_form`, `packing`, `mehrotra` with `cholesky`, and
`certificate`. `kernel` leads an LP through them, and docs/explanation/method.md teaches the method.
"""

#: How many LPs that is. It stands here so that it can be read without importing Numba.
LANES = 4
