"""Solving scenarios in this process."""

from functools import partial
from unittest.mock import patch

from twolevel import Settings
from twolevel.method import methods, rival
from twolevel.method.budget import Budget
from twolevel.method.journal import Journal
from twolevel.method.model.scenarios import risk_of
from twolevel.method.runtime import Runtime
from twolevel.method.scenarios.crew import LocalCrew
from twolevel.method.scenarios.ensemble import Ensemble
from twolevel.method.scenarios.scenario import Recipe
from twolevel.method.scenarios.solution import scenario_solution_from
from twolevel.method.solver import lockstep


def solve_together(declared, regret=False, runtime=None, **settings):
    """As in `solve_here`, small models stand for large ones, and are taken apart."""
    checked = Settings(**settings)
    recipes = {
        name: Recipe(partial(lambda own: own, model), lambda _: None, lambda found, _: found)
        for name, model in declared.models.items()
    }
    ensemble = Ensemble(LocalCrew(recipes, checked), risk_of(declared), regret)
    with (
        patch.object(methods, "SMALL_ROWS", 0),
        patch.object(rival, "MOST_ROWS", 0),
        patch.object(lockstep, "_FEWEST_ROWS", 0),
    ):
        journal = Journal(problem := ensemble.compile())
        ensemble.run(runtime or Runtime(Budget(checked.time_limit)), journal)
    first, sense = ensemble.answer(problem, journal.findings), 1 if problem.units.money > 0 else -1
    return scenario_solution_from(declared, sense, first, ensemble.alone, ensemble.finished(first))
