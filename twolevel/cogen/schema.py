"""What every table of a study file has in common."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


def _a_number(value: Any) -> Any:
    """Pydantic would take `true` for 1, and "1.200" for 1.2."""
    if isinstance(value, bool | str):
        raise ValueError("needs a number, with no quotes or unit")
    return value


def _at_most_one(value: float) -> float:
    if abs(value) > 1:
        raise ValueError(f"is a fraction, at most 1: for {value:g}%, write {value / 100:g}")
    return value


def _not_on_lower_heating_value(value: float) -> float:
    if 1 < value <= 1.12:
        raise ValueError(
            "is a fraction of the fuel's higher heating value, at most 1: "
            "multiply a figure on the lower heating value by 0.9"
        )
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


IsNumber, AtMostOne = BeforeValidator(_a_number), AfterValidator(_at_most_one)
OneOrMore = BeforeValidator(_as_list)

Whole = Annotated[int, IsNumber]
Signed = Annotated[float, Field(ge=-1e12, le=1e12), IsNumber]
NonNegative = Annotated[float, Field(ge=0, le=1e12), IsNumber]
Positive = Annotated[float, Field(gt=0, le=1e12), IsNumber]
Fraction = Annotated[float, Field(ge=0), IsNumber, AtMostOne]
Efficiency = Annotated[float, Field(ge=0.01), IsNumber, AtMostOne]
BoilerEfficiency = Annotated[
    float, Field(ge=0.01), IsNumber, AfterValidator(_not_on_lower_heating_value), AtMostOne
]


def _a_yearly_change(value: float) -> float:
    if abs(value) > 0.3:
        raise ValueError(f"is a fraction within ±0.3: for {value:g}% a year, write {value / 100:g}")
    return value


YearlyChange = Annotated[float, IsNumber, AfterValidator(_a_yearly_change)]


class Table(BaseModel):
    """Frozen, and strict about unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
