"""Pyomo as people write it: their own periods, anywhere in the index, and indexed Blocks."""

from dataclasses import replace

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

from examples import district_heating
from tests.method.workshop import check_in_pyomo, workshop
from tests.support import solve_here
from twolevel import InputError, TwoStageModel, suggest_roles

NEED = {"a": [3, 12, 25, 8, 0, 14], "b": [9, 0, 4, 21, 6, 2]}
#: Three pumps for each line, and an hour of running for every ten of need or part of it.
OPTIMUM = 6 * 20 + 9 + 7
STAMPS = list(pd.date_range("2024-03-30 22:00", periods=6, freq="h"))
LABELS = {
    "from 0": range(6),
    "from 1": range(1, 7),
    "in steps": range(0, 90, 15),
    "words": ["t9", "t10", "t11", "t1", "t2", "t3"],
    "stamps": STAMPS,
    "day and hour": [("mon", hour) for hour in range(4)] + [("tue", 0), ("tue", 1)],
}


def flat(*parts):
    return tuple(item for part in parts for item in (part if isinstance(part, tuple) else [part]))


def lines(labels, shape):
    """Returns the declaration, and how to name a line's running pumps in a period."""

    def build(_):
        m = pyo.ConcreteModel()
        m.T, m.L = pyo.Set(initialize=list(labels)), pyo.Set(initialize=list(NEED))
        m.pumps = pyo.Var(m.L, domain=pyo.Integers, bounds=(0, 5))

        def count(*sets):
            return pyo.Var(*sets, domain=pyo.Integers, bounds=(0, 5))

        if shape == "line[*].on":
            m.line = pyo.Block(m.L, rule=lambda b, _: b.add_component("on", count(m.T)))
        elif shape == "hour[*].on":
            m.hour = pyo.Block(m.T, rule=lambda b, *_: b.add_component("on", count(m.L)))
        else:
            m.on = count(m.L, m.T) if shape == "last" else count(m.T, m.L)
        m.rows = pyo.ConstraintList()
        for line in NEED:
            for t, need in zip(labels, NEED[line], strict=True):
                m.rows.add(on(m, line, t) <= m.pumps[line])
                m.rows.add(10 * on(m, line, t) >= need)
        running = sum(on(m, line, t) for line in NEED for t in labels)
        m.cost = pyo.Objective(expr=20 * sum(m.pumps.values()) + running)
        return m

    def on(m, line, t):
        if shape in ("first", "last"):
            return m.on[index(line, t)]
        return m.line[line].on[t] if shape == "line[*].on" else m.hour[t].on[line]

    def index(line, t):
        return flat(line, t) if shape in ("last", "line[*].on") else flat(t, line)

    name = shape if "." in shape else "on"
    timing = {"profile_length": 3, "block_starts": [0, 3]}
    return TwoStageModel(build, 6, design=["pumps"], on_off=[name], **timing), name, index


@pytest.mark.parametrize("shape", ["last", "first", "line[*].on", "hour[*].on"])
@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_values_come_back_under_the_modellers_own_labels(labels, shape):
    model, name, index = lines(labels, shape)
    solution = solve_here(model, gap=0)
    assert solution.objective == approx(OPTIMUM)
    assert solution.value(name, "a").tolist() == [1, 2, 3, 1, 0, 2]
    assert [solution.value(name, *index("b", t)) for t in labels] == [1, 0, 1, 3, 1, 1]
    check_in_pyomo(model, solution)
    assert suggest_roles(model.build(None), 6) == {"design": ["pumps"], "on_off": [name]}


def test_members_of_blocks_are_spelled_as_in_pyomo():
    by_line = solve_here(lines(range(1, 7), "line[*].on")[0])
    assert set(by_line.values) == {"pumps[a]", "pumps[b]", "line[a].on", "line[b].on"}
    assert by_line.value("line[a].on", 3) == by_line.value("line[a].on")[2] == 3
    by_hour = solve_here(lines(range(1, 7), "hour[*].on")[0])
    assert "hour[*].on[b]" in by_hour.values


def test_build_may_be_given_the_labels():
    model, given = lines(STAMPS, "last")[0], []
    labelled = replace(model, periods=STAMPS, build=lambda t: given.append(t) or model.build(t))
    assert solve_here(labelled).value("on", "b", STAMPS[3]) == 3
    assert given == [STAMPS]


def test_an_opening_level_before_the_first_period_shifts_nothing():
    def build(periods):
        m = pyo.ConcreteModel()
        m.size, m.T = pyo.Var(bounds=(0, 99)), pyo.RangeSet(len(periods))
        m.level = pyo.Var(range(len(periods) + 1), bounds=(0, None))
        m.level[0].fix(7)
        m.inflow = pyo.Var(m.T, bounds=(1, 1))
        m.fill = pyo.Constraint(m.T, rule=lambda m, t: m.level[t] == m.level[t - 1] + m.inflow[t])
        m.room = pyo.Constraint(m.T, rule=lambda m, t: m.level[t] <= m.size)
        m.cost = pyo.Objective(expr=m.size)
        return m

    solution = solve_here(
        TwoStageModel(build, 3, design=["size"], state=["level"], other=["inflow"])
    )
    assert solution.value("level").tolist() == approx([8, 9, 10])
    assert (solution.value("level", 0), solution.value("level", 3)) == approx((7, 10))


