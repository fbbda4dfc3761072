"""Decide which columns of one channel add up, and which only repeat the others."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.errors import Choice
from sizing.core.messages import refusal
from sizing.meters.parse import vocabulary as words
from sizing.meters.registers import Source, Times, distinct, quoted
from sizing.meters.table.evidence.flows import Flow
from sizing.meters.table.evidence.questions import ask, which_channel
from sizing.meters.table.evidence.relations import is_total_on_each_row, repeats
from sizing.meters.table.evidence.shapes import Shape
from sizing.meters.units import KWH
from sizing.timeseries.dataset import in_words

_MOST_COMPARED = 16
_SAME_TIMES = "has readings at the same times as other rows"


def without_repeats(flows: list[Flow], others: list[Flow], source: Source) -> list[Flow]:
    """Less those that only give another column's readings again, of `flows` or of `others`."""
    if len(flows) + len(others) > _MOST_COMPARED or len(flows) + len(others) < 2:
        return flows
    kept = list[Flow]()
    for flow in sorted(flows, key=lambda each: (each.shape.step_seconds, _rank(each))):
        rivals = [each for each in others + kept if each.column is not flow.column]
        if any(repeats(flow.shape, each.shape) for each in rivals):
            _note_repeat(flow, source)
        else:
            kept.append(flow)
    return [flow for flow in flows if flow in kept]


def _note_repeat(flow: Flow, source: Source) -> None:
    source.account.note(f"Column {flow.column.index + 1} repeats or sums another, and was left out.")


def _sums(total: Shape, other: Shape) -> bool:
    if total.step_seconds == other.step_seconds:
        return is_total_on_each_row(total, other)
    return total.step_seconds > other.step_seconds and repeats(total, other)


def _without_coarser_totals(flows: list[Flow], source: Source) -> list[Flow]:
    kept = []
    for flow in flows:
        others = [each for each in flows[:_MOST_COMPARED] if each is not flow and not flow.meaning.is_chosen]
        if any(_sums(flow.shape, each.shape) for each in others):
            _note_repeat(flow, source)
        else:
            kept.append(flow)
    return kept


def distinct_flows(flows: list[Flow], source: Source) -> list[Flow]:
    by_role = defaultdict(list)
    for flow in flows:
        by_role[flow.register.role, flow.register.meter].append(flow)
    return [flow for alike in by_role.values() for flow in _without_doubles(_joined_by_turns(alike), source)]


def _joined_by_turns(flows: list[Flow]) -> list[Flow]:
    """Labels that take turns down one column, such as day and night, are one run of readings."""
    first = flows[0]
    is_one_column = all(
        flow.column is first.column and flow.register.unit == first.register.unit for flow in flows
    )
    if (
        len(flows) == 1
        or not is_one_column
        or any(flow.register.is_counter or flow.group.is_entity for flow in flows)
    ):
        return flows
    stamps = [distinct(flow.register.times.seconds) for flow in flows]
    shared = sum(each.size for each in stamps) - distinct(np.concatenate(stamps)).size
    if shared:
        return flows
    order = np.argsort(np.concatenate([flow.group.rows for flow in flows]))
    times = Times.joined([flow.register.times for flow in flows]).take(order)
    values = np.concatenate([flow.register.values for flow in flows])[order]
    return [replace(first, register=replace(first.register, times=times, values=values, tag=""))]


def _rank(flow: Flow) -> tuple[bool, ...]:
    """Of several accounts of one thing, the lowest is the most direct."""
    register, unit = flow.register, flow.register.unit
    is_direct_current = bool(words.DIRECT_CURRENT.search(flow.words))
    return (
        bool(words.SHARE.search(flow.words) or words.APPLIANCE.search(flow.words)),
        is_direct_current,
        bool(unit and unit.is_power),
        register.is_counter,
        unit is None,
        "today" in flow.words,
    )


def _without_doubles(flows: list[Flow], source: Source) -> list[Flow]:
    """Registers add up; a total beside its parts, or power beside energy, must not be added to them."""
    if len(flows) == 1:
        return flows
    flows = _without_coarser_totals(flows, source)
    extras = [flow for flow in flows if flow.register.tag.startswith("controlled") or flow.meaning.is_chosen]
    found = [flow for flow in flows if flow not in extras]
    if any(flow.meaning.is_chosen for flow in flows):
        found = [flow for flow in found if flow.register.tag or flow.group.name]
        if unnamed := [flow for flow in found if not flow.register.tag]:
            ask([which_channel(flow, _SAME_TIMES) for flow in unnamed], source)
    best = min(map(_rank, found), default=())
    kept = _total_or_parts([flow for flow in found if _rank(flow) == best], source) + extras
    for number, flow in enumerate(kept, 1):
        tags = [each.register.tag for each in kept]
        if len(kept) > 1 and (not flow.register.tag or tags.count(flow.register.tag) > 1):
            flow.register.tag += f"part{number}"
    for flow in flows:
        if flow not in kept:
            _note_repeat(flow, source)
    return kept


def _total_or_parts(flows: list[Flow], source: Source) -> list[Flow]:
    untagged = [flow for flow in flows if not flow.register.tag]
    if len(flows) < 2:
        return flows
    for total in untagged:
        parts = [flow for flow in flows if flow is not total]
        if _is_sum(total, parts):  # a total that adds its phases has not netted them
            total.register.phases = total.register.phases.union(*(each.register.phases for each in parts))
            return [total]
        if len(untagged) == 1 and words.TOTAL.search(total.words):
            return [total]
    tags = [flow.register.tag for flow in flows]
    if len(set(tags)) == len(tags) and not (untagged and _covers(untagged[0], flows)):
        return flows
    if len({flow.name for flow in flows}) > 1 and flows[0].column is flows[1].column:
        ask([which_channel(flow, _SAME_TIMES) for flow in untagged or flows], source)
    names = [
        flow.name if len({each.name for each in flows}) == len(flows) else f"#{flow.column.index + 1}"
        for flow in flows
    ]
    by_name = dict(zip(names, flows, strict=True))
    role = {"consumption": "import", "generation": "pv"}.get(flows[0].register.role, flows[0].register.role)
    raise refusal(
        "columns",
        "columns_alike",
        "{columns} all look like {channel}; choose one with columns=NAME:{channel}, or name each to add "
        "them up",
        text="{columns} all look like {what}. Choose one, or say that they are to be added up.",
        choices=[
            Choice(f"{name[:300]}:{role}", f"Use only {name[:300]}").showing(flow.shape.average_day)
            for name, flow in by_name.items()
        ],
        columns=" and ".join(map(quoted, [*by_name][:4])),
        channel=role,
        what=in_words(role),
    )


def _excess(total: Flow, parts: list[Flow]) -> Floats | None:
    """By how much one exceeds the sum of the others, as a share of its mean."""
    if any(not np.array_equal(part.register.times.seconds, total.register.times.seconds) for part in parts):
        return None
    whole, *pieces = (
        np.nan_to_num(each.register.values) * (each.register.unit or KWH).in_kilo for each in (total, *parts)
    )
    return (whole - sum(pieces)) / max(np.abs(whole).mean(), 1e-12)


def _is_sum(total: Flow, parts: list[Flow]) -> bool:
    excess = _excess(total, parts)
    return excess is not None and total.column is not parts[0].column and bool(np.abs(excess).mean() < 0.02)


def _covers(total: Flow, flows: list[Flow]) -> bool:
    excess = _excess(total, [flow for flow in flows if flow is not total])
    return excess is not None and bool((excess > -0.02).all())
