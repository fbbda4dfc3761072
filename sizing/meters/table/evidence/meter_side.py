"""Decide whether 'consumption' means the home's load or its grid import, and 'generation' likewise.

A utility's meter sees import and export, and an inverter sees load and PV. So the file's origin, its
*setting*, decides, unless the readings plainly disagree: import stops while PV is high, and load goes on.
What is still open here is settled over all the upload's files, in `assemble/site_channels.py`.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import Source
from sizing.meters.table.columns import Column, is_site_id, meter_number_in
from sizing.meters.table.evidence.flows import Flow, warn_of_assumption
from sizing.meters.table.evidence.relations import aligned, during, is_close, is_within, repeats
from sizing.meters.table.meaning import meaning_of, tariff_tag

_AT_THE_METER = {"consumption": "import", "generation": "export"}
_BEHIND_THE_METER = {"consumption": "load", "generation": "pv"}


class Setting(NamedTuple):
    """Where a table comes from, as far as its headers, its preamble and the numbers in them show."""

    is_utility: bool
    is_portal: bool
    has_site_id: bool
    has_meter_number: bool
    is_known_by_number: bool
    """Only the form of a number marks it as a utility's, and no word does."""


def setting_of(columns: list[Column], values: list[Column], names_site_id: bool) -> Setting:
    above = [cell[:200] for row in columns[0].table.preamble for cell in row if cell]
    said = [*map(fold, above), *(each.words for each in columns)]
    constants = [each.sample[0] for each in columns if each.kind != "date" and len(set(each.sample)) == 1]
    numbers = [*filter(None, map(meter_number_in, above + constants + [each.header for each in columns]))]
    has_storage = any(meaning_of(each.words).role == "storage" for each in values)
    is_portal = not names_site_id and (has_storage or any(map(words.PORTAL.search, said)))
    names = (words.SITE_ID, words.METER_ID, words.ACCOUNT)
    is_named = any(
        each.search(text) and not words.ANY_SERIAL.fullmatch(text) for each in names for text in said
    )
    has_site_id = names_site_id or (not is_portal and any(map(is_site_id, numbers)))
    is_utility = not is_portal and (is_named or has_site_id)
    has_number = is_utility or (bool(numbers) and not is_portal)
    return Setting(is_utility, is_portal, has_site_id, has_number, is_utility and not is_named)


def setting_of_all(settings: list[Setting]) -> Setting:
    return Setting(*map(any, zip(*settings, strict=True)))


def without_extras(flows: list[Flow], source: Source) -> list[Flow]:
    """Leave out columns that repeat a meter's own, and would pass for the home's load."""
    roles = {flow.meaning.role for flow in flows if flow.meaning.unit and not flow.meaning.unit.is_power}
    kept = []
    for flow in flows:
        meaning = flow.meaning
        is_demand = meaning.word == "demand" and meaning.unit and meaning.unit.is_power
        if (is_demand and roles & {"import", "net"}) or (
            flow.register.role == "consumption" and _repeats_the_meter(flow, flows)
        ):
            source.account.note(f"Column {flow.column.index + 1} repeats another, and was left out.")
        else:
            kept.append(flow)
    return kept


def _of_role(flows: list[Flow], *roles: str) -> list[Flow]:
    return [flow for flow in flows if flow.register.role in roles]


def _sums(*sets: list[Flow]) -> list[Floats] | None:
    """Return each set's summed power at the times that all share, or None if there are no such times."""
    if not all(sets):
        return None
    starts, columns = aligned([flow.shape for flows in sets for flow in flows])
    edges = np.cumsum([0, *map(len, sets)])
    return [np.sum(columns[a:b], axis=0) for a, b in pairwise(edges)] if starts.size else None


def _repeats_the_meter(flow: Flow, flows: list[Flow]) -> bool:
    """It equals import, or import less export, at a site that exports."""
    sums = _sums([flow], _of_role(flows, "import"), _of_role(flows, "export"))
    if sums is None or not sums[2].any():
        return False
    use, taken, sent = sums
    return any(is_close(use, each, 0.002) for each in (taken, taken - sent))


def _use_during(flows: list[Flow], *roles: str) -> str:
    sums = _sums(_of_role(flows, "consumption"), _of_role(flows, *roles))
    return during(sums[0], np.abs(sums[1])) if sums else ""


def _is_plainly_load(flows: list[Flow], role: str) -> bool:
    """Import also goes on beside export over long steps, but only while there is little of it."""
    sums = _sums(_of_role(flows, "consumption"), _of_role(flows, role))
    return (
        sums is not None
        and during(sums[0], np.abs(sums[1])) == "goes on"
        and all(flow.shape.follows_sun for flow in _of_role(flows, role))
        and not is_within(np.abs(sums[1]), sums[0])
    )


def _settle(flows: list[Flow], sides: dict[str, str], ground: str) -> None:
    for flow in _of_role(flows, *sides):
        flow.register.may_be_net = sides[flow.register.role] == "import"
        flow.settle(sides[flow.register.role], ground)


