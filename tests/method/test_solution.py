"""A solution's duals, and its file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

from tests.support import ROOT, solve_here
from twolevel import InputError, Solution, TwoStageModel
from twolevel.cogen.study.file import load_study
from twolevel.method import solution_file

LOAD = [4.0, 12, 6, 13]


def market(periods=4, sense=pyo.minimize, unit=1, cap=99, series=False):
    """An engine of 10 makes power at 2, and runs for 1. The grid sells at 5.

    So the price is 2 where the engine has room, and 5 where it has none.
    """

    def build(periods, data=None):
        load = data["load"] if data else dict(zip(periods, unit * np.array(LOAD), strict=True))
        m = pyo.ConcreteModel()
        m.engines, m.on = pyo.Var(domain=pyo.Binary), pyo.Var(periods, domain=pyo.Binary)
        m.made, m.bought = (pyo.Var(["site"], periods, bounds=(0, None)) for _ in range(2))

        def each(rule):
            return pyo.Constraint(["site"], periods, rule=lambda _, *at: rule(at, at[1]))

        m.owned = each(lambda _, t: m.on[t] <= m.engines)
        m.most = each(lambda at, t: m.made[at] - 10 * unit * m.on[t] <= 0)
        m.balance = each(lambda at, t: m.made[at] + m.bought[at] - load[t] == 0)
        m.idle = each(lambda _, t: m.on[t] <= 7)
        m.cap = pyo.Constraint(expr=sum(m.made.values()) <= cap * unit)
        energy = sum(2 * m.made[at] + 5 * m.bought[at] for at in m.made) / unit
        m.cost = pyo.Objective(
            expr=int(sense) * (m.engines + sum(m.on.values()) + energy), sense=sense
        )
        return m

    roles = {"design": ["engines"], "on_off": ["on"], "other": ["made", "bought"]}
    data = {"load": LOAD} if series else None
    return TwoStageModel(build, periods, **roles, block_starts=[0, 2], series=data)


def solved(model):
    return replace(solve_here(model, method="full", gap=0), _model=model)


@pytest.mark.parametrize(
    ("options", "factor"),
    [({}, 1), ({"series": True}, 1), ({"sense": pyo.maximize}, -1), ({"unit": 1e7}, 1e-7)],
    ids=["plain", "series", "maximise", "watts"],
)
def test_duals_are_the_marginal_costs_with_the_integers_fixed(options, factor):
    found = solved(market(**options))
    assert found.duals("balance", "site") / factor == approx([2, 5, 2, 5])
    assert found.duals("most", "site") / factor == approx([0, -3, 0, -3])
    assert found.duals("balance", "site", 1) / factor == approx(5)
    assert found.duals("idle", "site").tolist() == [0] * 4


def test_a_cap_across_blocks_has_its_price():
    found = solved(market(cap=29))
    assert found.duals("cap") == approx(-3)
    assert found.duals("balance", "site") == approx([5] * 4)


@pytest.mark.parametrize("periods", [range(8), range(1, 9), list("abcdefgh")])
def test_duals_of_a_list_come_in_its_order_and_a_block_may_be_named(periods):
    def build(periods):
        m = pyo.ConcreteModel()
        m.size, m.buy = pyo.Var(bounds=(0, 1)), pyo.Var(periods, bounds=(0, None))
        m.listed, m.unit = pyo.ConstraintList(), pyo.Block(["north", "south"])
        for t in periods[3:6]:
            m.listed.add(m.buy[t] >= 2)
        for name, t in (("north", periods[0]), ("south", periods[1])):
            m.unit[name].least = pyo.Constraint([t], rule=lambda _, t: m.buy[t] >= 1)
        m.cost = pyo.Objective(expr=m.size + sum(n * m.buy[t] for n, t in enumerate(periods, 1)))
        return m

    found = solved(TwoStageModel(build, list(periods), design=["size"], other=["buy"]))
    assert found.duals("listed") == approx([4, 5, 6])
    assert found.duals("listed", 2) == approx(5)
    assert found.duals("unit[south].least", periods[1]) == approx(2)
    assert found.duals("unit[north].least") == approx(found.duals("unit[*].least", "north"))


def test_a_row_that_is_not_there_is_named():
    found = solved(market())
    with pytest.raises(InputError, match="no constraint 'price'"):
        found.duals("price")
    with pytest.raises(InputError, match=r"no row 'balance'.*as in 'balance\[site\]'"):
        found.duals("balance")


STAMPS = list(pd.date_range("2030-01-01", periods=4, freq="h"))


@pytest.mark.parametrize("options", [{}, {"periods": STAMPS}, {"series": True}], ids=str)
def test_a_saved_solution_opens_whole(options, tmp_path):
    found = solved(model := market(**options))
    found.save(file := tmp_path / "new folder" / "solution.npz")
    again, second = Solution.load(file, model), options.get("periods", range(4))[1]
    for name in ("objective", "bound", "gap", "status", "design", "record"):
        assert getattr(again, name) == getattr(found, name)
    assert {k: np.array(v).tolist() for k, v in again.values.items()} == {
        k: np.array(v).tolist() for k, v in found.values.items()
    }
    assert (again.value("bought", "site", second), again.duals("balance", "site", second)) == (2, 5)
    again.load_into(
        built := market(options.get("periods", 4)).build(options.get("periods", range(4)))
    )
    assert pyo.value(built.cost) == approx(5 + 2 * 30 + 5 * 5)


def test_a_solution_of_format_1_opens():
    found = Solution.load(ROOT / "tests" / "stored" / "solution-1.npz")
    assert (found.objective, found.bound, found.design) == (90, 90, {"engines": 1})
    assert found.value("made", "site").tolist() == [4, 10, 6, 10]
    assert found.value("bought", "site", STAMPS[3]) == 3
    assert found.record.settings.method == "full"


def test_duals_of_an_opened_solution_need_its_own_model(tmp_path):
    solved(market()).save(file := tmp_path / "s.npz")
    with pytest.raises(InputError, match=r"Solution.load\(file, model\)"):
        Solution.load(file).duals("cap")
    with pytest.raises(InputError, match="not one of this model"):
        Solution.load(
            file, replace(market(series=True), periods=5, series={"load": [1] * 5})
        ).duals("cap")


def test_a_file_that_is_no_solution_is_refused(tmp_path, monkeypatch):
    found, file = solved(market()), tmp_path / "s.npz"
    with pytest.raises(InputError, match="No such file"):
        Solution.load(file)
    with pytest.raises(InputError, match="is a folder"):
        found.save(tmp_path)
    found.save(file)
    np.save(tmp_path / "array.npy", np.ones(2))
    encrypted = bytearray(whole := file.read_bytes())
    encrypted[whole.index(b"PK\x01\x02") + 8] |= 1
    for content in (whole[:300], encrypted, b"", b"a,b\n", (tmp_path / "array.npy").read_bytes()):
        file.write_bytes(content)
        with pytest.raises(InputError, match="not a saved solution, or is damaged"):
            Solution.load(file)
    with monkeypatch.context() as later:
        later.setattr(solution_file, "FORMAT", 2)
        found.save(file)
    with pytest.raises(InputError, match="upgrade twolevel"):
        Solution.load(file)


@pytest.mark.parametrize(
    ("thing", "named"),
    [("model.py", "the name 'model.py'"), (pyo.ConcreteModel(), "a Pyomo model")],
)
def test_what_is_no_function_is_refused_as_build(thing, named):
    with pytest.raises(InputError, match=f"build must be a function .* is {named}"):
        TwoStageModel(thing, 4, design=[])


@pytest.mark.parametrize("source", [pyo.ConcreteModel(), market, "model.py"])
def test_a_model_in_place_of_a_study_gets_a_plain_message(source):
    with pytest.raises(InputError, match=r"is no study.*TwoStageModel"):
        load_study(source)
