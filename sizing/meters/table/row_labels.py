"""Columns that say what a row is about: its meter, its direction or register, and its unit."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sizing.core.arrays import Ints
from sizing.meters.limits import MOST_REGISTERS, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import rows_by_code
from sizing.meters.parse.numbers import is_no_reading
from sizing.meters.parse.vocabulary import fold
from sizing.meters.refusals import MOST_METERS_LISTED, which_meter
from sizing.meters.registers import Source, distinct
from sizing.meters.table.columns import Column
from sizing.meters.units import UNITS, Unit, unit_in

# The Australian market's name for a meter's stream: E from the grid, B to it, K and Q reactive.
SUFFIX = re.compile(r"(?:^|[:#_ -])([EBKQ][1-9])$", re.IGNORECASE)
_SUFFIX_AFTER_METER = re.compile(r"[:#][EBKQ][1-9]$", re.IGNORECASE)
_HOLDS_SUFFIXES = re.compile(r"suffix|regist|channel|stream|meter|nmi")

_OBIS = re.compile(r"(?:\d-\d+:)?[12]\.(?:[4-9]|29)\.\d(?:\*\d+| .{1,8})?")
_MOST_LABELS, _LONGEST_CODE = 60, 4
# More than the hours that come twice when clocks go back.
_LEAST_REPEATED_SHARE, _PLAINLY_REPEATED_SHARE = 0.05, 0.25


@dataclass(frozen=True)
class Group:
    """The rows that share all their labels."""

    rows: Ints
    labels: tuple[str, ...] = ()
    """Those that say what was measured."""
    others: tuple[str, ...] = ()
    """Those that only tell it from other groups."""
    meter: str = ""
    place: str = ""
    """A public point on the grid."""
    suffix: str = ""
    is_entity: bool = False
    is_private: bool = False
    """Its labels may be names or addresses."""

    @property
    def name(self) -> str:
        return " ".join(self.labels + self.others)


class Labels:
    def __init__(self, columns: list[Column], source: Source) -> None:
        self._source = source
        spare = [each for each in columns if each.kind in ("text", "number") and not unit_in(each.words)]
        named = [each for each in spare if each.kind == "text" or not words.role_in(each.words)[0]]
        ids = [each for each in named if not each.says(words.ANY_READING)]
        self.meters = [each for each in ids if each.says(words.SITE_ID)]
        self.has_site_id = bool(self.meters)
        self.meters += [each for each in ids if each.says(words.METER_ID) and each not in self.meters]
        self.places = [each for each in named if words.GRID_POINT.fullmatch(each.words)]
        self.units_beside = {each.index - 1: unit for each in columns if (unit := _only_unit(each))}
        """The unit of the column to the left of each that holds nothing but one."""
        spare = [
            each for each in named if each not in self.meters + self.places and not each.says(words.QUALITY)
        ]
        by_content = [each for each in columns if each not in self.meters and _holds_units_or_codes(each)]
        self.meanings = [each for each in spare if _gives_meaning(each)]
        plans = [each for each in spare if each.says(words.PLAN)]
        self.has_misleading_plan = any(words.NOT_A_FLOW.search(fold(each.sample[0])) for each in plans)
        """A tariff's name, such as "Fixed Price 12", reads as if the rows were prices."""
        self.are_found_by_content = not set(by_content) <= set(self.meanings)
        self.meanings = [each for each in columns if each in self.meanings or each in by_content]
        if len(self.units_beside) > 1:  # each is of its own neighbour, and not of the row
            self.meanings = [each for each in self.meanings if each.index - 1 not in self.units_beside]
        spare = [each for each in spare if each not in by_content]
        self._spare = [
            each
            for each in spare
            if each not in self.meanings and _may_be_labels(each) and not each.says(words.PERSONAL)
        ]
        self._private = [
            each
            for each in named
            if each.kind == "text"
            and each not in self._spare + self.meters + self.meanings
            and each.says(words.PERSONAL)
        ]
        self.used = {*self.meters, *self.places, *self.meanings}

    def groups(self, stamps: Ints) -> list[Group]:
        """`stamps` has each row's time, or its day if a row holds a day."""
        rows = self._rows_of_meter(stamps.size)
        suffixed = [each for each in self.meters[1:] if any(map(SUFFIX.search, each.sample))]
        remarks = [each for each in self.meanings if self._is_remark(each)]
        columns = [
            each
            for each in (*self.meters[:1], *suffixed, *self.places, *self.meanings)
            if each not in remarks
        ]
        combined = np.zeros(rows.size, np.int64)
        for column in columns:
            combined = _split_by(column, rows, combined)
        for column in remarks:  # they count only if they tell apart rows of the same time
            split = _split_by(column, rows, combined)
            if (
                _repeats(stamps[rows], split)
                <= _repeats(stamps[rows], combined) / 2
                > _LEAST_REPEATED_SHARE * rows.size
            ):
                columns, combined = [*columns, column], split
        spare, combined = self._registers_among(self._spare, rows, stamps[rows], combined)
        if not spare:  # such as devices' names, which are never kept as the names of channels
            spare, combined = self._registers_among(self._private, rows, stamps[rows], combined)
        self.used.update(each for each in spare if each.kind == "number")
        if not columns + spare:
            return [Group(rows)]
        check_limit(int(combined.max()) + 1, MOST_REGISTERS, "registers", "upload one site at a time")
        groups = [self._group(rows[part], columns + spare, spare) for part in rows_by_code(combined)]
        if (asked := self._source.options.meter) and spare and not self.meters + self.places:
            return [each for each in groups if each.name.casefold() == asked.strip().casefold()] or groups
        return groups

    def _is_remark(self, column: Column) -> bool:
        """Its texts vary, but name no flow, unit or code, and the caller has named none of them."""
        labels, rules = set(column.sample), " ".join(self._source.options.columns).casefold()
        return (
            len(labels) > 1
            and not column.says(words.ENTITY)
            and not any(
                len(each) <= _LONGEST_CODE
                or each.casefold() in rules
                or SUFFIX.search(each)
                or _names_something(fold(each))
                for each in labels
            )
        )

    def _registers_among(
        self, spare: list[Column], rows: Ints, stamps: Ints, combined: Ints
    ) -> tuple[list[Column], Ints]:
        """Labels that tell apart rows of the same time are registers, whatever their header."""
        if not spare or (before := _repeats(stamps, combined)) <= _LEAST_REPEATED_SHARE * rows.size:
            return [], combined
        spare = [each for each in spare if each.cells().codes()[1].size <= _MOST_LABELS]
        left, split = before, combined
        while left and spare:
            trials = [_split_by(each, rows, split) for each in spare]
            best = min(trials, key=lambda codes: (_repeats(stamps, codes), codes.max()))
            if _repeats(stamps, best) > left / 2:
                break
            left, split = _repeats(stamps, best), best
        # Except in a meter's own table, a few days that come again under another word are corrections.
        is_throughout = all(np.ptp(stamps[part]) >= np.ptp(stamps) / 2 for part in rows_by_code(split))
        if left == before or not (
            before > _PLAINLY_REPEATED_SHARE * rows.size or is_throughout or self.meters
        ):
            return [], combined
        telling = [each for each in spare if _split_by(each, rows, split).max() == split.max()]
        words_only = [each for each in telling if each.kind == "text"]
        if any(len(set(each.sample)) > 1 for each in words_only):
            return words_only, split
        return words_only + [
            each for each in telling if each.kind == "number" and len(set(each.sample)) > 1
        ], split

    def _group(self, rows: Ints, columns: list[Column], spare: list[Column]) -> Group:
        table = columns[0].table
        text = {each: table.sheet.column(each.index, table.rows[rows[:1]]).text(0) for each in columns}
        has_nmi = any("nmi" in each.words for each in self.meters)
        holders = [each for each in columns if has_nmi or _HOLDS_SUFFIXES.search(each.words)]
        # A meter may well be called B2; only after its number is that a suffix.
        holders = [
            each for each in holders if each not in self.meters or _SUFFIX_AFTER_METER.search(text[each])
        ]
        suffix = next(filter(None, (SUFFIX.search(text[each]) for each in holders)), None)
        return Group(
            rows,
            tuple(text[each] for each in self.meanings if text.get(each)),
            tuple(text[each] for each in spare if text[each]),
            _SUFFIX_AFTER_METER.sub("", text[self.meters[0]]) if self.meters else "",
            " ".join(text[each] for each in self.places if not self._source.options.meter),
            suffix[1].upper() if suffix else "",
            any(each.says(words.ENTITY) for each in self.meanings),
            any(each in self._private for each in spare),
        )

    def _rows_of_meter(self, row_count: int) -> Ints:
        asked, columns = self._source.options.meter, self.meters + self.places
        if not columns:
            return np.arange(row_count)
        for column in columns if asked else []:
            codes, names = _distinct(column)
            matching = [
                code for code, name in enumerate(names) if name.casefold() == str(asked).strip().casefold()
            ]
            if matching:
                return np.flatnonzero(np.isin(codes, matching))
        names = _distinct(columns[0])[1]
        if asked or len(set(names)) > MOST_METERS_LISTED:
            raise which_meter(names, asked)
        return np.arange(row_count)


