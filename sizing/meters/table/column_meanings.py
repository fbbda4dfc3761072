"""Assign a meaning to each column of a table, for each group of its rows."""

import re
from dataclasses import dataclass, replace

from sizing.meters.limits import MOST_REGISTERS, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.numbers import unit_beside
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import Source
from sizing.meters.table.columns import Column
from sizing.meters.table.energy_paths import roles_of_paths
from sizing.meters.table.meaning import (
    Meaning,
    chosen_meaning,
    is_generic,
    is_machine_name,
    meaning_of,
    meaning_of_labels,
    meaning_of_preamble,
    tariff_tag,
)
from sizing.meters.table.row_labels import Group
from sizing.meters.units import UNITS, Unit

_DRAW_ROLES = {"import", "load", "consumption", "net"}


@dataclass(frozen=True, eq=False)
class Run:
    """The cells of one column in one group of rows."""

    column: Column
    group: Group
    meaning: Meaning


def holds_values(column: Column, source: Source) -> bool:
    """False for text, and for numbers that only identify or flag a row."""
    meaning = meaning_of(column.words)
    if chosen_column(column, source):
        return True
    if column.kind == "empty":
        return meaning.is_flow and meaning.unit is not None
    first = column.sample[0]
    is_serial = len(set(column.sample)) == 1 and first.isdigit() and len(first) >= 7
    is_about_the_row = is_serial or column.says(words.PERSONAL) or column.says(words.QUALITY)
    return column.kind == "number" and not (is_about_the_row and meaning.unit is None)


def chosen_column(column: Column, source: Source) -> Meaning | None:
    return chosen_meaning(source, column.header, f"#{column.index + 1}")


def is_ignored(column: Column, source: Source) -> bool:
    chosen = chosen_column(column, source)
    return chosen is not None and chosen.role == "ignore"


def _header_meaning(column: Column) -> Meaning:
    meaning = meaning_of(column.words)
    # A market's `generation_mw` or `demand_mw` is a series in its own right, not a home's PV or load.
    if meaning.unit is UNITS["mw"] and meaning.word in ("generation", "demand") and "(" not in column.header:
        return Meaning("keep", unit=meaning.unit)
    # One appliance's use may be part of the home's or on a meter of its own.
    if meaning.role in ("consumption", "load") and column.says(words.APPLIANCE):
        return Meaning(unit=meaning.unit)
    return meaning


class ColumnMeanings:
    def __init__(self, columns: list[Column], is_from_a_meter: bool, source: Source) -> None:
        self._headers = {column: _header_meaning(column) for column in columns}
        self._roles = {each.role for each in self._headers.values() if each.is_flow}
        self._paths = roles_of_paths(self._headers)
        self._has_one_unknown = sum(not each.role for each in self._headers.values()) == 1
        self._preamble = meaning_of_preamble(columns[0].table.preamble) if columns else Meaning()
        self._is_from_a_meter, self._source = is_from_a_meter, source

    def runs(self, groups: list[Group]) -> list[Run]:
        check_limit(len(self._headers) * len(groups), 10 * MOST_REGISTERS, "registers", "upload fewer")
        all_labels = {fold(label) for group in groups for label in group.labels}
        return [
            Run(column, group, meaning)
            for group in groups
            for label in [meaning_of_labels(group, all_labels)]
            for column in self._headers
            for meaning in self._along_path(column, self._meaning(column, group, label))
        ]

    def _along_path(self, column: Column, meaning: Meaning) -> list[Meaning]:
        if meaning.is_chosen or column not in self._paths:
            return [meaning]
        unit = meaning.unit or self._preamble.unit
        return [Meaning(role, "to", unit, is_chosen=True) for role in self._paths[column]] or [meaning]

    def _is_other_direction(self, column: Column) -> bool:
        """Such as "Active energy" beside "Returned energy"."""
        units = {each.unit for each in self._headers.values() if each.is_flow}
        return (
            self._roles == {"export"}
            and self._headers[column].unit in units - {None}
            and bool(re.search(r"\b(?:energ|electricity)", column.words))
            and not column.says(words.COUNTER)
        )

    def _meaning(self, column: Column, group: Group, label: Meaning) -> Meaning:
        header = self._headers[column]
        unit = header.unit or label.unit or unit_beside(column.sample) or self._preamble.unit
        found = self._found(column, label, unit)
        chosen = chosen_column(column, self._source)
        if found.is_flow or (not header.role and (is_generic(column.words) or self._has_one_unknown)):
            labels = (group.name, *group.labels, *group.others, group.suffix, group.place)
            chosen = chosen_meaning(self._source, *labels) or chosen or chosen_meaning(self._source, "*")
        if chosen:
            return replace(chosen, unit=chosen.unit or unit)
        # The preamble's unit is that of the readings, not of every number beside them.
        return replace(Meaning("keep") if group.place else found, unit=unit if found.is_flow else header.unit)

    def _found(self, column: Column, label: Meaning, unit: Unit | None) -> Meaning:
        header = self._headers[column]
        for meaning in (header, label):
            if meaning.role and not meaning.is_flow:
                return meaning
        if header.role:  # "Consumption" may head a column whose rows are labelled import and export
            outranks = label.role not in ("", "consumption") and len(self._roles) == 1
            return label if outranks or label.role == header.role else header
        if not is_generic(column.words) and not (self._has_one_unknown and label.role):
            return header
        if self._roles:
            is_tariff = tariff_tag(column.words) and header.unit and not _DRAW_ROLES & self._roles
            return Meaning("consumption") if is_tariff or self._is_other_direction(column) else header
        if label.role:
            return label
        if unit and unit.is_power and "_" in column.header and is_machine_name(column.header):
            return Meaning("consumption") if self._is_from_a_meter else header
        if self._preamble.role:
            return self._preamble
        return (
            Meaning("consumption") if unit or self._is_from_a_meter or self._source.options.unit else header
        )
