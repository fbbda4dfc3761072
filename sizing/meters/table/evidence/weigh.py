"""Give each flow of a table its role, or ask about it.

Evidence counts in this order, strongest first:

1. The caller's `columns` option.
2. A header that names its channel outright, such as Import.
3. Readings that fit a home in only one way (`deduce.py`).
4. A vague word such as Consumption, and whether the file is a utility's or an inverter's (`meter_side.py`).

A role that rests on 3 or on a lone column's origin carries the warning `direction_assumed`, unless the energy
balance proves it. If the site needs a column that is still open, all open columns are asked about at once.
"""

from dataclasses import replace

from sizing.core.messages import listed, note
from sizing.meters.parse import vocabulary as words
from sizing.meters.refusals import which_meter
from sizing.meters.registers import BATTERY_CHANNEL, Register, Source
from sizing.meters.table.evidence.blanks import (
    fill_blanks_from_counters,
    fill_blanks_that_mean_zero,
    without_blank_columns,
)
from sizing.meters.table.evidence.deduce import deduce
from sizing.meters.table.evidence.flows import Flow, ask_about, warn_of_assumption
from sizing.meters.table.evidence.meter_side import Setting, settle_sides, without_extras
from sizing.meters.table.evidence.redundant_columns import distinct_flows, without_repeats
from sizing.meters.table.evidence.units_and_counters import mark_counters, refuse_open_counters, settle_units
from sizing.meters.table.meaning import Meaning, is_generic, is_machine_name, meaning_of
from sizing.meters.units import UNITS
from sizing.timeseries.dataset import in_words

_MOST_METERS_OF_A_SITE = 6
_SUPPLY_ROLES = {"export", "pv", "generation", "net", "net_export"}
_DRAW_ROLES = {"import", "load", "consumption", "net", "net_export"}


def weigh(flows: list[Flow], setting: Setting, source: Source) -> list[Register]:
    """Return the registers of the flows that belong in a channel or in the energy balance."""
    flows = without_blank_columns(flows, source)
    unsure_counters = mark_counters(flows, source)
    fill_blanks_from_counters(flows, source)
    batteries = [flow for flow in flows if flow.register.role in ("storage", "battery")]
    flows = [flow for flow in flows if flow not in batteries]
    for flow in flows:
        _add_ground_of_words(flow)
    flows = _with_roles(flows, batteries, setting, source)
    refuse_open_counters([flow for flow in flows if flow in unsure_counters])
    fill_blanks_that_mean_zero(flows, source)
    flows = without_extras(flows, source)
    settle_sides(flows, setting, source)
    flows = distinct_flows(flows, source)
    settle_units(flows, setting.is_utility, source)
    return [flow.register for flow in flows + _battery_flows(batteries, source)]


def _battery_flows(batteries: list[Flow], source: Source) -> list[Flow]:
    """Return a battery's flows, which are no channel but enter the energy balance."""
    for flow in batteries:
        flow.register.role, flow.register.tag = "battery", f"{BATTERY_CHANNEL}{flow.address}"
        flow.register.unit = flow.register.unit or UNITS.get((source.options.unit or "").lower())
    return [flow for flow in batteries if flow.register.unit and not flow.shape.is_idle]


def _add_ground_of_words(flow: Flow) -> None:
    meaning = flow.meaning
    if meaning.is_path:
        flow.register.add_ground("Its header names a path that starts or ends here.")
    elif meaning.is_chosen:
        flow.register.add_ground("The `columns` option names it.")
    elif meaning.word:
        flow.register.add_ground(f'The file calls it "{meaning.word}".')
    elif not flow.is_wordless:
        flow.register.add_ground("It is named as a tariff or a phase.")


