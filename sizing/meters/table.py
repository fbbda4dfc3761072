"""The one reader of tables: every utility's and portal's CSV goes through here."""

from dataclasses import replace

import numpy as np

from sizing.arrays import Floats, Ints
from sizing.meters import vocabulary as words
from sizing.meters.cells import Cells, Sheet
from sizing.meters.columns import Column, describe_columns
from sizing.meters.flows import Flow, Setting, settle_flows
from sizing.meters.labels import Group, Labels
from sizing.meters.layout import Table, find_tables
from sizing.meters.limits import MOST_REGISTERS, check_limit
from sizing.meters.meaning import (
    DRAW_ROLES,
    Meaning,
    chosen_meaning,
    is_channel_name,
    is_generic,
    is_machine_name,
    meaning_of,
    meaning_of_labels,
    meaning_of_preamble,
    tariff_tag,
    which_channel,
)
from sizing.meters.numbers import find_decimal_mark, read_numbers, unit_beside
from sizing.meters.plain import kept_registers
from sizing.meters.registers import NotMeterDataError, Register, Source, Times, quoted
from sizing.meters.slots import find_slots
from sizing.meters.stamps import StampReader
from sizing.meters.units import UNITS, Unit
from sizing.meters.vocabulary import fold
from sizing.meters.wide import unfold

_NO_FLOW_ROLES = ("", "gas", "other", "storage", "ignore", "keep")


def read_tables(sheet: Sheet, source: Source) -> list[Register]:
    source.facts.update(format="table", separator=sheet.separator)
    readers = [_TableReader(table, source) for table in find_tables(sheet, source)]
    flows = [flow for reader in readers for flow in reader.flows()]
    check_limit(len(flows), MOST_REGISTERS, "registers", "upload one site at a time")
    setting = Setting(
        is_utility=any(reader.is_utility for reader in readers),
        is_portal=any(reader.is_portal for reader in readers),
        is_wide=source.facts.get("layout") == "wide",
    )
    registers = settle_flows(flows, setting, source) + [
        each for reader in readers for each in reader.kept(bool(flows))
    ]
    if registers:
        return registers
    if any(reader.has_gas for reader in readers):
        raise NotMeterDataError(
            "file", "it holds gas readings, not electricity; download the electricity meter's file"
        )
    raise NotMeterDataError(
        "file", "no readings of electricity; give a column such as load_kwh, or name one with `columns`"
    )


