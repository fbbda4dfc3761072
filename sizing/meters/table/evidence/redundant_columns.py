"""Decide which columns of one channel add up, and which only repeat the others.

Tariffs, phases and controlled circuits add up. A total beside its parts, a counter beside its power, or DC
beside AC counts once, in its most direct form. Any other pair is asked about.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NoReturn

import numpy as np

from sizing.core.arrays import Floats
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.vocabulary import fold
from sizing.meters.refusals import which_meter
from sizing.meters.registers import Source, Times, distinct
from sizing.meters.table.evidence.flows import Flow, ask_about, warn_of_assumption
from sizing.meters.table.evidence.relations import aligned, is_total_on_each_row, repeats
from sizing.meters.table.evidence.shapes import Shape
from sizing.meters.units import KWH
from sizing.timeseries.dataset import in_words

_MOST_COMPARED, _MOST_PHASES = 16, 3
# Chosen by judgement: how far two accounts of one flow may differ and still count once.
_ROUNDING_SHARE, _SAME_FLOW_SHARE, _MOST_INVERTER_LOSS = 0.02, 0.1, 0.12
_SAME_TIMES = "has readings at the same times as other rows"


def without_repeats(flows: list[Flow], others: list[Flow], source: Source) -> list[Flow]:
    """Leave out the flows that repeat another column's readings, of `flows` or of `others`."""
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
    """Return flows that can be added up within each channel without counting anything twice."""
    by_role = defaultdict(list)
    for flow in flows:
        by_role[flow.register.role, flow.register.meter].append(flow)
    kept = []
    for alike in by_role.values():
        streams = defaultdict(list)
        for flow in alike:
            streams[flow.register.tag.startswith("controlled"), flow.group.suffix].append(flow)
        kept += _without_doubles(
            [flow for each in streams.values() for flow in _joined_by_turns(each)], source
        )
    return kept


def _joined_by_turns(flows: list[Flow]) -> list[Flow]:
    """Labels that take turns down one column, such as day and night, are one run of readings."""
    if len(flows) < 2:
        return flows
    first = flows[0]
    is_one_column = all(
        flow.column is first.column and flow.register.unit == first.register.unit for flow in flows
    )
    if not is_one_column or any(flow.register.is_counter or flow.group.is_entity for flow in flows):
        return flows
    stamps = [distinct(flow.register.times.seconds) for flow in flows]
    shared = sum(each.size for each in stamps) - distinct(np.concatenate(stamps)).size
    if shared:
        return flows
    order = np.argsort(np.concatenate([flow.group.rows for flow in flows]))
    times = Times.joined([flow.register.times for flow in flows]).take(order)
    values = np.concatenate([flow.register.values for flow in flows])[order]
    tag = "controlled " * first.register.tag.startswith("controlled") + first.group.suffix.lower()
    addresses = tuple(flow.address for flow in flows)
    return [
        replace(
            first, register=replace(first.register, times=times, values=values, tag=tag, addresses=addresses)
        )
    ]


def _rank(flow: Flow) -> tuple[bool, ...]:
    """Return a key by which the most direct of several columns of one flow sorts first."""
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
    """Keep, of one channel's columns, those that the caller chose and the most direct of the rest."""
    if len(flows) == 1:
        return flows
    flows = _without_coarser_totals(flows, source)
    extras = [flow for flow in flows if flow.register.tag.startswith("controlled") or flow.meaning.is_chosen]
    found = [flow for flow in flows if flow not in extras]
    if kinds := {_rank(flow)[:4] for flow in flows if flow.meaning.is_chosen}:
        # Other tariffs or rows add to what the caller chose. A counter never adds to power, nor DC to AC.
        found = [
            flow for flow in found if _rank(flow)[:4] in kinds and (flow.has_tariff_name or flow.group.name)
        ]
        if found and any(_is_sum(flow, found) for flow in extras):
            found = []
        if unnamed := [flow for flow in found if not flow.register.tag]:
            ask_about(dict.fromkeys(unnamed, _SAME_TIMES), source)
        extras = _of_one_kind(extras)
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


