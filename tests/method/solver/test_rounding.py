"""Settling counts one after another."""

import numpy as np
import pytest
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.solver.program import Program
from twolevel.method.solver.rounding import settle_in_turn


@pytest.mark.parametrize(("need", "expected"), [(2, None), (4, [1, 4, 0])])
def test_a_flow_between_its_limits_is_found_and_no_other(need, expected):
    """3n <= p <= 5n, and p is the need."""
    matrix = sparse.csr_array([[-3.0, 1, 0], [5, -1, 0], [0, 1, 0]])
    bounds = np.zeros(3), np.array([1.0, 9, 9]), np.array([True, False, False])
    sides = np.array([0.0, 0, need]), np.array([np.inf, np.inf, need])
    x, _ = settle_in_turn(Program(np.ones(3), *bounds, matrix, *sides), np.array([0]), Budget())
    assert (x if x is None else x.tolist()) == expected
