"""The names under which people see a project and the parts of its cost."""

from twolevel.cogen.study.cash_flow import INCENTIVE
from twolevel.cogen.study.keys import Study

BEFORE, AFTER = "Doing nothing", "This plan"
_COSTS = {
    "capital": "Equipment",
    "grants": "Grants and rebates",
    "tax_credits": "Tax credits",
    "depreciation": "Tax saved by depreciation",
    "replacement": "Replacement",
    "salvage": "Life left at the end",
    "electricity": "Power bought",
    "demand": "Demand charges",
    "standby": "Standby charges",
    "minimum": "Minimum charges",
    "fixed": "Fixed charges",
    "export": "Power sold",
    "gas": "Gas",
    "maintenance": "Generator maintenance",
    "switching": "Starts and stops",
    "upkeep": "Yearly upkeep",
    "carbon": "Carbon price",
    "fines": "Carbon fines",
}


def cost_name(key: str) -> str:
    """Of a part of the cost, by its key in summary.json."""
    return _COSTS.get(key) or f"Incentive on the power of {key.removeprefix(INCENTIVE)}"


def project_name(study: Study) -> str:
    site = study.site
    source = f"the built-in {site.building}" if site.loads is None else site.loads.file.name
    return site.name or source
