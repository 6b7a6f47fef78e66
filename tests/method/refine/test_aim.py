"""With no gap given, a run goes on beyond 1%, and prices the plan's neighbours."""

from contextlib import suppress

from tests.support import changed, plan_here, random_instance
from twolevel import InfeasibleError, Settings, load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.report.plan.document import plan_page


def test_only_a_run_with_no_gap_aims_higher():
    assert [Settings(**keys).aim for keys in ({}, {"gap": 0.01}, {"gap": 0.1, "aim": 0})] == [
        0.001,
        None,
        0,
    ]
    for settings in (Settings(), Settings(gap=0.01)):
        assert Settings(**settings.model_dump()) == settings


def test_it_narrows_the_gap_by_counted_work():
    instance = read_instance(load_study("hospital", {"site.days": 40}))
    content, further, again = (plan_here(instance, **keys) for keys in ({"gap": 0.01}, {}, {}))
    assert further.gap < content.gap / 2
    assert further.status == "within_gap"
    assert (again.cost, again.record.effort) == (further.cost, further.record.effort)


def test_each_neighbour_has_a_true_floor():
    instance = random_instance(1, days=2, chance=0)
    plan, checked = plan_here(instance), []
    floors = {tuple(other.design.values()): other.bound for other in plan.record.alternatives}
    for name in instance.study.equipment.keys() - {"boil"}:
        for units in {0, plan.design[name] - 1, plan.design[name] + 1} & {0, 1, 2}:
            design = plan.design | {name: units}
            held = {
                f"equipment.{n}.{end}_units": design[n] for n in design for end in ("min", "max")
            }
            with suppress(InfeasibleError):
                cost = plan_here(changed(instance, held), method="full", gap=1e-3).cost
                checked.append(floors[tuple(design.values())] <= cost * (1 + 1e-6))
    assert checked.count(True) == len(checked) >= 3
    assert "A change to one kind comes first" in plan_page(plan)
