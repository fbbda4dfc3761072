"""Decide which columns are running totals, and infer the unit of those that state none."""

import numpy as np

from sizing.core.errors import Choice
from sizing.core.messages import caution, note, refusal
from sizing.meters.counters import looks_like_counter
from sizing.meters.parse import vocabulary as words
from sizing.meters.questions import may_be_power, which_unit
from sizing.meters.registers import Register, Source, quoted, usual_spacing
from sizing.meters.table.evidence.flows import Flow, ask_about
from sizing.meters.table.meaning import is_channel_name, is_machine_name
from sizing.meters.units import KWH, UNITS, Unit

# The mean power of anything from a holiday cabin to a farm. The range is under a thousandfold,
# so that readings cannot fit it both as Wh and as kWh.
_LEAST_MEAN_KW, _MOST_MEAN_KW = 0.025, 24
# Power in kW, taken for the kWh of each few minutes, makes even a small home use more than this.
_LEAST_DOUBTFUL_KW = 2


def mark_counters(flows: list[Flow], source: Source) -> list[Flow]:
    """Mark the running totals. Return the doubtful ones, which are asked about only if they are used."""
    verdicts = {flow: is_counter(flow, source) for flow in flows}
    has_counters = any(verdicts.values())
    for flow, verdict in verdicts.items():
        is_open = has_counters and flow.meaning.is_counter is None
        flow.register.is_counter = verdict is not False or (is_open and _never_falls(flow.register))
    return [flow for flow, verdict in verdicts.items() if verdict is None]


def is_counter(flow: Flow, source: Source) -> bool | None:
    """Decide by the caller's word, then the unit, then the readings. None means that it could be either."""
    register = flow.register
    if flow.meaning.is_counter is not None:
        return flow.meaning.is_counter and not (register.unit and register.unit.is_power)
    unit = register.unit or UNITS.get((source.options.unit or "").lower())
    if unit.is_power if unit else words.POWER.search(flow.words) and "energ" not in flow.words:
        return False
    if source.options.readings:
        return source.options.readings == "counter"
    is_named = bool(words.COUNTER.search(flow.words)) or flow.group.is_entity
    is_plain = is_channel_name(flow.column.words) and is_machine_name(flow.column.header)
    return looks_like_counter(register, is_named, is_plain)


def _never_falls(register: Register) -> bool:
    """Beside counters, a column that barely moves and never falls is one too."""
    values = register.values[np.argsort(register.times.seconds, kind="stable")]
    values = values[~np.isnan(values)]
    is_power = register.unit is not None and register.unit.is_power
    return not is_power and values.size > 1 and bool((np.diff(values) >= 0).all())


def refuse_open_counters(flows: list[Flow]) -> None:
    if flows:
        labels = {"counter": "A running total", "interval": "The energy of each interval"}
        raise refusal(
            "readings",
            "running_total_unsure",
            "{column} mostly rises, so it may be a running total; set readings to counter or interval",
            text="{column} mostly rises, so it may be a running total. Say whether it is, or gives the "
            "energy of each interval.",
            choices=[
                Choice(value, label).showing(flows[0].shape_as(value == "counter").average_day)
                for value, label in labels.items()
            ],
            column=quoted(flows[0].name),
        )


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
    """Return the one unit that fits a home, or None.

    The readings must be energy: a meter's, a counter's, or hourly, when energy and power are the same number.
    Their size then tells Wh from kWh.
    """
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