def _with_roles(flows: list[Flow], batteries: list[Flow], setting: Setting, source: Source) -> list[Flow]:
    """Return the flows that belong in a channel, each with its role.

    Flows whose words can be trusted are `named`. The others are `doubtful`: they have no known word, or their
    readings contradict it. Those that the readings do not settle are `left`, to be asked about or assumed.
    """
    _settle_signed_mains(flows)
    flows = [_without_word(flow) if _is_inverters_grid_side(flow, flows) else flow for flow in flows]
    contradicted = _contradicted(flows)
    named = [flow for flow in flows if not (flow.is_wordless or flow in contradicted)]
    wordless = without_repeats([flow for flow in flows if flow.is_wordless], named, source)
    doubtful = contradicted + wordless
    if len(flows) > 1 and not all(flow.shape.is_idle for flow in doubtful + named[:1] * bool(doubtful)):
        doubtful = [flow for flow in doubtful if not flow.shape.is_idle]
    settled = _settle_by_readings(doubtful, named, batteries, source)
    left = [flow for flow in doubtful if flow not in settled]
    is_alone = not named and len(doubtful) == 1 and bool(left) and left == wordless
    if is_alone and _settle_alone(left[0], setting, source):
        return left
    is_lone_word = len(flows) == 1 and words.VAGUE.fullmatch(flows[0].meaning.word) and not setting.is_utility
    if is_lone_word and not (left or flows[0].shape.runs_at_night):
        _assume(flows[0], flows[0].register.role, "Its word may mean either direction.", source)
    certain = [flow for flow in flows if flow in named or flow in settled]
    _ask_if_needed(left, certain, contradicted, source)
    assumed = [flow for flow in left if flow.meaning.is_flow and not (flow in wordless and _is_by_day(flow))]
    for flow in assumed:
        if flow in wordless:
            _assume(
                flow, "consumption", "Nothing says what it is of, so it was taken as consumption.", source
            )
    kept = [flow for flow in flows if flow in certain or flow in assumed]
    _warn_of_unknown([flow for flow in left if flow not in assumed], kept, source)
    return kept


def _is_inverters_grid_side(flow: Flow, flows: list[Flow]) -> bool:
    """An inverter calls its own output the grid's. A meter's net flow would run at night too."""
    is_only_word = all(each.meaning.word == flow.meaning.word or each.is_wordless for each in flows)
    return (
        flow.register.role == "net" and not flow.meaning.is_chosen and is_only_word and flow.shape.follows_sun
    )


def _without_word(flow: Flow) -> Flow:
    return replace(flow, meaning=Meaning(unit=flow.meaning.unit), register=replace(flow.register, role=""))


def _is_vague(flow: Flow) -> bool:
    """Whether its word is one that files use for either side of the meter, or for either direction."""
    meaning = flow.meaning
    is_part = flow.has_tariff_name or flow.column.says(words.SHARE) or flow.column.says(words.APPLIANCE)
    if meaning.is_chosen or not meaning.word or is_part:
        return False
    is_code = meaning.is_from_label and any(meaning.word in pair for pair in words.CODE_PAIRS)
    return (
        meaning.role in ("consumption", "generation") or is_code or bool(words.VAGUE.fullmatch(meaning.word))
    )


def _settle_signed_mains(flows: list[Flow]) -> None:
    """People call the sensors on the mains after their home, and those turn negative while it exports."""
    mains = [flow for flow in flows if flow.register.role == "load" and _is_vague(flow)]
    if any((flow.register.values < 0).any() and flow.shape.night_sign > 0 for flow in mains):
        for flow in mains:
            flow.settle("net", "It turns negative by day, so it is the flow at the meter and not the load.")


def _contradicted(flows: list[Flow]) -> list[Flow]:
    """Return vague words for use whose readings follow the sun, and those for supply that run at night."""
    vague = [flow for flow in flows if _is_vague(flow) and not _is_from_a_program(flow)]
    sunlit = [flow for flow in vague if flow.register.role in _DRAW_ROLES and _is_sunlight(flow)]
    supplies = [flow for flow in vague if flow.register.role in _SUPPLY_ROLES] if sunlit else []
    # A plan called "Solar Saver" on each row does not make a column of usage into PV.
    supplies += [
        flow
        for flow in flows
        if flow.meaning.is_from_label
        and flow.register.role == "pv"
        and meaning_of(flow.column.words).role == "consumption"
        and not flow.shape.is_in_utc
    ]
    return sunlit + [flow for flow in supplies if flow.shape.runs_at_night]


