"""Infer the unit of readings when the table states none."""

import numpy as np

from sizing.core.messages import caution, note
from sizing.meters.parse import vocabulary as words
from sizing.meters.questions import may_be_power, which_unit
from sizing.meters.registers import Source, usual_spacing
from sizing.meters.table.evidence.flows import Flow, ask_about
from sizing.meters.table.meaning import is_channel_name
from sizing.meters.units import KWH, UNITS, Unit

# The mean power of anything from a holiday cabin to a farm. The range is under a thousandfold,
# so that readings cannot fit it both as Wh and as kWh.
_LEAST_MEAN_KW, _MOST_MEAN_KW = 0.025, 24
# Power in kW, taken for the kWh of each few minutes, makes even a small home use more than this.
_LEAST_DOUBTFUL_KW = 2


def settle_units(flows: list[Flow], is_utility: bool, source: Source) -> None:
    unstated = [flow for flow in flows if flow.register.unit is None]
    if doubtful := [
        flow
        for flow in flows
        if not flow.meaning.is_chosen and may_be_power(flow.register, _LEAST_DOUBTFUL_KW)
    ]:
        source.account.warn(
            caution(
                "unit_doubtful",
                "Column {column} is headed as energy, but its times are those of samples of power, and as "
                "energy it is large for a home.",
                message="If it is power, give its unit in `columns`.",
                text="If it is power, upload the file again and say so.",
                fields=["columns"],
                column=doubtful[0].column.index + 1,
            )
        )
    if not unstated:
        if source.options.unit and any(
            flow.register.unit != UNITS[source.options.unit.lower()] for flow in flows
        ):
            source.account.warn(
                note(
                    "option_unused",
                    "",
                    message="`unit` was not used, since the file states its own. "
                    "`columns=NAME:CHANNEL:UNIT` overrides a file.",
                    text="The unit that you chose was not used, since the file states its own.",
                    fields=["unit", "columns"],
                )
            )
        return
    unit = (
        UNITS[source.options.unit.lower()] if source.options.unit else _only_likely_unit(unstated, is_utility)
    )
    if unit is None and len(unstated) < len(flows):  # such as a load in per cent, which must be left out
        ask_about(dict.fromkeys(unstated, "states no unit, though other columns do"), source)
    if unit is None:
        raise which_unit(unstated[0].register)
    if not source.options.unit:
        source.account.warn(
            caution(
                "unit_assumed",
                "A file states no unit. Its readings were taken as {unit}, which alone fits their size.",
                message="If that is wrong, upload it again with `unit`.",
                text="If that is wrong, upload it again and say which unit it is in.",
                fields=["unit"],
                unit=unit.name,
            )
        )
    for flow in unstated:
        flow.register.unit = unit
        flow.register.is_counter &= not unit.is_power


def _only_likely_unit(flows: list[Flow], is_utility: bool) -> Unit | None:
    """Meters bill energy, and over an hour energy and power are one number. Size tells Wh from kWh."""
    means = []
    for flow in flows:
        register = flow.register
        hours = usual_spacing(register.times.seconds) / 3600
        has_lengths = register.times.length_minutes is not None
        is_billed = (is_utility or has_lengths or register.tag) and not flow.group.is_entity
        is_energy = (
            register.is_counter
            or hours >= 24
            or ((is_billed or "energ" in flow.words) and not words.POWER.search(flow.words))
        )
        if not hours or not (is_energy or (hours == 1 and not is_channel_name(flow.column.words))):
            return None
        values = register.values[np.argsort(register.times.seconds, kind="stable")]
        values = values[~np.isnan(values)]
        if register.is_counter and values.size > 1:
            rises = np.diff(values).clip(0)
            means.append(
                rises.clip(0, np.quantile(rises, 0.99)).sum() * 3600 / np.ptp(register.times.seconds)
            )
        elif values.size:
            means.append(np.abs(values).mean() / hours)
    mean = max(means, default=0)
    if _LEAST_MEAN_KW <= mean <= _MOST_MEAN_KW:
        return KWH
    is_whole = all(not np.nan_to_num(flow.register.values % 1).any() for flow in flows)
    return UNITS["wh"] if is_whole and 100 <= mean <= 1000 * _MOST_MEAN_KW else None
