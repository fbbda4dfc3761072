"""Open a dataset's warning that was stored with only a code and a message.

Its figures were kept only inside its English, so it gets a text that holds for every warning of its code.
"""

from typing import Any

from sizing.core.schema import Notice

_AGAIN = "upload the file again and say what its columns hold."
_CAUTIONS = {
    "battery_columns": "",
    "clock_assumed": "",
    "generated_data": "",
    "more_pages": "",
    "steps_too_long": "",
    "sun_off_clock": "",
    "direction_assumed": f"What a column holds had to be assumed. To check it, {_AGAIN}",
    "export_begins_late": "Solar begins late. If the panels were new then, leave out the days before.",
    "no_energy_channel": f"No column was taken as a home's electricity. If one is, {_AGAIN}",
    "readings_disagree": f"The readings of use and of solar do not agree. If a column was misread, {_AGAIN}",
    "solar_at_night": "Some solar output or export falls at night. Check the time zone and the columns.",
    "unit_assumed": "A file states no unit, so the one that fits its size was taken. Check the totals.",
    "unlike_a_home": "The readings are too large or too small for a home. Check the unit.",
    "use_like_solar": f"The home's use stops at night, as solar would. If it is solar, {_AGAIN}",
    "utc_clock": "Days and tariff hours are in UTC. If the home's clock differs, enter its time zone.",
}
_NOTES = {
    "column_not_understood": f"Some numbers of no known meaning were not used. If they matter, {_AGAIN}",
    "estimated_readings": "Some readings were estimated by the meter's reader, not measured.",
    "modelled_year": "Some of the data come from a modelled or typical year.",
    "option_unused": "A choice made with the upload did not apply to the file, and was not used.",
    "phases_netted": "The phases were netted in each interval, as most meters do.",
    "pv_unused": "The meter already exports, so its import and export are used, not the modelled solar.",
    "register_incomplete": "One of the meter's registers lacks readings that the others have.",
    "repeated_readings": "Some readings were given more than once. Each counts once.",
    "resampled": "Some readings were spread evenly over shorter steps, which hides their peaks.",
    "zone_from_longitude": "The time zone of the modelled solar was taken from its longitude.",
}


def stored_warning(stored: dict[str, Any]) -> Notice:
    """Read a stored warning of either form. A code with no text here has a message that names no field, which
    serves as its text."""
    if "text" in stored:
        return Notice(**stored)
    code = stored["code"]
    return Notice(
        **stored,
        text=(_CAUTIONS | _NOTES).get(code, ""),
        fields=["timezone"] if code in ("utc_clock", "solar_at_night") else [],
        severity="caution" if code in _CAUTIONS else "note",
    )