def _is_from_a_program(flow: Flow) -> bool:
    """Whether its header is like `consumption_kwh`, which is believed over the readings."""
    header = flow.column.header
    return header.islower() and is_machine_name(header) and not flow.meaning.is_from_label


def _is_sunlight(flow: Flow) -> bool:
    return flow.shape.stops_at_night and flow.shape.follows_sun


def _is_by_day(flow: Flow) -> bool:
    """Whether it runs only by day. A label on only the day's rows, such as a tariff's, does not count."""
    shape = flow.shape
    return shape.stops_at_night or (not flow.group.name and (shape.follows_sun or shape.may_stop_at_night))


def _settle_by_readings(
    doubtful: list[Flow], named: list[Flow], batteries: list[Flow], source: Source
) -> list[Flow]:
    """Give roles to the doubtful flows that fit a pattern of `deduce`, and return those flows."""
    candidates = [flow for flow in doubtful if not (flow.shape.is_idle or flow.column.says(words.APPLIANCE))]
    sized = [flow.shape for flow in candidates + named * bool(candidates) if flow.register.unit]
    if not candidates or (sized and not max(sized, key=lambda each: abs(each.kw).sum()).is_home_sized):
        return []
    known = [flow for flow in named if not flow.shape.is_idle]
    deduction = deduce(candidates, known, [flow.shape for flow in batteries if not flow.shape.is_idle])
    if deduction is None:
        return []
    # A caller who names the PV and not the rest has not asked for a guess at the load.
    is_unasked = any(flow.meaning.is_chosen for flow in named) and any(
        role in _DRAW_ROLES and not flow.meaning.is_flow for flow, role in deduction.roles.items()
    )
    if is_unasked and not deduction.is_proof:
        return []
    for flow, role in deduction.roles.items():
        flow.settle(role, deduction.ground)
        flow.register.is_chosen = True
    found = listed(
        f"column {flow.column.index + 1} as {in_words(role)}" for flow, role in deduction.roles.items()
    )
    warn_of_assumption(
        f"The pattern of the readings, and not their headings, gave {found}.",
        source.account,
        deduction.is_proof,
    )
    return list(deduction.roles)


def _settle_alone(flow: Flow, setting: Setting, source: Source) -> bool:
    """Give a table's only flow a role by where the file comes from. Return whether that was possible."""
    if flow.group.is_entity or flow.shape.is_signed:
        return False
    if setting.is_portal and flow.shape.follows_sun:
        _assume(flow, "pv", "It follows the sun, and the file comes from an inverter.", source)
    elif (
        flow.shape.follows_sun
        and flow.shape.sleeps_at_night
        and flow.register.unit
        and not (setting.has_meter_number or flow.group.name)
    ):
        _assume(
            flow, "pv", "It follows the sun, and its logger sleeps at night, as an inverter does.", source
        )
    elif setting.has_site_id and _is_sunlight(flow):
        _assume(flow, "export", "It follows the sun, beside a connection point's number.", source)
    elif setting.has_site_id and flow.meaning.is_flow and not _is_by_day(flow):
        flow.settle("import", "It is the only column of readings beside a connection point's number.")
    elif flow.meaning.is_flow or not flow.shape.runs_at_night or flow.column.says(words.APPLIANCE):
        return False
    elif setting.has_meter_number:
        _assume(flow, "import", "It runs through the night, alone beside a meter's number.", source)
    elif source.options.unit and flow.register.unit is None:
        _assume(flow, "consumption", "It runs through the night, and `unit` says that it is energy.", source)
    else:
        return False
    return True


