"""What the kinds that make power have in common."""

from pydantic import Field

from twolevel.cogen.equipment.unit import Unit
from twolevel.cogen.yearly import YearNumber
from twolevel.schema import NonNegative


class Producer(Unit):
    incentive_per_kwh: NonNegative = Field(0, description="Earned on the power that it makes.")
    incentive_years: YearNumber | None = Field(None, description="For how long that is paid.")
    incentive_from_year: YearNumber | None = Field(None, description="The first of those years.")
