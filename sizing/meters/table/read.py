"""The one reader of tables: every utility's and portal's CSV goes through here."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.meters.limits import MOST_REGISTERS, MOST_VALUES, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Cells, Sheet
from sizing.meters.parse.numbers import SAMPLE_CELLS, find_decimal_mark, read_numbers
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import NotMeterDataError, Register, Source, quoted
from sizing.meters.table.column_meanings import ColumnMeanings, Run, chosen_column, holds_values, is_ignored
from sizing.meters.table.columns import Column, describe_columns
from sizing.meters.table.day_intervals import Slots, slot_blocks
from sizing.meters.table.energy_columns import settle_flows
from sizing.meters.table.layout import Table, find_tables
from sizing.meters.table.meaning import is_machine_name, meaning_of
from sizing.meters.table.meter_side import Setting
from sizing.meters.table.plain_columns import kept_registers, runs_to_keep
from sizing.meters.table.redundant_columns import Flow
from sizing.meters.table.row_labels import Group, Labels
from sizing.meters.table.timestamps import StampReader
from sizing.meters.table.unknown_columns import check_unknown
from sizing.meters.table.wide_tables import blocks_to_read, unfold
from sizing.meters.units import unit_in


def read_tables(sheet: Sheet, source: Source) -> list[Register]:
    source.facts.update(format="table", separator=sheet.separator, ignored_columns=[])
    readers = [reader for table in find_tables(sheet, source) for reader in _readers(table, source)]
    flows = [flow for reader in readers for flow in reader.flows()]
    check_limit(len(flows), MOST_REGISTERS, "registers", "upload one site at a time")
    setting = Setting(
        is_utility=any(reader.is_utility for reader in readers),
        is_portal=any(reader.is_portal for reader in readers),
        has_site_id=any(reader.has_site_id for reader in readers),
    )
    registers = settle_flows(flows, setting, source)
    for reader in readers if flows else []:
        reader.check_unknown({each.role for each in registers})
    registers += [each for reader in readers for each in reader.kept(bool(flows))]
    if registers:
        return registers
    if any(run.meaning.role == "gas" for reader in readers for run in reader.runs):
        raise NotMeterDataError("file", "it holds gas readings; download the electricity meter's file")
    raise NotMeterDataError(
        "file", "no readings of electricity; give a column such as load_kwh, or name one with `columns`"
    )


def _readers(table: Table, source: Source) -> "list[_TableReader]":
    blocks = slot_blocks(table.headers)
    in_blocks = [column for block in blocks for column in block.columns]
    readers = [_TableReader(table, block, in_blocks, source) for block in blocks_to_read(blocks)]
    return readers or [_TableReader(table, None, [], source)]


class _TableReader:
    def __init__(self, table: Table, slots: Slots | None, in_blocks: list[int], source: Source) -> None:
        self._table, self._source = table, source
        source.facts["layout"] = "wide" if slots else "long"
        columns = describe_columns(table, in_blocks)
        self._ignored = [each for each in columns if is_ignored(each, source)]
        self._columns = [each for each in columns if each not in self._ignored]
        if not self._columns:
            raise NotMeterDataError("file", "no column holds dates; add one")
        stamps = StampReader(self._columns, source)
        self._unfolded = unfold(table, slots, stamps.days(), source) if slots else None
        self._times = self._unfolded.times if self._unfolded else stamps.times()
        self._is_typical_year = stamps.is_typical_year
        others = [each for each in self._columns if each not in stamps.used]
        self._labels = Labels([each for each in others if not chosen_column(each, source)], source)
        values = [each for each in others if each not in self._labels.used and holds_values(each, source)]
        values = [self._slots_as_column(slots)] if slots else values
        self._read_setting(values)
        is_from_a_meter = self.is_utility or bool(slots or self._labels.meanings)
        self.runs = ColumnMeanings(values, is_from_a_meter, source).runs(self._groups())

    def _slots_as_column(self, slots: Slots) -> Column:
        assert self._unfolded
        meaning = meaning_of(fold(slots.words))
        said = fold(slots.words) if meaning.is_flow or meaning.unit or slots.name != "*" else ""
        return Column(
            self._table, slots.columns[0], slots.name, said, "number", self._unfolded.cells.sample().texts()
        )

    def _read_setting(self, values: list[Column]) -> None:
        preamble = [fold(cell[:200]) for row in self._table.preamble for cell in row if cell]
        said = preamble + [each.words for each in self._columns]
        has_storage = any(meaning_of(each.words).role == "storage" for each in values)
        self.has_site_id = self._labels.has_site_id
        self.is_portal = not self.has_site_id and (has_storage or any(map(words.PORTAL.search, said)))
        names = (words.SITE_ID, words.METER_ID, words.ACCOUNT)
        self.is_utility = not self.is_portal and any(
            each.search(text) and not words.ANY_SERIAL.fullmatch(text) for each in names for text in said
        )
        if any("pvwatts" in each.replace(" ", "") for each in preamble):
            self._source.facts["format"] = "pvwatts"

    def _groups(self) -> list[Group]:
        groups = self._split(with_spare=False)
        if self._labels.has_spare and any(_repeats_often(self._times.seconds[each.rows]) for each in groups):
            return self._split(with_spare=True)
        return groups

    def _split(self, with_spare: bool) -> list[Group]:
        groups = self._labels.groups(self._table.rows.size, with_spare)
        if self._unfolded:
            groups = [
                replace(each, rows=np.flatnonzero(np.isin(self._unfolded.rows, each.rows))) for each in groups
            ]
        return [each for each in groups if each.rows.size]

    def _cells(self, column: Column, rows: Ints) -> Cells:
        if self._unfolded:
            return self._unfolded.cells.take(rows)
        return self._table.sheet.column(column.index, self._table.rows[rows])

    @cached_property
    def _decimal(self) -> str:
        """Costs and other columns that are not kept still show how the file writes numbers."""
        count = self._times.seconds.size
        rows = np.unique(np.linspace(0, count - 1, min(count, SAMPLE_CELLS)).astype(np.int64))
        samples = [self._cells(column, rows) for column in dict.fromkeys(run.column for run in self.runs)]
        mark = find_decimal_mark(samples, self._table.sheet.separator, self._source)
        self._source.facts["decimal"] = "comma" if mark == "," else "point"
        return mark

    def _registers(self, runs: list[Run]) -> list[Register]:
        check_limit(sum(run.group.rows.size for run in runs), MOST_VALUES, "readings in all")
        return [self._register(run) for run in runs]

    def _register(self, run: Run) -> Register:
        column, rows, meaning = run.column, run.group.rows, run.meaning
        name = "an interval" if self._unfolded else quoted(column.name)
        values = read_numbers(self._cells(column, rows), self._decimal, name, meaning.unit)
        if meaning.is_flow and not self._unfolded:
            self._apply_status(values, rows)
        return Register(
            meaning.role,
            self._times if rows.size == self._times.seconds.size else self._times.take(rows),
            values,
            meaning.unit,
            {"column": column.index + 1} | ({"word": meaning.word} if meaning.word else {}),
            meter=run.group.meter,
            name=column.name,
            is_chosen=meaning.is_chosen,
            typical_year=self._is_typical_year,
        )

    def _apply_status(self, values: Floats, rows: Ints) -> None:
        """A blank beside the status "no consumption" is a measured zero."""
        blank = np.flatnonzero(np.isnan(values))
        for column in self._columns:
            if blank.size and column.kind == "text" and column.says(words.QUALITY):
                cells = self._cells(column, rows[blank])
                codes, firsts = cells.codes()
                says_zero = [words.NO_FLOW.search(fold(text)) for text in cells.take(firsts[:50]).texts()]
                values[blank[np.isin(codes, np.flatnonzero([bool(each) for each in says_zero]))]] = 0

    def flows(self) -> list[Flow]:
        """The readings of electrical energy."""
        runs = [run for run in self.runs if run.meaning.is_flow]
        return [
            Flow(run.column, run.group, run.meaning, each)
            for run, each in zip(runs, self._registers(runs), strict=True)
        ]

    def check_unknown(self, roles: set[str]) -> None:
        """A plain table's own channels, such as `wind_kwh`, are kept by name and need no meaning."""
        kept = self._runs_to_keep(has_flows=True)
        runs = [
            run
            for run in self.runs
            if not run.meaning.role
            and not (run in kept and is_machine_name(run.column.header) and not self._unfolded)
        ]
        states_units = any(unit_in(run.column.words) for run in self.runs if run.meaning.is_flow)
        check_unknown(runs, roles, states_units, self._register, self._source)

    def _runs_to_keep(self, has_flows: bool) -> list[Run]:
        is_bare = not self._labels.used and self._source.facts["format"] == "table"
        return runs_to_keep(self.runs, has_flows, is_bare)

    def kept(self, has_flows: bool) -> list[Register]:
        """The other numeric columns, where the table is plain or the caller asks for them."""
        runs = self._runs_to_keep(has_flows)
        used = {run.column for run in self.runs if run.meaning.is_flow} | {run.column for run in runs}
        ignored = {run.column.index + 1 for run in self.runs if run.column not in used}
        ignored |= {column.index + 1 for column in self._ignored}
        self._source.facts["ignored_columns"] = sorted({*ignored, *self._source.facts["ignored_columns"]})
        if left_out := sum(
            run.group.rows.size
            for run in self.runs
            if run.column in used and not run.meaning.is_flow and run not in runs
        ):
            self._source.account.note(
                f"{left_out} readings labelled as something other than energy were left out."
            )
        return kept_registers(runs, self._registers(runs))


def _repeats_often(seconds: Ints) -> bool:
    return bool(np.count_nonzero(np.diff(np.sort(seconds, kind="stable")) == 0) > seconds.size / 4)