def _names_something(label: str) -> bool:
    kinds = (words.GAS, words.OTHER_QUANTITY, words.NOT_A_FLOW, words.BATTERY, words.OWN_USE)
    return bool(words.role_in(label)[0] or unit_in(label) or any(each.search(label) for each in kinds))


def _split_by(column: Column, rows: Ints, combined: Ints) -> Ints:
    codes, firsts = column.cells().codes()
    return pd.factorize(combined * firsts.size + codes[rows])[0].astype(np.int64)


def _repeats(stamps: Ints, codes: Ints) -> int:
    """How many rows have the time and the code of another."""
    return stamps.size - distinct(stamps * (int(codes.max()) + 1) + codes).size


def _may_be_labels(column: Column) -> bool:
    is_code = (
        all(text.isdigit() and len(text) <= 2 for text in column.sample) and len(set(column.sample)) <= 4
    )
    return column.kind == "text" or (is_code and not column.says(words.ANY_READING))


def _only_unit(column: Column) -> Unit | None:
    if column.kind != "text" or column.sample[0].lower() not in UNITS:
        return None
    cells = column.cells()
    texts = {
        text.lower()
        for text in cells.take(cells.codes()[1][:_MOST_LABELS]).texts()
        if not is_no_reading(text)
    }
    return (
        UNITS[texts.pop()]
        if len(texts) == 1 and (column.says(words.UNIT_COLUMN) or _holds_units_or_codes(column))
        else None
    )


