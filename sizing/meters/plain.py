"""Columns that are not a home's energy: each is a channel under its header's name, values unchanged."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from sizing.clock import DAY_MINUTES
from sizing.dataset import ENERGY_CHANNELS
from sizing.errors import InputError
from sizing.meters import vocabulary as words
from sizing.meters.columns import Column
from sizing.meters.labels import Group
from sizing.meters.registers import Register, quoted, usual_spacing

_LONGEST_NAME = 200
_NO_EXPOSURE = -99  # weather services write a missing day as -99 or -999


def kept_registers(found: list[tuple[Register, Column, Group]]) -> list[Register]:
    columns = {column for _, column, _ in found}
    named = defaultdict(list)
    for register, column, group in found:
        name = column.header or f"column_{column.index + 1}"
        labels = _telling_labels(group, [other for _, each, other in found if each is column])
        name = " ".join([name] * (len(columns) > 1 or not labels) + labels)
        name = "".join(filter(str.isprintable, name))[:_LONGEST_NAME]
        named[f"{name}_values" if name in ENERGY_CHANNELS else name].append((register, column))
    registers = []
    for name, parts in named.items():
        if len({column for _, column in parts}) > 1:
            raise InputError("file", f"two columns are both called {quoted(name)}; rename one")
        for register, column in parts:
            registers += [replace(register, tag=name), *_as_exposure(register, column, name)]
    return registers


def _telling_labels(group: Group, groups: list[Group]) -> list[str]:
    """Only those that differ between the groups. A meter's number is never one of them."""
    shared = set.intersection(*({*each.labels, *each.others} for each in groups))
    return [group.place] * bool(group.place) + [
        each for each in group.others + group.labels if each not in shared
    ]


def _as_exposure(register: Register, column: Column, name: str) -> list[Register]:
    """Daily sunlight also goes under the name of the solar model's field, which carries its unit."""
    unit = re.search(r"\b(mj|kwh|kw hr) (?:per )?(?:m2|m 2|m m|sq ?m)\b", column.words)
    if unit is None and column.says(words.EXPOSURE):
        preamble = (words.fold(" ".join(row)) for row in column.table.preamble)
        unit = next(
            filter(None, (re.search(rf"{column.words}.* (mj|kwh|kw hr) m ?2", row) for row in preamble)), None
        )
    if unit is None or usual_spacing(register.times.seconds) != DAY_MINUTES * 60:
        return []
    alias = "exposure_mj_m2" if unit[1] == "mj" else "exposure_kwh_m2"
    if alias == name or not (column.says(words.EXPOSURE) or "solar" in column.words):
        return []
    return [
        replace(
            register, tag=alias, values=np.where(register.values <= _NO_EXPOSURE, np.nan, register.values)
        )
    ]
