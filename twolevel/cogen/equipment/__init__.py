"""The equipment that a study may offer. Each kind has a module, and `unit` says what it holds."""

import operator
from functools import reduce
from importlib import import_module
from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator, Field

from twolevel.cogen.equipment.catalogue import filled_in
from twolevel.cogen.equipment.unit import Unit

#: In the order of the schedule's columns. The module `heat_pump` has the class `HeatPump`.
_MODULES = (
    "generator",
    "boiler",
    "heat_pump",
    "chiller",
    "absorption_chiller",
    "battery",
    "tank",
    "solar",
)

KINDS: tuple[type[Unit], ...] = tuple(
    getattr(import_module(f"{__name__}.{name}"), name.title().replace("_", "")) for name in _MODULES
)

if TYPE_CHECKING:
    Equipment = Unit
else:
    Equipment = Annotated[
        reduce(operator.or_, KINDS), Field(discriminator="kind"), BeforeValidator(filled_in)
    ]
