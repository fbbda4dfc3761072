"""Describe the files that the command has read."""

from collections.abc import Iterator
from typing import Any


def describe_dataset(summary: dict[str, Any]) -> Iterator[str]:
    start, end = (summary[each][:16].replace("T", " ") for each in ("start", "end"))
    yield f"Read {summary['format']}: {start} to {end}, in steps of {summary['interval_minutes']} minutes"
    for name, channel in summary["channels"].items():
        if channel["total_kwh"] is not None:
            missing = f", {channel['missing_intervals']:,} intervals missing" * bool(
                channel["missing_intervals"]
            )
            yield f"  {name}: {channel['total_kwh']:,.1f} kWh{_origins(name, summary)}{missing}"
    for stamps in dict.fromkeys(file["stamps"] for file in summary["understood"]["files"]):
        yield f"  stamps: {stamps}"
    yield from (f"  {note}" for note in summary["understood"]["notes"])


def _origins(channel: str, summary: dict[str, Any]) -> str:
    origins = dict.fromkeys(
        " ".join(
            [*(f"{key} {each[key]}" for key in ("column", "stream") if key in each), f"({each['unit']})"]
        )
        for file in summary["understood"]["files"]
        for each in file["columns"]
        if each["channel"] == channel
    )
    return f" from {', '.join(origins)}" if origins else ""