def test_a_wrong_number_of_periods_is_refused():
    with pytest.raises(InputError, match="no index of 'on' and its like has 9 values"):
        solve_here(replace(lines(range(6), "last")[0], periods=9))


def test_periods_that_could_be_read_in_two_ways_must_be_listed():
    labels = [(day, hour) for day in ("mon", "tue") for hour in range(3)]
    model, name, _ = lines(labels, "first")
    with pytest.raises(InputError, match=r"may be \(0, 'a'\) or \('mon', 0\)"):
        solve_here(model)
    listed = solve_here(replace(model, periods=labels), gap=0)
    assert listed.value(name, "a").tolist() == [1, 2, 3, 1, 0, 2]


def test_the_suggestion_is_a_declaration_that_runs(capsys):
    roles = suggest_roles(district_heating.build(range(30)))
    assert (roles["state"], roles["on_off"]) == (["level"], ["unit[*].on"])
    assert roles["switched"]["unit[*].heat"] == "unit[*].on"
    assert set(roles["design"]) == set(district_heating.declare(30).design)
    printed = eval(
        capsys.readouterr().out, {"TwoStageModel": TwoStageModel, "build": district_heating.build}
    )
    check_in_pyomo(printed, solve_here(printed, gap=0.05))


def test_a_peak_is_suggested_as_shared(capsys):
    model = workshop(0, {"peak", "equality"})
    roles = suggest_roles(model.build(range(model.periods)))
    assert (roles["design"], roles["state"], roles["shared"]) == (model.design, ["stock"], ["peak"])
    assert "If peak is a size to buy, bound it" in capsys.readouterr().out


def pinned(*shapes, periods=48, more=lambda m: None, **roles):
    """For each shape a variable, x0, x1 and so on, whose members are held at their own sums."""

    def build(_):
        m = pyo.ConcreteModel()
        m.size, m.rows = pyo.Var(bounds=(0, 1)), pyo.ConstraintList()
        for number, sets in enumerate(shapes):
            m.add_component(f"x{number}", x := pyo.Var(*sets))
            for index in x:
                m.rows.add(x[index] == sum(flat(index)))
        more(m)
        m.cost = pyo.Objective(expr=m.size)
        return m

    names = {"other": [f"x{number}" for number in range(len(shapes))]}
    return TwoStageModel(build, periods, design=["size"], **names | roles)


def test_a_variable_for_some_periods_only_may_have_them_first():
    peak_hours = [t for t in range(48) if t % 24 < 8]
    found = solve_here(pinned([range(48)], [peak_hours, [1, 2, 3]]), taken_apart=False)
    assert found.value("x1", 2)[6:10].tolist() == [8, 9, 0, 0]


def test_most_variables_decide_where_the_periods_begin():
    found = solve_here(pinned([range(48)], [range(1, 49)], [range(1, 49)]), taken_apart=False)
    assert found.value("x1").tolist() == list(range(1, 49))


def test_a_reference_is_no_second_variable():
    def refer(m):
        m.again = pyo.Reference(m.x0[:])

    assert suggest_roles(pinned([range(48)], more=refer).build(None))["other"] == ["x0"]
    with pytest.raises(InputError, match="declared twice"):
        solve_here(pinned([range(48)], more=refer, other=["x0", "again"]))


@pytest.mark.parametrize(
    ("periods", "words"), [(24, "has 24 values"), (list(range(1, 49)), "the last period, 48")]
)
def test_periods_that_the_model_does_not_use_are_refused(periods, words):
    with pytest.raises(InputError, match=words):
        solve_here(pinned([range(48)], periods=periods))


@pytest.mark.parametrize("kind", ["store", "store with one flow", "ramp cost", "ramp with starts"])
@pytest.mark.parametrize("first", [0, 1])
def test_a_store_is_found_by_an_inequality_and_a_ramp_is_not(kind, first):
    m, hours = pyo.ConcreteModel(), range(first, 24)
    m.size, m.on = pyo.Var(bounds=(0, 9)), pyo.Var(range(24), domain=pyo.Binary)
    m.x, m.up, m.down, m.made = (pyo.Var(range(24), bounds=(0, None)) for _ in range(4))
    m.room = pyo.Constraint(range(24), rule=lambda m, t: m.x[t] <= m.size)
    gains = {
        "store": lambda t: 0.9 * m.up[t] - m.down[t],
        "store with one flow": lambda t: m.up[t] - 3,
        "ramp cost": lambda t: m.up[t],
        "ramp with starts": lambda t: m.on[t] + m.up[t],
    }
    m.change = pyo.Constraint(
        hours, rule=lambda m, t: m.x[t] <= (m.x[t - 1] if t else 0) + gains[kind](t)
    )
    flow = m.x if "ramp" in kind else m.up
    m.need = pyo.Constraint(hours, rule=lambda m, t: m.made[t] + m.down[t] + flow[t] >= 1)
    m.cost = pyo.Objective(expr=m.size)
    assert suggest_roles(m).get("state") == (["x"] if "store" in kind else None)
