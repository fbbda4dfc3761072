"""Assign a meaning to each column of a table, for each group of its rows."""

import re
import zlib
from collections import Counter
from dataclasses import dataclass, replace

from sizing.meters.limits import MOST_REGISTERS, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.numbers import unit_beside
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import Source
from sizing.meters.table.columns import Column
from sizing.meters.table.meaning import (
    Meaning,
    chosen_meaning,
    is_generic,
    is_machine_name,
    is_obis,
    meaning_of,
    meaning_of_labels,
    meaning_of_preamble,
    roles_of_paths,
    tariff_tag,
)
from sizing.meters.table.row_labels import Group, Labels
from sizing.meters.units import UNITS, Unit, unit_in

_LONGEST_NAME, _MOST_HEADERS_SEEN = 200, 40
_OTHER_UNIT = re.compile(r"[(\[](?:[kKmM]?(?:[AΩΩ℃hs]|Ah|[oO]hms?)|min|[hH]ours?)[)\]]$")
_DRAW_ROLES = {"import", "load", "consumption", "net"}


@dataclass(frozen=True, eq=False)
class Run:
    """The cells of one column in one group of rows."""

    column: Column
    group: Group
    meaning: Meaning
    name: str
    """What the `columns` option can call it, and no other."""
    address: str
    """Another name: its column's number, and a checksum of its header and labels that quotes neither."""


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
    """Unless a later answer may name it in another way."""
    chosen = chosen_column(column, source)
    is_renamed = any(f"#{column.index + 1}@" in rule for rule in source.options.columns)
    return chosen is not None and chosen.role == "ignore" and not is_renamed


def _header_meaning(column: Column, is_beside_others: bool, is_beside_units: bool) -> Meaning:
    meaning = meaning_of(column.words)
    # A market's `generation_mw` or `demand_mw` is a series in its own right, not a home's PV or load.
    if meaning.unit is UNITS["mw"] and meaning.word in ("generation", "demand") and "(" not in column.header:
        return Meaning("keep", unit=meaning.unit)
    # One appliance's use may be part of the home's or on a meter of its own.
    if meaning.role in ("consumption", "load") and column.says(words.APPLIANCE):
        return Meaning(unit=meaning.unit)
    # Such as "PV insulation (KΩ)". A bracket may also hold a phase, a tariff or a word.
    if meaning.is_flow and not meaning.unit and is_beside_units and _OTHER_UNIT.search(column.header):
        return Meaning("other")
    if not meaning.role and (column.says(words.CHARGE_LEVEL) or (is_beside_others and column.counts_rows)):
        return Meaning("keep")
    return meaning