class _TableReader:
    def __init__(self, table: Table, source: Source) -> None:
        self._table, self._source = table, source
        slots = find_slots(table.headers)
        source.facts["layout"] = "wide" if slots else "long"
        self._columns = describe_columns(table, slots.columns if slots else [])
        if not self._columns:
            raise NotMeterDataError("file", "no column holds dates; add one")
        stamps = StampReader(self._columns, source)
        self._wide_cells: Cells | None = None
        self._table_rows: Ints | None = None
        if slots:
            self._times, self._wide_cells, self._table_rows = unfold(table, slots, stamps.days(), source)
        else:
            self._times = stamps.times()
        self._is_typical_year = stamps.is_typical_year
        self._labels = Labels([each for each in self._columns if each not in stamps.used], source)
        self._values = [
            each
            for each in self._columns
            if each not in stamps.used | self._labels.used and self._holds_values(each)
        ]
        if slots:
            self._values = [
                Column(
                    table,
                    slots.columns[0],
                    "*",
                    fold(slots.words)
                    if words.role_in(fold(slots.words))[0] or meaning_of(fold(slots.words)).unit
                    else "",
                    "number",
                    [],
                )
            ]
        self._read_setting()
        self._groups = self._find_groups()
        self._meanings = self._find_meanings()
        self._decimal: str | None = None

    def _holds_values(self, column: Column) -> bool:
        meaning = meaning_of(column.words)
        if self._chosen(column) and column.kind in ("number", "empty", "text"):
            return True
        if column.kind == "empty":
            return bool(meaning.unit) and meaning.role not in _NO_FLOW_ROLES
        is_serial = len(set(column.sample)) == 1 and column.sample[0].isdigit() and len(column.sample[0]) >= 7
        is_about_the_row = is_serial or column.says(words.PERSONAL) or column.says(words.QUALITY)
        return column.kind == "number" and not (is_about_the_row and not meaning.unit)

    def _read_setting(self) -> None:
        preamble = [fold(cell[:200]) for row in self._table.preamble for cell in row if cell]
        headers = [each.words for each in self._columns]
        self._preamble = meaning_of_preamble(self._table.preamble)
        has_storage = any(meaning_of(each.words).role == "storage" for each in self._values)
        self.is_portal = has_storage or any(map(words.INVERTER_PORTAL.search, preamble + headers))
        names_meter = any(
            words.SITE_ID.search(each) or words.METER_ID.search(each) or "account" in each
            for each in preamble + headers
        )
        self.is_utility = names_meter and not self.is_portal
        if any("pvwatts" in each for each in preamble):
            self._source.facts["format"] = "pvwatts"

    def _find_groups(self) -> list[Group]:
        groups = self._split(with_spare=False)
        if any(_repeated_share(self._times.seconds[group.rows]) > 0.25 for group in groups):
            return self._split(with_spare=True)
        return groups

    def _split(self, with_spare: bool) -> list[Group]:
        groups = self._labels.groups(self._table.rows.size, with_spare)
        if self._table_rows is None:
            return groups
        groups = [replace(each, rows=np.flatnonzero(np.isin(self._table_rows, each.rows))) for each in groups]
        return [each for each in groups if each.rows.size]

    def _chosen(self, column: Column) -> Meaning | None:
        return chosen_meaning(self._source, column.header, f"#{column.index + 1}")

    def _find_meanings(self) -> dict[tuple[Column, int], Meaning]:
        """For each column of values and each group of rows."""
        check_limit(
            len(self._values) * len(self._groups), 10 * MOST_REGISTERS, "registers", "upload fewer columns"
        )
        all_labels = {fold(label) for group in self._groups for label in group.labels}
        headers = {column: self._header_meaning(column) for column in self._values}
        roles = [each.role for each in headers.values() if each.role not in _NO_FLOW_ROLES]
        meanings = {}
        for number, group in enumerate(self._groups):
            label = meaning_of_labels(group, all_labels)
            named = chosen_meaning(
                self._source,
                " ".join(group.labels + group.others),
                *group.labels,
                *group.others,
                group.suffix,
                group.place,
            )
            for column, header in headers.items():
                meaning = self._combined(column, header, label, roles)
                is_reading = meaning.role not in _NO_FLOW_ROLES or (
                    not header.role and (is_generic(column.words) or len(headers) == 1)
                )
                chosen = (
                    (named if is_reading else None)
                    or self._chosen(column)
                    or (chosen_meaning(self._source, "*") if is_reading else None)
                )
                unit = (
                    (chosen and chosen.unit)
                    or header.unit
                    or label.unit
                    or self._unit_beside(column)
                    or self._preamble.unit
                )
                if group.place and not chosen:
                    meaning = Meaning("keep")
                meanings[column, number] = replace(chosen or meaning, unit=unit)
        self.has_gas = any(each.role == "gas" for each in meanings.values())
        return meanings

    def _header_meaning(self, column: Column) -> Meaning:
        meaning = meaning_of(column.words)
        # A market's `generation_mw` or `demand_mw` is a series in its own right, not a home's PV or load.
        if (
            meaning.unit is UNITS["mw"]
            and meaning.word in ("generation", "demand")
            and column.words.count(" ") == 1
            and "(" not in column.header
        ):
            return Meaning("keep", unit=meaning.unit)
        return meaning

    def _combined(self, column: Column, header: Meaning, label: Meaning, roles: list[str]) -> Meaning:
        if header.role in _NO_FLOW_ROLES[1:]:
            return header
        if label.role in _NO_FLOW_ROLES[1:]:
            return label
        if header.role:
            is_outranked = label.role not in ("", "consumption") and len(set(roles)) == 1
            return label if is_outranked else header
        is_sole = sum(not meaning_of(each.words).role for each in self._values) == 1
        if not is_generic(column.words) and not (is_sole and label.role):
            return header
        if roles:
            is_tariff = tariff_tag(column.words) and header.unit and not DRAW_ROLES & set(roles)
            return Meaning("consumption") if is_tariff else header
        if label.role or (self._preamble.role and column.words != "power kw"):
            return label if label.role else self._preamble
        unit = header.unit or label.unit or self._unit_beside(column) or self._preamble.unit
        is_meter_reading = (
            self.is_utility
            or self._wide_cells is not None
            or self._labels.meanings
            or self._source.options.unit
        )
        is_energy = unit and not (unit.is_power and is_machine_name(column.header))
        return Meaning("consumption") if is_meter_reading or is_energy else header

    def _unit_beside(self, column: Column) -> Unit | None:
        return unit_beside(self._wide_cells.sample().texts() if self._wide_cells else column.sample)

    def _numbers(self, column: Column, group: Group, meaning: Meaning) -> Floats:
        if self._decimal is None:
            wanted = {each for (each, _), meaning in self._meanings.items() if meaning.role != "ignore"}
            samples = (self._cells(each).sample(4000) for each in self._values if each in wanted)
            self._decimal = find_decimal_mark(list(samples), self._table.sheet.separator, self._source)
            self._source.facts["decimal"] = "comma" if self._decimal == "," else "point"
        name = quoted(column.name) if self._wide_cells is None else "an interval"
        return read_numbers(self._cells(column, group.rows), self._decimal, name, meaning.unit)

    def _cells(self, column: Column, rows: Ints | slice = slice(None)) -> Cells:
        if self._wide_cells is not None:
            return self._wide_cells.take(rows)
        return self._table.sheet.column(column.index, self._table.rows[rows])

    def _register(self, column: Column, group: Group, meaning: Meaning) -> Register:
        times: Times = (
            self._times if group.rows.size == self._times.seconds.size else self._times.take(group.rows)
        )
        origin = {"column": column.index + 1} | ({"word": meaning.word} if meaning.word else {})
        values = self._numbers(column, group, meaning)
        return Register(
            meaning.role,
            times,
            values,
            meaning.unit,
            origin,
            meter=group.meter,
            name=column.name,
            is_chosen=meaning.is_chosen,
            typical_year=self._is_typical_year,
        )

    def flows(self) -> list[Flow]:
        """The readings of electrical energy."""
        flows = []
        for (column, number), meaning in self._meanings.items():
            if meaning.role not in _NO_FLOW_ROLES:
                group = self._groups[number]
                flows.append(Flow(self._register(column, group, meaning), column, group, meaning))
                self._apply_status(flows[-1])
        return flows

    def _apply_status(self, flow: Flow) -> None:
        """A blank beside the status "no consumption" is a measured zero."""
        blank = np.flatnonzero(np.isnan(flow.register.values))
        for column in self._columns if blank.size and self._wide_cells is None else []:
            if column.kind == "text" and column.says(words.QUALITY):
                cells = self._cells(column, flow.group.rows[blank])
                codes, firsts = cells.codes()
                zeros = [
                    code
                    for code, row in enumerate(firsts[:50])
                    if words.NO_FLOW.search(fold(cells.text(row)))
                ]
                flow.register.values[blank[np.isin(codes, zeros)]] = 0

    def kept(self, has_flows: bool) -> list[Register]:
        """The other numeric columns, where the table is plain or the caller asks for them."""
        flows = {column for (column, _), each in self._meanings.items() if each.role not in _NO_FLOW_ROLES}
        is_plain = not has_flows or (
            not self._labels.used
            and all(is_machine_name(each.header) or is_channel_name(each.words) for each in flows)
            and self._source.facts["format"] == "table"
        )
        registers, ignored = [], []
        for (column, number), meaning in self._meanings.items():
            group = self._groups[number]
            is_unwanted = meaning.role in ("gas", "other") and (
                has_flows
                or not is_machine_name(column.header)
                or bool(group.labels)
                or self._preamble.role == "gas"
            )
            is_also_kept = (
                column in flows
                and is_machine_name(column.header)
                and not meaning.is_chosen
                and (meaning.unit is UNITS["mw"] or not meaning.word)
                and not group.labels
            )
            is_kept = meaning.role == "keep" and meaning.is_chosen
            is_kept |= is_plain and (
                is_also_kept
                or (
                    meaning.role in _NO_FLOW_ROLES
                    and meaning.role != "ignore"
                    and not is_unwanted
                    and not (self.has_gas and not has_flows and group.labels)
                )
            )
            if not is_kept:
                ignored += [column.index + 1] * (column not in flows)
                continue
            if (
                not has_flows
                and not meaning.role
                and meaning.unit
                and not meaning.unit.is_power
                and not is_machine_name(column.header)
            ):
                raise which_channel(column.name, "is energy, but its header does not say of what")
            registers.append((self._register(column, group, Meaning("keep")), column, group))
        self._source.facts["ignored_columns"] = sorted(
            {*ignored, *self._source.facts.get("ignored_columns", [])}
        )
        return kept_registers(registers)


def _repeated_share(seconds: Ints) -> float:
    return float(np.mean(np.diff(np.sort(seconds, kind="stable")) == 0)) if seconds.size > 1 else 0.0
