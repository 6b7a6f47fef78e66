from pytest import approx

from tests.cogen.parts import best, generator
from tests.support import tiny


def test_standby_is_due_on_every_generator_for_the_months_share():
    """An hour is 1/744 of January. The second unit would save 1.6 and cost 5."""
    plant = {"g": generator(owned_units=1)}
    plan = best(tiny([12], equipment=plant, standby_per_kw=372))
    assert plan.audit.costs["standby"] == approx(5)
    assert plan.cost == approx(5 + 2 + 2)