def _holds_units_or_codes(column: Column) -> bool:
    """A lone W may be a compass point or a flag."""
    texts = {text.lower() for text in column.sample}
    units = texts & UNITS.keys() - {"w"}
    is_units = bool(units) and len(texts) <= 2 * len(units) + 1 and not words.role_in(column.words)[0]
    return is_units or (bool(texts) and all(map(_OBIS.fullmatch, texts)))


def _distinct(column: Column) -> tuple[Ints, list[str]]:
    cells = column.cells()
    codes, firsts = cells.codes()
    return codes, [_SUFFIX_AFTER_METER.sub("", cells.text(row)) for row in firsts[:100_000]]


def _gives_meaning(column: Column) -> bool:
    if column.says(words.PLAN):
        return False
    if column.says(words.ENTITY) or words.UNIT_COLUMN.search(column.words):
        return column.kind == "text"
    if column.kind == "number":
        is_register = re.fullmatch(
            r"(register|tariff?|tarief|obis|channel)( (id|code|number|no))?", column.words
        )
        return bool(is_register) and all(re.fullmatch(r"\d{1,3}|\d\.\d+\.\d", text) for text in column.sample)
    labels = {fold(text) for text in column.sample}
    known = sum(
        bool(words.role_in(label)[0] or words.GAS.search(label) or label in words.ROLE_CODES)
        for label in labels
    )
    is_personal = column.says(words.PERSONAL) and not column.says(words.REGISTER)
    is_telling = (column.says(words.REGISTER) and (known or column.words != "description")) or known > len(
        labels
    ) / 2
    return bool(is_telling) and not is_personal and column.cells().codes()[1].size <= _MOST_LABELS
