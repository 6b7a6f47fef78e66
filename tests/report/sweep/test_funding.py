"""The best use of a budget."""

import itertools

import numpy as np

from twolevel.report.sweep import funding
from twolevel.report.sweep.funding import Project, fund


def test_two_lesser_projects_beat_the_one_of_best_yield():
    projects = [Project("a", 60, 90), Project("b", 50, 60), Project("c", 50, 55)]
    assert fund(projects, 100) == ({1, 2}, True)
    assert fund(projects, 99.99).chosen == {0}
    assert fund(projects, 49).chosen == set()


def test_with_no_budget_each_site_gets_its_best_plan_if_that_gains():
    projects = [Project("a", 1, 5), Project("a", 9, 6), Project("b", 1, -1), Project("c", 0, 0)]
    assert fund(projects, None).chosen == {1}


def test_no_other_selection_is_better():
    random = np.random.default_rng(0)
    for _ in range(200):
        draws = random.integers((0, 0, -5), (5, 30, 40), (9, 3)).tolist()
        projects, budget = [Project(str(s), c, v) for s, c, v in draws], int(random.integers(80))
        sites = ([Project(s, 0, 0), *(p for p in projects if p.site == s)] for s in "01234")
        within = (own for own in itertools.product(*sites) if sum(p[1] for p in own) <= budget)
        chosen = [projects[at] for at in fund(projects, budget).chosen]
        assert sum(p.value for p in chosen) == max(sum(p.value for p in own) for own in within)
        assert sum(p.capital for p in chosen) <= budget
        assert len({p.site for p in chosen}) == len(chosen)


def test_a_search_that_is_cut_short_says_so_and_keeps_the_budget(monkeypatch):
    monkeypatch.setattr(funding, "_MOST_SELECTIONS", 20)
    projects = [Project(str(k), 100 + k * k, 100 + k * k) for k in range(10)]
    chosen, is_proven = fund(projects, 700)
    assert not is_proven
    assert 0 < sum(projects[at].capital for at in chosen) <= 700
