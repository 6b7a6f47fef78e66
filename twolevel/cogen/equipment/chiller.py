"""Electric chillers."""

from typing import Literal

from twolevel.cogen.equipment.converter import Converter
from twolevel.cogen.terms import Roles


class Chiller(Converter):
    GIVES, TAKES = "cold_kw", "power_kw"
    ROLES = Roles(other=["chiller_kw", "chiller_input_kw"])
    COLUMNS = {"kw": "chiller_kw"}
    SHADES = ("#0072B2", "#003A5C")
    PROFILES = {"chiller_kw": ("cold", "kW")}

    kind: Literal["chiller"] = "chiller"
