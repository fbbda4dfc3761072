"""Reword the API's messages for `sizer size`, with its flags in place of request fields."""

import re

_FLAG_OF_FIELD = {
    "service_levels": "--level",
    "metric": "--metric",
    "sampling": "--sampling",
    "method": "--method",
    "months": "--month",
    "seasons": "--seasons",
    "seed": "--seed",
    "site": "the meter file",
    "site.dataset_id": "the meter file",
    "site.pv_scale": "--pv-scale",
    "site.timezone": "--timezone",
    "battery.power_kw": "--power-kw",
    "battery.round_trip_efficiency": "--round-trip-efficiency",
    "tariff.import_per_kwh": "--import-price",
    "tariff.export_per_kwh": "--export-price",
    "tariff.import_windows": "--window",
    "costs.per_kwh": "--battery-price",
    "costs.fixed": "--fixed-price",
    "costs.subsidy": "--subsidy",
    "products": "--quote",
    "finance.years": "--years",
    "finance.discount_rate": "--discount-rate",
    "site.latitude_deg": "--latitude",
    "site.longitude_deg": "--longitude",
    "site.monthly_load_kwh": "--monthly-kwh",
    "site.added_loads": "--car-kwh, --car-charging or --heat-pump-kwh",
    "battery.model": "--battery-model",
    "existing_battery": "--existing-kwh",
    "existing_battery.power_kw": "--existing-kw",
    "tariff": "--plan",
    "plan": "--plan",
    "tariff.metering": "--metering",
    "costs.pv_per_kw": "--pv-price",
    "costs.pv_fixed": "--pv-fixed-price",
    "added_pv_kw": "--new-pv-kw",
    "max_added_pv_kw": "--roof-kw",
    "max_pv_kw": "--roof-kw",
    "new_panels.yearly_yield_kwh_per_kw": "--pv-yield",
    "budget": "--budget",
    "quotes": "--quote",
    "phases": "--phases",
    "timezone": "--timezone",
    "stamps": "--stamps",
    "unit": "--unit",
    "date_order": "--date-order",
    "meter": "--meter",
    "columns": "--columns",
    "decimal": "--decimal",
    "readings": "--readings",
}
_REMEDIES = {
    "Give your own in `costs` or `quotes`.": "Give --pv-price, --battery-price and their fixed prices.",
    "rests on that; give site_pv_kw.": "rests on that; give --pv-yield to model new panels apart from it.",
    "add `pv_kwh` or a `solar` model": "add a file of PV output, or give prices to value cheap hours",
    "Give your own in `tariff`.": "Give --import-price and --export-price.",
    "Give a quote in `costs` or `products`.": "Give --battery-price and --fixed-price, or --quote.",
    "Add larger ones to capacities_kwh.": "Try larger ones with --quote.",
}
_FLAG_OF_WORD = {
    field.rpartition(".")[2]: flag for field, flag in reversed(_FLAG_OF_FIELD.items())
} | _FLAG_OF_FIELD
# Plain words such as "unit" are fields only in backticks, after "set", or before "=".
_FIELD_IN_TEXT = re.compile(r"`([\w.]+)`|\b(\w+)=|(?<=[Ss]et )(\w+)(?= to )|\b([a-z]+(?:[._][a-z]+)+)\b")


def flag_of(field: str) -> str:
    """The flag behind a field, or behind the nearest field that holds it."""
    field = re.sub(r"^tariffs\.\d+", "tariff", field)
    while field and field not in _FLAG_OF_FIELD:
        field = field.rpartition(".")[0]
    return _FLAG_OF_FIELD.get(field, "")


def with_flags(message: str) -> str:
    for remedy, reworded in _REMEDIES.items():
        message = message.replace(remedy, reworded)
    return _FIELD_IN_TEXT.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    flag = _FLAG_OF_WORD.get(match[match.lastindex or 0], "")
    return flag + " " * bool(match[2]) if flag.startswith("--") else match[0]
