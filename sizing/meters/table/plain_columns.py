"""Columns that are not a home's energy: each is a channel under its header's name, values unchanged."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from sizing.meters.parse import vocabulary as words
from sizing.meters.registers import Register, usual_spacing
from sizing.meters.stated_units import price_unit_above, stated_unit
from sizing.meters.table.column_meanings import Run
from sizing.meters.table.columns import Column, meter_number_in
from sizing.meters.table.meaning import is_channel_name, is_machine_name
from sizing.meters.table.row_labels import Group
from sizing.meters.units import UNITS, unit_in
from sizing.timeseries.clock import DAY_MINUTES
from sizing.timeseries.dataset import ENERGY_CHANNELS

_LONGEST_NAME = 190
_RESERVED_NAMES = (*ENERGY_CHANNELS, "consumption", "generation")
_NO_EXPOSURE = -99  # weather services write a missing day as -99 or -999


def runs_to_keep(runs: list[Run], has_flows: bool, is_bare: bool) -> list[Run]:
    """Beside energy, other columns are kept only in a plain table; a utility's are costs and codes."""
    flows = [run.column for run in runs if run.meaning.is_flow and not run.meaning.keeps_name]
    has_plain_names = all(is_machine_name(each.header) or is_channel_name(each.words) for each in flows)
    is_plain = not has_flows or (is_bare and has_plain_names)
    chosen = [run for run in runs if run.meaning.is_chosen and run.meaning.role == "keep"]
    kept = [
        run
        for run in runs
        if run in chosen or (is_plain and not run.meaning.is_chosen and _is_a_series(run, has_flows))
    ]
    is_gas = any(run.meaning.role == "gas" and run not in kept for run in runs)
    return chosen if not has_flows and (is_gas or any(map(_is_a_meters_column, kept))) else kept


def plant_series(runs: list[Run]) -> list[Run]:
    """A wind farm's or a grid's file is no home's, so each column stays usable under its own name."""
    headers = Counter(column.header for column in {run.column for run in runs})
    return [
        run
        for run in runs
        if (run.meaning.role == "keep" or not run.meaning.is_chosen)
        and not (
            is_channel_name(run.column.words) and is_machine_name(run.column.header) and run.meaning.is_flow
        )
        and (headers[run.column.header] == 1 or not run.column.header)
    ]


def _is_a_meters_column(run: Run) -> bool:
    """Energy under a header that is written for people belongs in an energy channel, or is asked about."""
    meaning, unit = run.meaning, unit_in(run.column.words)
    is_open = not meaning.is_chosen and (meaning.is_flow or not meaning.role)
    return is_open and unit is not None and not unit.is_power and not is_machine_name(run.column.header)


def _is_a_series(run: Run, has_flows: bool) -> bool:
    meaning, is_named = run.meaning, is_machine_name(run.column.header) and not run.group.labels
    if meaning.keeps_name:
        return True
    if meaning.is_flow:  # a wind farm's `generation_kw`, or `energy_kwh`, may be wanted as it stands
        is_power = (
            meaning.unit is not None and meaning.unit.is_power and not is_channel_name(run.column.words)
        )
        is_open = is_power or meaning.unit is UNITS["mw"] or meaning.role == "net" or not meaning.word
        return is_named and "_" in run.column.header and is_open
    if meaning.role == "gas":
        return not has_flows and is_named and run.column.says(words.GAS)
    return meaning.role != "other" or not has_flows


def kept_registers(runs: list[Run], registers: list[Register], in_channels: set[int]) -> list[Register]:
    """`in_channels` are the numbers of the columns that an energy channel is made from."""
    has_several_columns = len({run.column for run in runs}) > 1
    named = defaultdict(list)
    for run, register in zip(runs, registers, strict=True):
        name = {"": f"column_{run.column.index + 1}", "*": "value"}.get(run.column.header, run.column.header)
        labels = _telling_labels(run.group, [each.group for each in runs if each.column is run.column])
        name = " ".join([name] * (has_several_columns or not labels) + labels)
        if meter_number_in(name) or run.group.is_private:
            if run.column.index + 1 in in_channels:
                continue
            name = f"column_{run.column.index + 1}" + f"_from_row_{run.group.rows[0] + 1}" * bool(labels)
        name = "".join(filter(str.isprintable, name))[:_LONGEST_NAME]
        origin = {"column": run.column.index + 1}
        register = replace(register, role="keep", unit=None, origin=origin, stated_unit=_stated_unit(run))
        named[f"{name}_values" if name in _RESERVED_NAMES else name].append((register, run.column))
    registers = []
    for name, parts in named.items():
        is_shared = len({column.index for _, column in parts}) > 1
        for register, column in parts:
            own = f"{name}_column_{column.index + 1}" if is_shared else name
            registers += [replace(register, tag=own), *_as_exposure(register, column, own)]
    return registers


def _stated_unit(run: Run) -> str | None:
    """The caller's, else the header's or a row label's, else a price unit in the title."""
    if run.meaning.is_chosen and run.meaning.unit:
        return run.meaning.unit.name
    stated = stated_unit(run.column.header, *run.group.labels, *run.group.others)
    stated = stated or (run.meaning.unit.name if run.meaning.unit and not run.meaning.role else None)
    return stated or price_unit_above(run.column.table.preamble)


def _telling_labels(group: Group, groups: list[Group]) -> list[str]:
    """Only those that differ between the groups. A meter's number is never one of them."""
    shared = set.intersection(*({*each.labels, *each.others} for each in groups))
    return [group.place] * bool(group.place) + [
        each for each in group.others + group.labels if each not in shared
    ]


def _as_exposure(register: Register, column: Column, name: str) -> list[Register]:
    """Daily sunlight also goes under the name of the solar model's field, which carries its unit."""
    unit = re.search(r"\b(mj|kwh) (?:per )?(?:m2|m 2|m m|sq ?m)\b", column.words)
    if unit is None and column.says(words.EXPOSURE):
        preamble = (words.fold(" ".join(row)) for row in column.table.preamble)
        unit = next(
            filter(None, (re.search(rf"{column.words}.* (mj|kwh) m ?2", row) for row in preamble)), None
        )
    if unit is None or usual_spacing(register.times.seconds) != DAY_MINUTES * 60:
        return []
    alias = "exposure_mj_m2" if unit[1] == "mj" else "exposure_kwh_m2"
    if alias == name or not (column.says(words.EXPOSURE) or "solar" in column.words):
        return []
    values = np.where(register.values <= _NO_EXPOSURE, np.nan, register.values)
    return [replace(register, tag=alias, values=values, stated_unit=stated_unit(alias))]