class ColumnMeanings:
    def __init__(
        self,
        columns: list[Column],
        labels: Labels,
        is_from_a_meter: bool,
        is_known_by_number: bool,
        source: Source,
    ) -> None:
        has_units = any(unit_in(column.words) for column in columns)
        self._headers = {column: _header_meaning(column, len(columns) > 1, has_units) for column in columns}
        measured = {each.role for each in self._headers.values() if each.unit}
        for column, each in self._headers.items():  # such as a power factor beside the power
            if (
                each.is_flow
                and not each.unit
                and each.role in measured
                and not (tariff_tag(column.words) or labels.units_beside)
            ):
                self._headers[column] = Meaning()
        self._header_counts = Counter(column.header.casefold() for column in columns)
        self._labels, self._has_groups, self._has_meters = labels, False, False
        self._is_known_by_content = labels.are_found_by_content or is_known_by_number
        self._roles = {each.role for each in self._headers.values() if each.is_flow}
        self._paths = roles_of_paths(self._headers)
        self._has_one_unknown = sum(not each.role for each in self._headers.values()) == 1
        self._preamble = meaning_of_preamble(columns[0].table.preamble) if columns else Meaning()
        self._is_from_a_meter, self._source = is_from_a_meter, source

    def runs(self, groups: list[Group], shares_times: bool) -> list[Run]:
        """`shares_times` is whether several groups have rows for the same times."""
        check_limit(len(self._headers) * len(groups), 10 * MOST_REGISTERS, "registers", "upload fewer")
        all_labels = {fold(label) for group in groups for label in group.labels}
        self._has_groups = len(groups) > 1
        self._has_meters = len({group.meter for group in groups}) > 1
        runs = []
        for group in groups:
            label = meaning_of_labels(group, all_labels)
            for column, header in self._headers.items():
                # "Fixed Price 12" on every row of a column of energy is the name of a tariff.
                is_remark = label.role in ("keep", "storage") and header.is_flow and not shares_times
                address = self._address(column, group)
                meaning = self._meaning(
                    column, group, Meaning(unit=label.unit) if is_remark else label, address
                )
                if meaning.is_flow and (is_remark or self._labels.has_misleading_plan):
                    meaning = replace(meaning, keeps_name=True)
                name = self._name(column, group, groups, meaning)
                runs += [
                    Run(column, group, each, name, address) for each in self._along_path(column, meaning)
                ]
        return runs

    def _address(self, column: Column, group: Group) -> str:
        title = self._preamble.role * column.table.is_one_of_several + column.table.meter
        said = [
            column.words,
            *group.labels,
            *group.others,
            group.suffix,
            group.place,
            group.meter * self._has_meters,
        ]
        return (
            f"#{column.index + 1}@{zlib.crc32('|'.join([*said, title]).encode(errors='replace')) % 16**6:06x}"
        )

    def _own_name(self, column: Column) -> str:
        is_shared = self._header_counts[column.header.casefold()] > 1
        return f"#{column.index + 1}" if is_shared or len(column.header) > _LONGEST_NAME else column.name

    def _name(self, column: Column, group: Group, groups: list[Group], meaning: Meaning) -> str:
        texts = [*group.labels, *group.others]
        if group.is_entity:
            return texts[0]
        if len(groups) == 1 or not texts:
            return self._own_name(column)
        elsewhere = {text for each in groups if each is not group for text in (*each.labels, *each.others)}
        label = next((text for text in texts if text not in elsewhere), group.name)
        is_enough = meaning.is_flow or self._answers_to_labels(column)
        return label if is_enough else f"{group.name} {self._own_name(column)}"

    def _answers_to_labels(self, column: Column) -> bool:
        return not self._headers[column].role and (is_generic(column.words) or self._has_one_unknown)

    def _keeps_name(self, column: Column, found: Meaning) -> bool:
        if column.is_block:
            return False
        if words.keeps_name(found.word if found.word and not found.is_from_label else column.words):
            return True
        header = self._headers[column]
        if header.role or (header.unit and is_generic(column.words)):
            return False
        said = " ".join([found.word, *map(fold, column.table.headers[:_MOST_HEADERS_SEEN])])
        return self._is_known_by_content or words.keeps_name(said)

    def _along_path(self, column: Column, meaning: Meaning) -> list[Meaning]:
        if meaning.is_chosen or column not in self._paths:
            return [meaning]
        unit = meaning.unit or self._preamble.unit
        return [Meaning(role, "to", unit, is_chosen=True, is_path=True) for role in self._paths[column]] or [
            meaning
        ]

    def _is_other_direction(self, column: Column) -> bool:
        """Such as "Active energy" beside "Returned energy"."""
        units = {each.unit for each in self._headers.values() if each.is_flow}
        return (
            self._roles == {"export"}
            and self._headers[column].unit in units - {None}
            and bool(re.search(r"\b(?:energ|electricity)", column.words))
            and not column.says(words.COUNTER)
        )

    def _meaning(self, column: Column, group: Group, label: Meaning, address: str) -> Meaning:
        header = self._headers[column]
        beside = self._labels.units_beside.get(column.index)
        unit = header.unit or beside or label.unit or unit_beside(column.sample) or self._preamble.unit
        found = self._found(column, label, unit)
        # The most exact name counts, and among names that are as exact, the caller's last.
        own, column_names = f"{group.name} {self._own_name(column)}", [column.header, f"#{column.index + 1}"]
        takes_labels = found.is_flow or self._answers_to_labels(column)
        labels = [
            group.name,
            *group.labels,
            *group.others,
            group.suffix,
            group.place,
            group.meter,
        ] * takes_labels
        tiers = (
            [[address, own, *labels], column_names]
            if self._has_groups
            else [[address, own, *labels, *column_names]]
        )
        rules = [chosen_meaning(self._source, *names) for names in (*tiers, ["*"] * takes_labels)]
        # The preamble's unit is that of the readings, not of every number beside them.
        is_the_readings = found.is_flow or (not found.role and self._has_one_unknown and not self._roles)
        own_unit = unit if is_the_readings else header.unit or beside or unit_beside(column.sample)
        if chosen := next(filter(None, rules), None):
            return replace(
                chosen,
                unit=chosen.unit or ((own_unit or label.unit) if self._source.options.unit else unit),
                joins_meters=self._has_meters and bool(chosen_meaning(self._source, address, group.meter)),
            )
        if group.place:
            return Meaning("keep", unit=unit if found.is_flow else header.unit)
        return replace(found, unit=own_unit, keeps_name=bool(found.role) and self._keeps_name(column, found))

    def _preamble_outranks(self, column: Column) -> bool:
        """A register's code does, and so does the title of one among several blocks."""
        is_telling = is_obis(self._preamble.word) or column.table.is_one_of_several
        return is_telling and self._preamble.is_flow and len(self._roles) == 1

    def _found(self, column: Column, label: Meaning, unit: Unit | None) -> Meaning:
        header = self._headers[column]
        for meaning in (header, label):
            if meaning.role and not meaning.is_flow:
                return meaning
        if header.role:  # "Consumption" may head a column whose rows are labelled import and export
            if header.role == "consumption" and not label.role and self._preamble_outranks(column):
                return self._preamble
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
