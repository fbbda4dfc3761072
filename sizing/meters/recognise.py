"""Recognise each uploaded file by its content, and pass it to its format's reader."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

import numpy as np

from sizing.core.errors import InputError, LimitError
from sizing.core.messages import note, refusal
from sizing.meters.assemble.negative_readings import settle_signs, without_spare_net
from sizing.meters.formats.entsoe_xml import is_entsoe_xml, read_entsoe_xml
from sizing.meters.formats.epw import is_epw, read_epw
from sizing.meters.formats.green_button import read_green_button
from sizing.meters.formats.json_tables import by_entry, json_as_table, parse_json
from sizing.meters.formats.nem12 import is_nem, read_nem12, without_superseded_days
from sizing.meters.formats.portal_fields import is_tesla_table, table_as_records
from sizing.meters.formats.price_tables import (
    is_market_table,
    is_midas_table,
    read_market_table,
    read_midas_table,
)
from sizing.meters.formats.prices import read_price_json
from sizing.meters.formats.pvgis import is_pvgis_json, pvgis_header_row, pvgis_json_as_csv, read_pvgis
from sizing.meters.formats.sdat import is_sdat, read_sdat
from sizing.meters.limits import MOST_VALUES, check_limit
from sizing.meters.options import ReadOptions, parse_rule
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.dates import DAY_SECONDS, OpenDateOrderError
from sizing.meters.questions import OpenColumnError, ask, named_by_file
from sizing.meters.refusals import NotMeterDataError, no_readings
from sizing.meters.registers import Account, Register, Source, in_file, quoted
from sizing.meters.table.read import read_tables
from sizing.meters.unpack.archives import Unpacker
from sizing.meters.unpack.encodings import as_utf8, unquoted_lines
from sizing.meters.unpack.markup_tables import has_markup_table, markup_tables_as_text
from sizing.meters.unpack.workbook import sheets_as_text, workbook_kind

Upload = bytes | IO[bytes]
_WORKBOOKS = ("xlsx", "xls", "ods")
_XML, _JSON = re.compile(rb"\s*<[?!\w]"), re.compile(rb"\s*(\{|\[\s*[{\[])")


class UploadReader:
    def __init__(self, options: ReadOptions, account: Account) -> None:
        self._options, self._account = options, account
        self._registers: list[Register] = []
        self._sources: list[Source] = []
        self._passed_over: dict[int, NotMeterDataError] = {}
        self._undated: list[tuple[Source, bytes, OpenDateOrderError]] = []
        self._questions: list[InputError] = []
        self._bad_sheets: dict[int, InputError] = {}
        self._values = 0
        self.file_count = 0

    def read(self, uploads: Sequence[Upload]) -> tuple[list[Register], list[Source]]:
        for number, (content, workbook) in enumerate(_files(uploads), 1):
            self.file_count = max(len(uploads), number)
            facts = {"saved_as": workbook} if workbook else {}
            self._add(Source(number, self._options, self._account, facts), content)
        self._settle_date_order()
        if self._questions:
            ask(named_by_file(self._questions, self.file_count > 1))
        if all(each.role in ("keep", "battery") for each in self._registers):  # it has no balance to enter
            self._registers = [each for each in self._registers if each.role == "keep"]
            self._account.warnings.pop("battery_columns", None)
        self._account_for_unused()
        registers = sorted(self._registers, key=lambda each: each.file_number)
        registers = without_superseded_days(registers, self._account)
        return registers, sorted(self._sources, key=lambda each: each.number)

    def _add(self, source: Source, content: bytes) -> None:
        try:
            registers = _read_file(content, source)
        except NotMeterDataError as error:
            self._passed_over[source.number] = error.at(error.field)  # a copy, which holds no traceback
        except OpenDateOrderError as error:
            self._undated.append((source, content, error.with_traceback(None)))
        except OpenColumnError as error:
            self._questions += [each.with_traceback(None) for each in (error, *error.others)]
        except InputError as error:
            is_json = source.facts.get("format") == "json"
            if (
                error.choices
                or isinstance(error, LimitError)
                or source.facts.get("saved_as") not in _WORKBOOKS
            ):
                raise self._in_file(by_entry(error) if is_json else error, source.number) from None
            self._bad_sheets[source.number] = error.at(error.field)
        else:
            self._values += sum(each.values.size for each in registers)
            check_limit(self._values, MOST_VALUES, "readings in all")
            self._registers += registers
            self._sources.append(source)

    def _in_file(self, error: InputError, number: int) -> InputError:
        return in_file(error, number if self.file_count > 1 else None)

    def _settle_date_order(self) -> None:
        """A file of one day cannot tell day from month, but the files beside it may."""
        if not self._undated:
            return
        orders = {source.facts["date_order"] for source in self._sources if "date_order" in source.facts}
        if not orders:
            known = [int(each.times.seconds[0]) // DAY_SECONDS for each in self._registers]
            runs = {}
            for order in ("dmy", "mdy"):
                days = np.unique(known + [error.days[order] for _, _, error in self._undated])
                runs[order] = int((np.diff(days) == 1).sum())
            orders = {order for order, run in runs.items() if run == max(runs.values())}
        if len(orders) != 1:
            source, _, error = self._undated[0]
            raise self._in_file(error, source.number)
        for source, content, _ in list(self._undated):
            self._add(
                replace(source, facts=source.facts | {"date_order": min(orders), "rows_skipped": 0}), content
            )

    def _account_for_unused(self) -> None:
        for number, error in self._bad_sheets.items():
            if all(each.role == "keep" for each in self._registers):
                raise self._in_file(error, number)
            self._account.set_aside(f"Sheet {number}", error)
        if not self._registers:
            raise next(
                iter(self._passed_over.values()),
                no_readings("no file has any", "upload a file that has some"),
            )
        for rule in map(parse_rule, self._options.columns):
            if rule.name not in self._account.used_rules:
                raise refusal(
                    "columns",
                    "no_such_column",
                    "no column or register is called {column}; check its spelling, or give its number such "
                    "as #2",
                    column=quoted(rule.name),
                )
        for number, error in self._passed_over.items():
            cause = "It is of another meter." if error.field == "meter" else error.text
            self._account.note(f"File {number} was passed over. {cause}")
        if self._passed_over:
            count = len(self._passed_over)
            self._account.warn(
                note(
                    "files_passed_over",
                    "{passed_over} of {files} files or sheets had no electricity readings to use.",
                    passed_over=count,
                    files=count + len(self._sources),
                )
            )


def _files(uploads: Sequence[Upload]) -> Iterator[tuple[bytes, str | None]]:
    """Each file, out of any archive, and the kind of workbook that it is a sheet of."""
    unpacker = Unpacker()
    for upload in uploads:
        for content in unpacker.files(io.BytesIO(upload) if isinstance(upload, bytes) else upload):
            if kind := workbook_kind(content):
                for sheet in filter(None, sheets_as_text(content, kind)):
                    unpacker.spend(len(sheet))
                    yield sheet, kind
            else:
                yield content, None


def _read_file(content: bytes, source: Source) -> list[Register]:
    content, encoding = as_utf8(content)
    is_sheet = source.facts.setdefault("saved_as", encoding) in _WORKBOOKS
    if not content or content.isspace():
        raise no_readings("the file is empty")
    if _XML.match(content):
        registers = _read_markup(content, source)
    elif _JSON.match(content):
        registers = _read_json(parse_json(content), source)
    else:
        registers = _read_sheet(_as_sheet(content, is_sheet), source)
    registers = without_spare_net(registers, source.account)
    return settle_signs([replace(each, file_number=source.number) for each in registers], source.account)


def _read_markup(content: bytes, source: Source) -> list[Register]:
    if is_entsoe_xml(content):
        return read_entsoe_xml(content, source)
    if is_sdat(content):
        return read_sdat(content, source)
    if has_markup_table(content):
        return _read_sheet(Sheet(markup_tables_as_text(content), ","), source)
    return read_green_button(content, source)


def _read_json(document: Any, source: Source) -> list[Register]:
    if is_pvgis_json(document):
        return _read_sheet(Sheet(pvgis_json_as_csv(document), ","), source)
    if (prices := read_price_json(document, source)) is not None:
        return prices
    table = Sheet(json_as_table(document, source), ",")
    try:
        registers = read_tables(table, source)
    except InputError as error:
        raise by_entry(error) from None
    source.facts["format"] = "json"
    return registers


def _as_sheet(content: bytes, is_from_workbook: bool) -> Sheet:
    """A workbook with only one column may hold the lines of a CSV file."""
    if is_from_workbook and (sheet := Sheet(content, ",")).widths.max(initial=0) > 1:
        return sheet
    return Sheet(unquoted_lines(content), None)


def _read_sheet(sheet: Sheet, source: Source) -> list[Register]:
    if is_nem(sheet):
        return read_nem12(sheet, source)
    if is_epw(sheet):
        return read_epw(sheet, source)
    if is_market_table(sheet):
        return read_market_table(sheet, source)
    if is_midas_table(sheet):
        return read_midas_table(sheet, source)
    if is_tesla_table(sheet):
        return read_tables(Sheet(json_as_table(table_as_records(sheet), source), ","), source)
    if (header_row := pvgis_header_row(sheet)) is not None:
        return read_pvgis(sheet, header_row, source)
    return read_tables(sheet, source)
