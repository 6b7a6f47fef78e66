"""Starting an LP from a basis."""

import numpy as np
import pytest
from scipy import sparse

from twolevel.method.budget import Budget
from twolevel.method.solver.highs import LinearProgram
from twolevel.method.solver.program import Program


def most_of_both(coefficient):
    """Maximise 2x + y, with each at most 3, and coefficient · (x + y) at most 4."""
    bounds = np.zeros(2), np.full(2, 3.0), np.zeros(2, dtype=bool)
    row = sparse.csr_array(np.full((1, 2), coefficient)), np.array([-np.inf]), np.array([4.0])
    return Program(np.array([-2.0, -1]), *bounds, *row)


@pytest.mark.parametrize(("coefficient", "x"), [(1.0, [3, 1]), (1e-12, [3, 3])])
def test_an_lp_has_nothing_to_do_from_its_own_basis(coefficient, x):
    first = LinearProgram(most_of_both(coefficient), Budget())
    assert first.solve()
    again = LinearProgram(most_of_both(coefficient), Budget(), first.basis)
    assert again.solve()
    assert (again.x.tolist(), again.effort.simplex_iterations) == (x, 0)


def test_a_basis_that_does_not_fit_is_ignored():
    lp = LinearProgram(most_of_both(1.0), Budget(), np.ones(3, dtype=np.int8))
    assert lp.solve()
    assert lp.objective == -7
