"""When the profiles allow no solution: find the rows at fault, and add no more than they need."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from twolevel.errors import NoPlanError
from twolevel.method.coarse.profiles import Profiles, shortfall
from twolevel.method.model.declaration import Role
from twolevel.method.model.problem import Problem
from twolevel.method.solver.program import TOLERANCE, Ints


@dataclass(eq=False)
class Repairs:
    """First a profile that covers a family's peak; then its value in every period is set free."""

    problem: Problem
    selection: list[Profiles]
    _covered: set[int] = field(default_factory=set)

    @property
    def can_cover(self) -> bool:
        return bool(self._covers(self.selection))

    @property
    def can_mend(self) -> bool:
        return any(
            self.problem.families[p.families[0]].role is not Role.ON_OFF for p in self.selection
        )

    def cover_peaks(self) -> list[str]:
        """Before any solve: see to the supplies whose profiles fall short of some period's need."""
        covers = {
            profiles: cover
            for profiles, cover in self._covers(self.selection).items()
            if np.any(cover.values[0] > profiles.values.max(axis=0, initial=0) + TOLERANCE)
        }
        return [f"Before the cut loop, {self._cover(covers)}"] if covers else []

    def _cover(self, covers: dict[Profiles, Profiles]) -> str:
        self.selection = [p.plus(covers[p]) if p in covers else p for p in self.selection]
        self._covered |= {profiles.families[0] for profiles in covers}
        return f"{self._label(list(covers))} got a profile that covers the peak."

    def mend(self, rows: Ints) -> str:
        """Change the selection for these rows of the full model, and say how.

        With no rows to go by, every family is a suspect.
        """
        problem = self.problem
        matrix = problem.program.matrix[rows] if len(rows) else problem.program.matrix
        used = np.zeros(len(problem.program.cost), dtype=bool)
        used[matrix.indices] = True
        suspects = [p for p in self.selection if problem.by_period(used)[list(p.families)].any()]
        where = self._names(rows)
        if covers := self._covers(suspects):
            return f"To meet {where}, {self._cover(covers)}"
        for role in (Role.OTHER, Role.STATE):
            for among in (suspects, self.selection):
                if freed := [p for p in among if problem.families[p.families[0]].role is role]:
                    self.selection = [p for p in self.selection if p not in freed]
                    return f"To meet {where}, {self._label(freed)} went without profiles."
        raise NoPlanError(
            f"the profiles of {self._label(suspects or self.selection)} cannot meet {where}: "
            "use more windows, or the method 'refined'"
        )

    def _covers(self, suspects: Sequence[Profiles]) -> dict[Profiles, Profiles]:
        """For each supply that has a price, the most it could be asked for at each time of day."""
        problem, covers = self.problem, {}
        for profiles in suspects:
            family = profiles.families[0]
            priced = problem.by_period(problem.program.cost)[family].any()
            if problem.families[family].role is Role.OTHER and priced and profiles.convex:
                need = shortfall(problem, family)[problem.periods_of(problem.whole_days)]
                if family not in self._covered and need.any():
                    peak = need.max(axis=0)[None, None]
                    covers[profiles] = Profiles.daily((family,), problem.whole_days, peak)
        return covers

    def _label(self, selection: Sequence[Profiles]) -> str:
        return ", ".join(f"'{self.problem.families[p.families[0]].label}'" for p in selection)

    def _names(self, rows: Ints) -> str:
        families = np.unique(self.problem.row_family[rows])
        names = dict.fromkeys(self.problem.row_families[family].name for family in families)
        return ", ".join(f"'{name}'" for name in names) or "the constraints with whole numbers"