def _of_one_kind(flows: list[Flow]) -> list[Flow]:
    """A counter and a power that the caller gives to one channel count once, if their energy is the same."""
    counters = [flow for flow in flows if flow.register.is_counter]
    others = [flow for flow in flows if not flow.register.is_counter]
    if not (counters and others):
        return flows
    by_counter, by_others = (
        sum(np.abs(flow.shape.kw).mean() for flow in each if flow.shape.kw.size)
        for each in (counters, others)
    )
    return others if abs(by_counter - by_others) <= _SAME_FLOW_SHARE * by_counter else flows


def _total_or_parts(flows: list[Flow], source: Source) -> list[Flow]:
    """Keep a total if one column is the sum of the others, and else the parts, if each has its own tag."""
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
        if _are_named_as_homes(flows):
            _ask_which(flows, source)
        if _may_be_homes(flows):
            warn_of_assumption(
                "Numbered columns of use were added up as the parts of one site.", source.account
            )
        return flows
    return _ask_which(flows, source)


def _are_named_as_homes(flows: list[Flow]) -> bool:
    """Such as Flat 1 and Flat 2. A circuit monitor numbers the clamps on one home's mains in the same way."""
    homes = {home[0] for flow in flows if (home := words.NUMBERED_HOME.search(flow.words))}
    is_monitor = any(words.CIRCUIT_MONITOR.search(fold(each)) for each in flows[0].column.table.headers)
    are_mains = len(flows) <= _MOST_PHASES and (is_monitor or flows[0].register.role == "net")
    return len(homes) > 1 and not are_mains


def _may_be_homes(flows: list[Flow]) -> bool:
    """Whether only a number tells these columns of use apart, and they do not take turns as tariffs do."""
    if flows[0].register.role not in ("load", "consumption") or any(flow.has_tariff_name for flow in flows):
        return False
    _, (one, other) = aligned([flow.shape for flow in flows[:2]])
    return flows[0].register.role == "load" or int(np.count_nonzero(one * other)) > one.size / 2


def _ask_which(flows: list[Flow], source: Source) -> NoReturn:
    if flows[0].column is not flows[1].column:
        ask_about(
            dict.fromkeys(flows, f"is one of several that look like {in_words(flows[0].register.role)}"),
            source,
        )
    if all(
        flow.register.role == "load" and flow.group.others and not flow.meaning.is_from_label
        for flow in flows
    ):
        raise which_meter(flow.group.name for flow in flows)
    ask_about(dict.fromkeys([flow for flow in flows if not flow.register.tag] or flows, _SAME_TIMES), source)


def _excess(total: Flow, parts: list[Flow]) -> Floats | None:
    """Return by how much `total` exceeds the sum of `parts` in each row, as a share of its mean."""
    if any(not np.array_equal(part.register.times.seconds, total.register.times.seconds) for part in parts):
        return None
    whole, *pieces = (
        np.nan_to_num(each.register.values)
        * (-1 if (each.register.values <= 0).all() else 1)
        * (each.register.unit or KWH).in_kilo
        for each in (total, *parts)
    )
    return (whole - sum(pieces)) / max(np.abs(whole).mean(), 1e-12)


def _is_sum(total: Flow, parts: list[Flow]) -> bool:
    excess = _excess(total, parts)
    is_inverted = len(parts) > 1 and total.register.role in ("pv", "generation")
    most = _MOST_INVERTER_LOSS if is_inverted else _ROUNDING_SHARE
    return excess is not None and total.column is not parts[0].column and bool(np.abs(excess).mean() < most)


def _covers(total: Flow, flows: list[Flow]) -> bool:
    excess = _excess(total, [flow for flow in flows if flow is not total])
    return excess is not None and bool((excess > -_ROUNDING_SHARE).all())
