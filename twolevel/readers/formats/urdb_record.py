"""The fields of an OpenEI Utility Rate Database (URDB) record that bear on a bill."""

import json
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from twolevel.errors import InputError
from twolevel.readers.tables.text import read_text
from twolevel.schema import validate

MAX_RECORD_CHARACTERS = 20_000_000
#: The bulk download's names, as the API spells them.
_ENDINGS = {"strux": "structure", "sched": "schedule", "keyvals": "attrs"}
_SYNONYMS = {
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "coincidentrateunits": "coincidentrateunit",
    "coincidentrateschedule": "coincidentschedule",
    "ratename": "name",
    "utilityname": "utility",
}
_PRICES = ("energyratestructure", "demandratestructure", "flatdemandstructure")


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("needs a number")
    return value


def _tiers(period: Any) -> Any:
    """The bulk download wraps a period's tiers in an object."""
    if isinstance(period, dict) and len(period) == 1:
        (period,) = period.values()
    if not isinstance(period, list):
        return period
    if any(isinstance(tier, dict) and tier.get("rate", 0) in (None, "") for tier in period):
        raise ValueError("a rate is empty: write 0 if there is no charge")
    return [_tidy(tier) for tier in period]


Amount = Annotated[float, Field(ge=-1e9, le=1e12), BeforeValidator(_not_boolean)]
Charge = Annotated[float, Field(ge=0, le=1e12), BeforeValidator(_not_boolean)]
#: Records write both 0.5 and 50.
Share = Annotated[
    float,
    Field(ge=0, le=100),
    BeforeValidator(_not_boolean),
    AfterValidator(lambda share: share / 100 if share > 1 else share),
]
Index = Annotated[int, Field(ge=0, le=1000), BeforeValidator(_not_boolean)]
Day = Annotated[list[Index], Field(min_length=24, max_length=24)]
Schedule = Annotated[list[Day], Field(min_length=12, max_length=12)]


class RateTier(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    rate: Amount = 0
    adj: Amount = 0
    max: Annotated[float, Field(ge=0)] | None = None
    unit: str = "kWh"
    sell: Amount = 0

    @property
    def price(self) -> float:
        return round(self.rate + self.adj, 10)


Structure = list[Annotated[list[RateTier], Field(min_length=1), BeforeValidator(_tiers)]]


class UrdbRecord(BaseModel):
    """Fields that are not named here are kept in `model_extra`."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False)

    utility: str = ""
    name: str = ""
    servicetype: str = "Bundled"
    energyratestructure: Structure = []
    energyweekdayschedule: Schedule | None = None
    energyweekendschedule: Schedule | None = None
    fueladjustmentsmonthly: list[Amount] = Field([0] * 12, min_length=12, max_length=12)
    flatdemandstructure: Structure = []
    flatdemandmonths: Annotated[list[Index], Field(min_length=12, max_length=12)] | None = None
    demandratestructure: Structure = []
    demandweekdayschedule: Schedule | None = None
    demandweekendschedule: Schedule | None = None
    demandunits: str = "kW"
    flatdemandunit: str | None = None
    demandrateunit: str | None = None
    fixedchargefirstmeter: Charge | None = None
    fixedchargeunits: str = "$/month"
    fixedmonthlycharge: Charge = 0
    coincidentratestructure: Structure = []
    coincidentschedule: Schedule | None = None
    coincidentrateunit: str | None = None
    demandwindow: Amount | None = None
    lookbackpercent: Share = 0
    lookbackrange: Annotated[int, Field(ge=0, le=60), BeforeValidator(_not_boolean)] = 0
    lookbackmonths: list[bool] = Field([False] * 12, min_length=12, max_length=12)
    demandratchetpercentage: list[Share] = Field([0] * 12, min_length=12, max_length=12)
    mincharge: Charge = 0
    minchargeunits: str = "$/month"
    minmonthlycharge: Charge = 0
    annualmincharge: Charge = 0

    def has(self, field: str) -> bool:
        """Whether one of the other fields holds anything but zeros."""
        return _counts((self.model_extra or {}).get(field))


def read_record(path: Path) -> UrdbRecord:
    """One record: bare, in a list, or in the API's `items`."""
    text = read_text(path)
    if len(text) > MAX_RECORD_CHARACTERS:
        raise InputError(f"{path} is beyond the limit of {MAX_RECORD_CHARACTERS:,} characters.")
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    if isinstance(content, dict):
        content = _tidy(content).get("items", content)
    records = content if isinstance(content, list) else [content]
    if len(records) != 1:
        raise InputError(f"{path} holds {len(records)} records. Keep only the site's tariff.")
    fields = _tidy(records[0])
    if not isinstance(fields, dict) or not fields.keys() & _PRICES:
        raise InputError(
            f"{path} is not a URDB record with prices: it has none of {', '.join(_PRICES)}. "
            "Ask the API for detail=full."
        )
    return validate(UrdbRecord, fields, str(path))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if table.setdefault(key, value) is not value and table[key] != value:
            raise ValueError(f"{key!r} is given twice")
    return table


def _tidy(table: Any) -> Any:
    """The API's spelling of each key, and no empty values."""
    if not isinstance(table, dict):
        return table
    return {_api_name(key): value for key, value in table.items() if value not in (None, "", [])}


def _api_name(key: str) -> str:
    key = key.strip().lower().replace("_", "")
    for ending, spelled in _ENDINGS.items():
        if key.endswith(ending):
            return key.removesuffix(ending) + spelled
    return _SYNONYMS.get(key, key)


def _counts(value: Any) -> bool:
    pending = [value]
    while pending:
        item = pending.pop()
        if isinstance(item, dict):
            pending += [inner for key, inner in item.items() if key not in ("unit", "max")]
        elif isinstance(item, list):
            pending += item
        elif item and not (isinstance(item, str) and not item.strip("0. ")):
            return True
    return False
