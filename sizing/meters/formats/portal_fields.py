"""Fields of inverter portals' APIs whose meaning or unit is in the maker's documentation, not in the file."""

import re
from dataclasses import replace
from typing import Any

from sizing.meters.formats.json_series import JsonSeries
from sizing.meters.limits import MOST_JSON_BYTES, check_limit
from sizing.meters.parse.cells import Sheet

# Tesla names each flow from its device's side, so that `solar_energy_exported` is all of PV.
_TESLA = {
    r"solar_power": "PV (W)",
    r"grid_power": "net import (W)",
    r"battery_power": "battery discharge (W)",
    r"solar_energy_exported": "PV (Wh)",
    r"grid_energy_imported": "import (Wh)",
    r"grid_energy_exported_from_\w+": "export (Wh)",
    r"consumer_energy_imported_from_\w+": "load (Wh)",
}
# Fronius's plus and minus are the meter's counters of import and export.
_FRONIUS = {
    "EnergyReal_WAC_Sum_Produced": "PV (Wh)",
    "EnergyReal_WAC_Plus_Absolute": "import counter (Wh)",
    "EnergyReal_WAC_Minus_Absolute": "export counter (Wh)",
}


def is_tesla_table(sheet: Sheet) -> bool:
    """Scripts save the answers of Tesla's API as CSV, under its fields' names."""
    return sheet.separator == "," and _is_tesla(set(sheet.row(0, 60)))


def _is_tesla(names: set[str]) -> bool:
    return "solar_energy_exported" in names or names >= {"solar_power", "grid_power", "grid_services_power"}


def table_as_records(sheet: Sheet) -> list[dict[str, Any]]:
    check_limit(len(sheet.content), MOST_JSON_BYTES, "bytes in a table of Tesla's fields")
    names, *rows = filter(any, map(sheet.row, range(sheet.row_count)))
    return [dict(zip(names, map(_value, row), strict=False)) for row in rows if row != names]


def _value(cell: str) -> Any:
    return float(cell) if re.fullmatch(r"-?\d+(?:\.\d+)?(?:e-?\d\d?)?", cell) else cell or None


def in_plain_words(series: JsonSeries, document: Any) -> JsonSeries:
    """The series with such fields renamed, and the rest of that portal's left out."""
    keys, path = series.fields.keys(), series.place.path
    if _is_tesla(set(keys)):
        return _tesla(series)
    if "end_at" in series.stamps and "devices_reporting" in keys and keys & {"enwh", "wh_del"}:
        return _enphase(series)
    if path[:2] == ("Body", "Data") and path[-1] == "Values":
        header = _fronius_header(path[-2], document["Body"]["Data"], path[2])
        if inverter := re.fullmatch(r"inverter/(\d)", path[2]):  # numbered columns of PV add up
            header = header.replace("PV", f"PV{inverter[1]}")
        series = replace(series, stamps={"end": series.stamps["time"]}) if "time" in series.stamps else series
        return _renamed(series, {"value": header} if header else {})
    if path in (("energy", "values"), ("power", "values")) and "timeUnit" in document[path[0]]:
        return _solaredge(series)
    return series


def _fronius_header(field: str, devices: Any, device: str) -> str:
    """A meter at location 0 is at the grid. At 1 it is in the load's path, and others measure one circuit."""

    def values(name: str) -> list[float]:
        try:
            return [float(each) for each in devices[device]["Data"][name]["Values"].values()]
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            return []

    location = max(values("Meter_Location_Current"), default=0)
    if not location or field not in _FRONIUS:
        return _FRONIUS.get(field, "")
    # The load runs one way, so it is on whichever of the two counters moves.
    rises = {
        name: max(values(name), default=0) - min(values(name), default=0)
        for name in _FRONIUS
        if "Absolute" in name
    }
    return "load counter (Wh)" if location == 1 and field == max(rises, key=rises.__getitem__) else ""


def _renamed(series: JsonSeries, headers: dict[str, str]) -> JsonSeries:
    """Fields that get the same header are added up."""
    fields: dict[str, list[Any]] = {}
    for name, cells in series.fields.items():
        if header := next((each for pattern, each in headers.items() if re.fullmatch(pattern, name)), None):
            fields[header] = list(map(_added, fields[header], cells)) if header in fields else cells
    return replace(series, place=replace(series.place, label=""), fields=fields, is_renamed=True)


def _added(*cells: Any) -> Any:
    """Text is passed on, to be refused by its entry."""
    given = [cell for cell in cells if cell is not None]
    odd = [cell for cell in given if not isinstance(cell, int | float) or abs(cell) > 1e15]
    return odd[0] if odd else sum(given) if given else None


def _tesla(series: JsonSeries) -> JsonSeries:
    """Power has no field for load, which is all that PV, the battery and the grid supply."""
    series = _renamed(series, _TESLA)
    if "net import (W)" not in series.fields:
        return series
    loads = (
        _added(*cells) if None not in cells else None for cells in zip(*series.fields.values(), strict=True)
    )
    load_w = [max(each, 0) if isinstance(each, int | float) else each for each in loads]
    return replace(series, fields={"PV (W)": series.fields["PV (W)"], "load (W)": load_w})


def _enphase(series: JsonSeries) -> JsonSeries:
    """`enwh` beside `powr` is the microinverters' energy. Alone, it may be production or consumption."""
    is_pv = series.fields.keys() & {"powr", "wh_del"}
    series = replace(series, stamps={"end": series.stamps["end_at"]})
    return _renamed(series, {"enwh|wh_del": "PV (Wh)" if is_pv else "energy (Wh)"})


def _solaredge(series: JsonSeries) -> JsonSeries:
    """A site's `energy` and `power` are its production."""
    return _renamed(series, {"value": f"PV ({series.place.unit})" if series.place.unit else "PV"})
