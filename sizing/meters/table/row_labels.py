"""Columns that say what a row is about: its meter, its direction or register, and its unit."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sizing.core.arrays import Ints
from sizing.meters.limits import MOST_REGISTERS, check_limit
from sizing.meters.meter_choice import MOST_METERS_LISTED, which_meter
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import rows_by_code
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import Source
from sizing.meters.table.columns import Column
from sizing.meters.units import unit_in

# The Australian market's name for a meter's stream: E from the grid, B to it, K and Q reactive.
SUFFIX = re.compile(r"(?:^|[:#_ -])([EBKQ][1-9])$", re.IGNORECASE)
_SUFFIX_AFTER_METER = re.compile(r"[:#][EBKQ][1-9]$", re.IGNORECASE)
_HOLDS_SUFFIXES = re.compile(r"suffix|regist|channel|stream|meter|nmi")

_MOST_LABELS = 60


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
        spare = [
            each for each in named if each not in self.meters + self.places and not each.says(words.QUALITY)
        ]
        self.meanings = [each for each in spare if _gives_meaning(each)]
        self._spare = [
            each
            for each in spare
            if each not in self.meanings and each.kind == "text" and not each.says(words.PERSONAL)
        ]
        self.has_spare = bool(self._spare)
        self.used = {*self.meters, *self.places, *self.meanings}

    def groups(self, row_count: int, with_spare: bool) -> list[Group]:
        """`with_spare` also splits by text columns of no known meaning."""
        rows = self._rows_of_meter(row_count)
        spare = [each for each in self._spare if with_spare and each.cells().codes()[1].size <= _MOST_LABELS]
        suffixed = [each for each in self.meters[1:] if any(map(SUFFIX.search, each.sample))]
        columns = [*self.meters[:1], *suffixed, *self.places, *self.meanings, *spare]
        if not columns:
            return [Group(rows)]
        combined = np.zeros(rows.size, np.int64)
        for column in columns:
            codes, firsts = column.cells().codes()
            combined = pd.factorize(combined * firsts.size + codes[rows])[0].astype(np.int64)
        check_limit(int(combined.max()) + 1, MOST_REGISTERS, "registers", "upload one site at a time")
        return [self._group(rows[part], columns, spare) for part in rows_by_code(combined)]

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
            tuple(text[each] for each in self.meanings if text[each]),
            tuple(text[each] for each in spare if text[each]),
            _SUFFIX_AFTER_METER.sub("", text[self.meters[0]]) if self.meters else "",
            " ".join(text[each] for each in self.places if not self._source.options.meter),
            suffix[1].upper() if suffix else "",
            any(each.says(words.ENTITY) for each in self.meanings),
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


def _distinct(column: Column) -> tuple[Ints, list[str]]:
    cells = column.cells()
    codes, firsts = cells.codes()
    return codes, [_SUFFIX_AFTER_METER.sub("", cells.text(row)) for row in firsts[:100_000]]


def _gives_meaning(column: Column) -> bool:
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