def _settle_use_beside_export(flows: list[Flow], setting: Setting, source: Source) -> None:
    """It is import if the grid company gives it, or if it stops during export. Generation is then PV."""
    roles = {flow.register.role for flow in flows}
    if not roles >= {"consumption", "export"} or roles & {"import", "load"}:
        return
    at_the_meter = {"consumption": "import", "generation": "pv"}
    is_open = setting.has_site_id or (len(roles) == 2 and not setting.is_portal)
    if is_open and _is_plainly_load(flows, "export"):
        _settle(flows, _BEHIND_THE_METER, "Consumption goes on during export.")
        warn_of_assumption(
            "Consumption goes on during export, so it was taken as the whole use, not as grid import.",
            source.account,
        )
    elif setting.has_site_id:
        _settle(flows, at_the_meter, "It stands beside export and a connection point's number.")
    elif _use_during(flows, "export") == "stops":
        _settle(flows, at_the_meter, "Consumption stops during export.")


def _settle_one_way_grid(flows: list[Flow]) -> None:
    """A "grid" column that is never negative, beside a column of export, is import."""
    roles = {flow.register.role for flow in flows}
    for flow in _of_role(flows, "net") if "export" in roles and "import" not in roles else []:
        if not (flow.register.values < 0).any():
            flow.settle("import", "It is never negative, and export has a column of its own.")


def _settle_use_beside_counter(flows: list[Flow]) -> None:
    counters = [flow for flow in _of_role(flows, "import") if flow.register.is_counter]
    for flow in _of_role(flows, "consumption"):
        if any(repeats(flow.shape, counter.shape) for counter in counters):
            flow.settle("import", "It equals the rises of the import counter.")


def _settle_at_inverter(flows: list[Flow], source: Source) -> None:
    roles = {flow.register.role for flow in flows}
    if roles & {"import", "net", "load"} or _use_during(flows, "pv", "generation") != "stops":
        _settle(flows, _BEHIND_THE_METER, "The file's other columns or its origin are an inverter's.")
    else:
        _settle(flows, {"consumption": "import", "generation": "pv"}, "Consumption stops while PV runs.")
        warn_of_assumption(
            "Consumption stops while solar runs, so it was taken as grid import, not as the whole use.",
            source.account,
        )


def _settle_at_meter(flows: list[Flow], setting: Setting, source: Source) -> None:
    roles = {flow.register.role for flow in flows}
    if roles == {"consumption", "generation"} and _is_plainly_load(flows, "generation"):
        _settle(flows, _BEHIND_THE_METER, "Consumption goes on while generation is high.")
        warn_of_assumption(
            "Consumption goes on while generation is high, so they were taken as the whole use and all the "
            "solar output.",
            source.account,
        )
    elif setting.is_utility:
        _settle(flows, _AT_THE_METER, "The file names a meter or an account.")
    else:
        _settle(flows, {"consumption": "import"}, "It stands beside a grid meter's column.")


def settle_sides(flows: list[Flow], setting: Setting, source: Source) -> None:
    """Consumption and generation are import and export at a utility's meter, load and PV at an inverter."""
    _settle_one_way_grid(flows)
    _settle_use_beside_counter(flows)
    _settle_use_beside_export(flows, setting, source)
    roles = {flow.register.role for flow in flows}
    is_portal = (
        setting.is_portal
        or "load" in roles
        or roles >= {"consumption", "import"}
        or roles >= {"generation", "export"}
    )
    if roles & {"consumption", "import"} and not (is_portal or roles & {"export", "generation"}):
        for flow in flows:  # on a bill, "solar" is what is exported
            if flow.meaning.word == "solar" and not flow.register.is_chosen:
                flow.register.role = "generation"
    roles = {flow.register.role for flow in flows}
    if is_portal or roles >= {"consumption", "pv"}:
        _settle_at_inverter(flows, source)
    elif setting.is_utility or roles & {"import", "export"}:
        _settle_at_meter(flows, setting, source)
    _tag_registers(flows)


def _tag_registers(flows: list[Flow]) -> None:
    """Tag each register with its tariff, phase or circuit, so that those of one channel add up."""
    roles = {flow.register.role for flow in flows}
    main = next((role for role in ("load", "import") if role in roles), "consumption")
    mains = _of_role(flows, "net", "net_export")
    for flow in flows:
        register = flow.register
        register.may_be_net |= register.role == "consumption"
        if register.role == "controlled":
            register.role, register.tag = main, "controlled "
        # A label such as "Flat 1" is no tariff.
        is_numbered = any(re.search(r"[^\W\d]", each) for each in flow.group.others)
        tag = tariff_tag(flow.words) * (flow.has_tariff_name or not is_numbered)
        register.tag += flow.group.suffix.lower() or tag
        # Signed flows that run side by side are the legs of one supply, whatever they are called.
        is_leg = flow in mains and len(mains) > 1 and not flow.has_tariff_name
        phases = [register.tag or f"column {flow.column.index}"] if is_leg else []
        register.phases = frozenset(words.PHASE.findall(flow.words) or phases)
