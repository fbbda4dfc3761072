"""URDB's bulk download holds the API's fields under other names, with each period's tiers in an object."""

from typing import Any

_API_NAMES = {
    "ratename": "name",
    "utilityname": "utility",
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "demandrateunits": "demandrateunit",
    "flatdemandstrux": "flatdemandstructure",
    "flatdemandunits": "flatdemandunit",
    "coincidentratestrux": "coincidentratestructure",
    "energykeyvals": "energyattrs",
    "demandkeyvals": "demandattrs",
    "fixedkeyvals": "fixedattrs",
}


def api_name(name: str) -> str:
    return _API_NAMES.get(name.lower(), name.lower())


def as_from_the_api(document: dict[str, Any]) -> dict[str, Any]:
    fields = {api_name(name): value for name, value in document.items() if value != []}
    return {
        name: list(map(_tiers, value)) if name.endswith("structure") and isinstance(value, list) else value
        for name, value in fields.items()
    }


def _tiers(period: Any) -> Any:
    if not isinstance(period, dict):
        return period
    return next((tiers for name, tiers in period.items() if name.lower().endswith("tiers")), period)
