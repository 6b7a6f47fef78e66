"""Heat pumps. One with a COP of 1 is an electric boiler."""

from typing import Literal

from twolevel.cogen.equipment.converter import Converter
from twolevel.cogen.terms import Roles


class HeatPump(Converter):
    GIVES, TAKES = "heat_kw", "power_kw"
    ROLES = Roles(other=["heat_pump_kw", "heat_pump_input_kw"])
    COLUMNS = {"kw": "heat_pump_kw"}
    SHADES = ("#8E6BC1", "#46306B")
    PROFILES = {"heat_pump_kw": ("heat", "kW")}

    kind: Literal["heat_pump"] = "heat_pump"
