"""The chart of both jobs: net present value by battery size."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from sizing.appraisal.results import SizeValue
from sizing.core.charts import Chart, Line

# Hours at full power. Each size is drawn with the first that is at least its own.
_DURATIONS = (0.5, 1, 2, 4, 8)


class Valued(Protocol):
    capacity_kwh: float
    net_present_value: float


def value_chart(
    sizes: Mapping[str, Sequence[Valued]], points: Mapping[str, Sequence[Valued]], by_power: list[SizeValue]
) -> Chart:
    """`sizes` are joined by a line, unless there are several powers: those are grouped by their duration."""
    groups = dict[str, list[Valued]]()
    for each in sorted(by_power, key=lambda each: each.capacity_kwh / each.power_kw):
        hours = next(
            (limit for limit in _DURATIONS if each.capacity_kwh / each.power_kw <= limit + 1e-9), None
        )
        groups.setdefault(f"Up to {hours:g} h at full power" if hours else "Longer", []).append(each)
    lines = [
        Line(
            label,
            [each.capacity_kwh for each in options],
            [each.net_present_value for each in options],
            "line" if label in sizes and len(options) > 1 else "points",
        )
        for label, options in {**(groups or sizes), **points}.items()
        if options
    ]
    return Chart(
        "Net present value by battery size", "Usable capacity added (kWh)", "Net present value", lines
    )
