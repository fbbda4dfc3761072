"""Read one table: its stamps, its row labels and its columns of numbers."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.errors import InputError
from sizing.core.messages import refusal
from sizing.meters.limits import MOST_VALUES, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Cells, rows_by_code
from sizing.meters.parse.dates import DAY_SECONDS
from sizing.meters.parse.numbers import SAMPLE_CELLS, find_decimal_mark, read_numbers
from sizing.meters.parse.vocabulary import fold
from sizing.meters.refusals import NotMeterDataError
from sizing.meters.registers import Register, Source, distinct, quoted, usual_spacing
from sizing.meters.table.column_meanings import ColumnMeanings, Run, chosen_column, holds_values, is_ignored
from sizing.meters.table.columns import Column, describe_columns
from sizing.meters.table.evidence.flows import Flow
from sizing.meters.table.evidence.meter_side import setting_of
from sizing.meters.table.evidence.stamp_side import stamp_side
from sizing.meters.table.layout import Table
from sizing.meters.table.meaning import meaning_of
from sizing.meters.table.row_labels import Group, Labels
from sizing.meters.table.stamps.day_intervals import Slots
from sizing.meters.table.stamps.interval_bounds import OPEN_TO_EVIDENCE, are_totals
from sizing.meters.table.stamps.timestamps import StampReader
from sizing.meters.table.wide_tables import unfold

_MOST_UNLABELLED_SERIES, _STRIDE = 8, 16


def _title(run: Run) -> str:
    """A name such as `#3@4f09c1` tells a person nothing."""
    said = " ".join(filter(None, (run.group.meter, run.group.name, run.column.name)))
    return quoted(said) if run.name == run.address else ""


class TableReader:
    def __init__(self, table: Table, slots: Slots | None, in_blocks: list[int], source: Source) -> None:
        self._table, self._source = table, source
        source.facts["layout"] = "wide" if slots else "long"
        columns = describe_columns(table, in_blocks)
        self.ignored = [each for each in columns if is_ignored(each, source)]
        source.account.ignored += [(source.number, f"#{each.index + 1}") for each in self.ignored]
        self._columns = [each for each in columns if each not in self.ignored]
        if not self._columns:
            raise refusal("file", "no_dates", "no column holds dates; add one", kind=NotMeterDataError)
        stamps = StampReader(self._columns, source)
        days = stamps.days() if slots else None
        self._unfolded = unfold(table, slots, days, source) if slots and days is not None else None
        self._times = self._unfolded.times if self._unfolded else stamps.times()
        self._is_typical_year = stamps.is_typical_year
        others = [each for each in self._columns if each not in stamps.used]
        labels = Labels([each for each in others if not chosen_column(each, source)], source)
        groups = self._groups(labels, self._instants() if days is None else days)
        values = [each for each in others if each not in labels.used and holds_values(each, source)]
        values = [self._slots_as_column(slots)] if slots else values
        groups = groups if slots else [each for group in groups for each in self._series_in(group, values)]
        self.setting = setting_of(self._columns, values, labels.has_site_id)
        self.is_bare = not labels.used
        is_from_a_meter = self.setting.is_utility or bool(slots or labels.meanings)
        meanings = ColumnMeanings(values, labels, is_from_a_meter, self.setting.is_known_by_number, source)
        self.runs = meanings.runs(groups, self._shares_times(groups))
        self._has_side_from_readings = False
        self._faults: dict[str, InputError] = {}
        self._values: dict[tuple[Column, int], Floats] = {}

    @property
    def is_daily(self) -> bool:
        lengths = self._times.length_minutes
        step = usual_spacing(self._times.seconds) if lengths is None else 60 * lengths.min()
        return bool(step >= DAY_SECONDS - 3600)

    def _instants(self) -> Ints:
        offsets = self._times.offset_minutes
        return self._times.seconds if offsets is None else self._times.seconds - 60 * offsets

    def _slots_as_column(self, slots: Slots) -> Column:
        assert self._unfolded
        meaning = meaning_of(fold(slots.words))
        said = fold(slots.words) if meaning.is_flow or meaning.unit or slots.name != "*" else ""
        sample = self._unfolded.cells.sample().texts()
        return Column(self._table, slots.columns[0], slots.name, said, "number", sample, is_block=True)

    def _groups(self, labels: Labels, stamps: Ints) -> list[Group]:
        groups = labels.groups(stamps)
        if self._table.meter:
            groups = [replace(each, meter=each.meter or self._table.meter) for each in groups]
        if self._unfolded:
            groups = [
                replace(each, rows=np.flatnonzero(np.isin(self._unfolded.rows, each.rows))) for each in groups
            ]
        elif (is_total := are_totals(self._times, [each.rows for each in groups])).any():
            groups = [replace(each, rows=each.rows[~is_total[each.rows]]) for each in groups]
            self._source.account.note(
                f"{int(is_total.sum())} rows of totals over longer periods were left out."
            )
        return [each for each in groups if each.rows.size]

    def _series_in(self, group: Group, values: list[Column]) -> list[Group]:
        """Number the series in rows that give nearly every time again, with other readings and no label."""
        if (
            group.rows.size == self._times.seconds.size
            and (np.diff(self._times.seconds[::_STRIDE]) > 0).all()
            and distinct(self._times.seconds[:_STRIDE]).size == min(_STRIDE, group.rows.size)
        ):
            return [group]
        stamps = self._instants()[group.rows]
        different = distinct(stamps)
        if not (values and 1.9 < stamps.size / different.size <= _MOST_UNLABELLED_SERIES):
            return [group]
        order = np.argsort(stamps, kind="stable")
        turns = np.empty(stamps.size, np.int64)
        turns[order] = np.arange(stamps.size) - np.searchsorted(stamps[order], stamps[order])
        seconds = np.flatnonzero(turns[order] == 1)
        codes = [
            self._cells(column, group.rows[order]).codes()[0] for column in values[:_MOST_UNLABELLED_SERIES]
        ]
        differs = np.any([each[seconds] != each[seconds - 1] for each in codes], axis=0)
        # A clock of twelve hours repeats its times too, a day may be corrected, and so may an hour in autumn.
        count = round(stamps.size / different.size)
        if (
            differs.mean() < 0.2
            or distinct(different // 3600 % 24).size <= 13
            or np.ptp(different) <= DAY_SECONDS
        ):
            return [group]
        # Every series has the repeated hour, so there a row's turn goes by the pattern of the others.
        sizes = np.diff(np.searchsorted(stamps[order], different), append=stamps.size)
        is_interleaved = np.median(np.diff(order)[seconds - 1]) < 2 * _MOST_UNLABELLED_SERIES
        turns[order] = (
            turns[order] % count
            if is_interleaved
            else turns[order] * count // np.repeat(sizes.clip(count), sizes)
        )
        return [
            replace(group, rows=group.rows[rows], others=(*group.others, f"series {number}"))
            for number, rows in enumerate(rows_by_code(turns), 1)
        ]

    def _shares_times(self, groups: list[Group]) -> bool:
        count = sum(each.rows.size for each in groups)
        return len(groups) > 1 and distinct(self._times.seconds).size < 0.95 * count

    def _cells(self, column: Column, rows: Ints) -> Cells:
        if self._unfolded:
            return self._unfolded.cells.take(rows)
        return self._table.sheet.column(column.index, self._table.rows[rows])

    @cached_property
    def _decimal(self) -> str:
        """Costs and other columns that are not kept still show how the file writes numbers."""
        count = self._times.seconds.size
        rows = np.linspace(0, count - 1, min(count, SAMPLE_CELLS)).round().astype(np.int64)
        samples = [self._cells(column, rows) for column in dict.fromkeys(run.column for run in self.runs)]
        mark = find_decimal_mark(samples, self._table.sheet.separator, self._source)
        self._source.facts["decimal"] = "comma" if mark == "," else "point"
        return mark

    def registers(self, runs: list[Run]) -> list[Register]:
        check_limit(sum(run.group.rows.size for run in runs), MOST_VALUES, "readings in all")
        return [self._register(run) for run in runs]

    def _register(self, run: Run) -> Register:
        column, rows, meaning = run.column, run.group.rows, run.meaning
        values = self._read(run)
        times = self._times if rows.size == self._times.seconds.size else self._times.take(rows)
        opening = int(times.seconds.argmin())
        may_open = self._has_side_from_readings or not times.seconds[opening] % DAY_SECONDS
        if times.marks_end and may_open and np.isnan(values[opening]):
            # That row only opens the record, and ends no interval of it.
            others = np.arange(values.size) != opening if values.size > 2 else slice(None)
            times, values = times.take(others), values[others]
        return Register(
            meaning.role,
            times,
            values,
            meaning.unit,
            {"column": column.index + 1} | ({"word": meaning.word} if meaning.word else {}),
            meter="" if meaning.joins_meters else run.group.meter,
            name=run.name,
            title=_title(run),
            addresses=(run.address,),
            file_number=self._source.number,
            is_chosen=meaning.is_chosen,
            typical_year=self._is_typical_year,
        )

    def _read(self, run: Run) -> Floats:
        rows = run.group.rows
        if (key := (run.column, int(rows[0]))) not in self._values:
            name = "an interval" if self._unfolded else quoted(run.column.name)
            values = read_numbers(self._cells(run.column, rows), self._decimal, name, run.meaning.unit)
            if run.meaning.is_flow and not self._unfolded:
                self._apply_status(values, rows)
            self._values[key] = values
        return self._values[key]

    def _apply_status(self, values: Floats, rows: Ints) -> None:
        """A blank beside the status "no consumption" is a measured zero."""
        blank = np.flatnonzero(np.isnan(values))
        for column in self._columns:
            if blank.size and column.kind == "text" and column.says(words.QUALITY):
                cells = self._cells(column, rows[blank])
                codes, firsts = cells.codes()
                says_zero = [words.NO_FLOW.search(fold(text)) for text in cells.take(firsts[:50]).texts()]
                values[blank[np.isin(codes, np.flatnonzero([bool(each) for each in says_zero]))]] = 0

    def is_readable(self, run: Run) -> bool:
        """False for a column of codes, only some of which are numbers."""
        try:
            self._read(run)
        except InputError as error:
            if error.choices:
                raise
            self._faults[run.address] = error.with_traceback(None)
            return False
        return True

    def set_aside_unreadable(self, wanted: list[Run]) -> None:
        """Leave out those of these runs that have a bad cell, and say so."""
        for run in wanted:
            if run in self.runs and not self.is_readable(run):
                self.runs.remove(run)
                self.ignored.append(run.column)
                part, is_harmless = (
                    f"Column {run.column.index + 1}",
                    not (run.meaning.is_flow or run.meaning.unit),
                )
                self._source.account.set_aside(part, self._faults[run.address], is_harmless)

    def flows(self, runs: list[Run], series: list[Run]) -> list[Flow]:
        """`series` are the runs that are kept under their own names."""
        zone, named = self._source.options.timezone, set() if self._unfolded else set(series)
        return [
            Flow(run.column, run.group, run.meaning, run.name, run.address, register, zone, run in named)
            for run, register in zip(runs, self.registers(runs), strict=True)
        ]

    def settle_stamps(self, runs: list[Run]) -> None:
        """Where neither the caller nor a header says which end of its interval a stamp marks."""
        facts = self._source.facts
        if runs and self._times.length_minutes is None and facts.get("stamps_known_from") in OPEN_TO_EVIDENCE:
            side = stamp_side(self.flows(runs, []), facts["stamps_known_from"] == "assumption")
            if side:
                facts.update(stamps="end" if side.marks_end else "start", stamps_known_from=side.ground)
                self._times = replace(self._times, marks_end=side.marks_end)
                self._has_side_from_readings = True
