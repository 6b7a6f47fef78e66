"""Absorption chillers, which make cold from heat."""

from typing import Literal

from twolevel.cogen.equipment.converter import Converter
from twolevel.cogen.terms import Roles


class AbsorptionChiller(Converter):
    GIVES, TAKES = "cold_kw", "heat_kw"
    ROLES = Roles(other=["absorption_chiller_kw", "absorption_chiller_input_kw"])
    COLUMNS = {"kw": "absorption_chiller_kw"}
    SHADES = ("#A6761D", "#57400F")
    PROFILES = {"absorption_chiller_kw": ("cold", "kW")}

    kind: Literal["absorption_chiller"] = "absorption_chiller"
