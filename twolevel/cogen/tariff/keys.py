"""The keys of a tariff: those of each kind of charge, and where they come from."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from twolevel.cogen.tariff.calendar import Holiday
from twolevel.cogen.tariff.export import ExportKeys
from twolevel.cogen.tariff.fixed import FixedKeys
from twolevel.cogen.tariff.minimum import MinimumKeys
from twolevel.cogen.tariff.standby import StandbyKeys
from twolevel.schema import IsNumber, NonNegative, OneOrMonthly, OneOrMore

MAX_HOLIDAYS = 1000
Waiver = Literal["ratchet", "tiers", "minimum-charge", "coincident-demand", "demand-unit"]


class Tariff(ExportKeys, MinimumKeys, StandbyKeys, FixedKeys):
    urdb: Path | None = Field(None, description="An OpenEI URDB record, as JSON.")
    waive: Annotated[tuple[Waiver, ...], OneOrMore] = Field(
        (), description="Features of that record to leave out."
    )
    gas_per_kwh: OneOrMonthly = Field(description="The price of gas, per kWh of fuel.")
    holidays: Annotated[tuple[Holiday, ...], OneOrMore] = Field(
        (), max_length=MAX_HOLIDAYS, description="Days that are priced as weekends."
    )
    import_limit_kw: NonNegative | None = Field(None, description="The most that may be bought.")
    demand_window_minutes: Annotated[Literal[5, 10, 15, 20, 30, 60], IsNumber] | None = Field(
        None, description="The length of time over which a peak is measured."
    )

    @property
    def has_period_demand(self) -> bool:
        return any(period.demand_per_kw for period in self.periods)

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.urdb is not None:
            own = {
                "electricity_per_kwh": self.electricity_per_kwh,
                "demand_per_kw": any(self.demand_per_kw),
                "demand_tiers": self.demand_tiers,
                "demand_unit": self.demand_unit != "kW",
                "periods' prices of power bought": any(
                    period.electricity_per_kwh is not None for period in self.periods
                ),
                "tiers": self.tiers,
            }
            if twice := [key for key, given in own.items() if given]:
                raise ValueError(f"urdb sets {' and '.join(twice)} too: keep one or the other")
            if self.has_period_demand and "coincident-demand" not in self.waive:
                raise ValueError(
                    "urdb sets periods' demand_per_kw too: remove it, or if it stands for the "
                    'record\'s coincident charge, add "coincident-demand" to waive'
                )
        elif self.waive:
            raise ValueError("waive applies to a URDB record, and there is no urdb")
        elif not (self.electricity_prices or "electricity_per_kwh" in self.model_fields_set):
            raise ValueError("electricity_per_kwh is missing; or give urdb or electricity_prices")
        return self