def _assume(flow: Flow, role: str, ground: str, source: Source) -> None:
    flow.settle(role, ground)
    warn_of_assumption(
        f"A file does not say what its readings are of, and they were taken as {in_words(role)}.",
        source.account,
    )


def _cause_to_ask(flow: Flow, left: list[Flow], certain: list[Flow]) -> str:
    """Return why this flow must be asked about, or nothing where a warning will do."""
    roles = {each.register.role for each in certain} | {each.meaning.role for each in left}
    if flow.group.is_entity:
        return "is a sensor whose name does not give its direction"
    if flow.meaning.is_flow and flow.group.name:
        rivals = [each for each in certain if each.column is flow.column]
        if any(each.register.role != "consumption" for each in rivals):
            return "labels some rows, and gives no direction where other labels do"
    if flow.has_own_name and (certain or flow.meaning.is_flow) and is_machine_name(flow.column.header):
        return ""
    if (flow.meaning.is_flow or not roles & _SUPPLY_ROLES) and _is_by_day(flow):
        return "looks like export or solar output, but the file does not say which"
    if not roles - {""} and flow.register.unit:
        return "is energy, but the file does not say of what"
    return ""


def _ask_if_needed(left: list[Flow], certain: list[Flow], contradicted: list[Flow], source: Source) -> None:
    """If one column must be asked about, all that are open are."""
    causes = {flow: _cause_to_ask(flow, left, certain) for flow in left}
    for flow in contradicted:
        if flow in causes:
            causes[flow] = "follows the sun" if flow.shape.follows_sun else "runs through the night"
            causes[flow] += f', unlike what "{flow.meaning.word}" usually means'
    for flow in certain:  # people name their own sensors, and "feed in" is used for both directions
        if flow.group.is_entity and flow.meaning.word.startswith("feed"):
            causes[flow] = _cause_to_ask(flow, left, certain)
    if not any(causes.values()):
        return
    if len(meters := [*dict.fromkeys(flow.register.meter for flow in causes)]) > _MOST_METERS_OF_A_SITE:
        raise which_meter(meters)
    columns = {flow.column for flow in causes}
    for flow in certain:  # a header's word is no surer for the other series under it
        if flow.column in columns and not (flow.meaning.is_chosen or flow.meaning.is_from_label):
            causes.setdefault(flow, "")
    ordered = sorted(causes, key=lambda flow: (not causes[flow], flow.column.is_steady))
    vague = "may be energy, but the file does not say of what"
    ask_about({flow: causes[flow] or vague for flow in ordered}, source)


def _warn_of_unknown(unknown: list[Flow], kept: list[Flow], source: Source) -> None:
    roles = {flow.register.role for flow in kept}
    columns = set()
    for flow in unknown if kept else []:
        # A bare kW or meter reading beside both sides of a site only repeats them, as DC does PV.
        adds_nothing = roles & _SUPPLY_ROLES and roles & _DRAW_ROLES and is_generic(flow.column.words)
        adds_nothing = adds_nothing or ("pv" in roles and flow.column.says(words.DIRECT_CURRENT))
        adds_nothing = adds_nothing or ("load" in roles and flow.column.says(words.APPLIANCE))
        is_series = flow.has_own_name and is_machine_name(flow.column.header)
        if flow.register.unit and not (is_series or adds_nothing or source.options.columns):
            columns.add(flow.column.index + 1)
    warn_of_unknown_columns(columns, source)


def warn_of_unknown_columns(columns: set[int], source: Source) -> None:
    if columns:
        numbers = ", ".join(map(str, sorted(columns)[:20])) + " and more" * (len(columns) > 20)
        source.account.warn(
            note(
                "column_not_understood",
                "",
                message="Numbers of no known meaning, in column {columns}, are in no energy channel. If "
                "they belong in one, upload again with `columns`.",
                text="Numbers of no known meaning, in column {columns}, were not counted as energy. If they "
                "should be, upload the file again and say what its columns hold.",
                fields=["columns"],
                columns=numbers,
            )
        )
