"""Which sweeps make up the paper's experiments, at each size."""

from dataclasses import dataclass
from typing import Any, Literal

from twolevel.cogen.study.buildings import BUILDINGS

#: Algorithm 1 as printed, on profiles from a window on every day.
_AS_PRINTED = {"profiles": "paper", "windows": 0, "dive": False}
_THREE_HOURS = 3 * 3600
_DAYS, _YEARS = (4, 7, 14, 28, 84), (1, 2, 4, 6, 8, 10)


@dataclass(frozen=True)
class Scale:
    """`horizons`, in `unit`s, are for the paper's algorithm. Limits are in seconds for each run.

    The warm start is compared at `cold_horizon`, and the rules for profiles at `rules_horizon`.
    A few `longer_buildings` also run for `longer_years`, with the dive.
    """

    name: str
    buildings: tuple[str, ...]
    per_unit: bool
    size_days: tuple[int, ...]
    full_days: tuple[int, ...]
    full_limit: float
    unit: Literal["days", "years"]
    horizons: tuple[int, ...]
    cold_horizon: int
    rules_horizon: int
    limit: float
    long_years: tuple[int, ...]
    long_limit: float
    longer_buildings: tuple[str, ...] = ()
    longer_years: tuple[int, ...] = ()

    def buildings_of(self, sweep: str) -> tuple[str, ...]:
        return self.longer_buildings if sweep == "longer" else self.buildings

    def sweeps(self) -> dict[str, dict[str, Any]]:
        """The lists and settings of each sweep, by the name of its folder."""
        form = {"per_unit": self.per_unit, "time_limit": self.limit}
        sweeps: dict[str, dict[str, Any]] = {
            "full": {
                "days": self.full_days,
                "methods": ["full"],
                "settings": form | {"time_limit": self.full_limit},
            },
            "coarse": {
                self.unit: self.horizons,
                "methods": ["semi-coarse", "coarse"],
                "settings": form | _AS_PRINTED,
            },
            "cold": {
                self.unit: self.cold_horizon,
                "methods": ["coarse"],
                "settings": form | _AS_PRINTED | {"warm_start": False},
            },
            "profiles": {
                self.unit: self.rules_horizon,
                "methods": ["coarse"],
                "vary": {"settings.profiles": ["paper", "paper-sampled", "local", "priced"]},
                "settings": form | {"windows": 0},
            },
            "years": {
                "years": self.long_years,
                "methods": ["coarse"],
                "settings": {"time_limit": self.long_limit, "profiles": "local"},
            },
            "longer": {
                "years": self.longer_years,
                "methods": ["semi-coarse", "coarse"],
                "settings": form | {"time_limit": self.long_limit, "profiles": "paper"},
            },
        }
        return {name: sweep for name, sweep in sweeps.items() if sweep.get("years") != ()}


SCALES = {
    "quick": Scale(
        name="quick",
        buildings=tuple(BUILDINGS),
        per_unit=False,
        size_days=(*_DAYS, 364, 728),
        full_days=_DAYS,
        full_limit=8,
        unit="days",
        horizons=(4, 7, 14),
        cold_horizon=7,
        rules_horizon=14,
        limit=10,
        long_years=(1,),
        long_limit=45,
    ),
    "years": Scale(
        name="years",
        buildings=tuple(BUILDINGS),
        per_unit=False,
        size_days=(*_DAYS, 364, 728),
        full_days=(7, 14, 28, 56, 112, 364),
        full_limit=240,
        unit="years",
        horizons=(1, 2),
        cold_horizon=1,
        rules_horizon=1,
        limit=400,
        long_years=(),
        long_limit=600,
        longer_buildings=("restaurant", "office"),
        longer_years=(1, 2, 4, 10),
    ),
    "paper": Scale(
        name="paper",
        buildings=tuple(BUILDINGS),
        per_unit=True,
        size_days=(*_DAYS, *(364 * years for years in _YEARS)),
        full_days=_DAYS,
        full_limit=_THREE_HOURS,
        unit="years",
        horizons=_YEARS,
        cold_horizon=1,
        rules_horizon=1,
        limit=_THREE_HOURS,
        long_years=_YEARS,
        long_limit=_THREE_HOURS,
    ),
}
