"""From uploaded files to one dataset, with an account of what was understood."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

import numpy as np

from sizing.arrays import Floats, runs_of
from sizing.clock import Grid
from sizing.dataset import ENERGY_CHANNELS, Dataset
from sizing.errors import InputError
from sizing.meters.cautions import add_cautions
from sizing.meters.cells import Sheet
from sizing.meters.containers import Unpacker
from sizing.meters.green_button import read_green_button
from sizing.meters.join import join
from sizing.meters.limits import MOST_VALUES, check_limit
from sizing.meters.nem12 import is_nem, read_nem12
from sizing.meters.options import ReadOptions, parse_rule
from sizing.meters.placing import choose_clock
from sizing.meters.pvgis import json_as_csv, pvgis_header_row, read_pvgis
from sizing.meters.registers import Account, NotMeterDataError, Register, Source, quoted
from sizing.meters.signs import settle_signs, without_spare_net
from sizing.meters.sites import add_typical_year, settle_by_company, settle_by_readings
from sizing.meters.table import read_tables
from sizing.meters.text import as_utf8
from sizing.meters.workbook import sheets_as_text
from sizing.series import Trace

Upload = bytes | IO[bytes]
_FIRST_MARK = re.compile(rb"\s*(<|\{|\[\s*[{\[]|)")
_MOST_LISTED = 50


def read_dataset(content: Upload | Sequence[Upload], options: ReadOptions | None = None) -> Dataset:
    """Read one site's file, or several files, as bytes or as open binary files that can seek."""
    options = options or ReadOptions()
    uploads = [content] if isinstance(content, bytes) or not isinstance(content, Sequence) else content
    account = Account()
    registers, sources = _read_files(uploads, options, account)
    for rule in map(parse_rule, options.columns):
        if rule.name not in account.used_rules:
            raise InputError(
                "columns",
                f"no column or register is called {quoted(rule.name)}; check its spelling, or give its number such as #2",
            )
    registers = settle_by_company(registers)
    dated = [each for each in registers if not each.typical_year]
    typical = [each for each in registers if each.typical_year]
    grid, channels = _joined(dated or typical, options.timezone if dated else None, account)
    names = settle_by_readings(channels, account)
    channels = {
        names.get(name, name) if any(each.role == name for each in registers) else name: values
        for name, values in channels.items()
    }
    if dated and typical:
        typical_grid, modelled = _joined(typical, None, account)
        add_typical_year(
            grid, channels, {name: Trace(typical_grid, each) for name, each in modelled.items()}, account
        )
    add_cautions(grid, channels, account)
    channels = {name: channels[name] for name in (*ENERGY_CHANNELS, *channels) if name in channels}
    formats = dict.fromkeys(source.facts["format"] for source in sources)
    understood = _understood(sources, registers, names, account) | {"gaps": _gaps(grid, channels)}
    return Dataset(grid, channels, "+".join(formats), not dated, understood, list(account.warnings.values()))


def _joined(
    registers: list[Register], timezone: str | None, account: Account
) -> tuple[Grid, dict[str, Floats]]:
    return join(registers, choose_clock(registers, timezone, account), account)


def _files(uploads: Sequence[Upload]) -> Iterator[bytes]:
    """Each file, out of any archive, and each sheet of a workbook."""
    unpacker = Unpacker()
    for upload in uploads:
        for content in unpacker.files(io.BytesIO(upload) if isinstance(upload, bytes) else upload):
            if content.startswith(b"PK\x03\x04"):
                for sheet in filter(None, sheets_as_text(content)):
                    unpacker.spend(len(sheet))
                    yield _FROM_WORKBOOK + sheet
            else:
                yield content


_FROM_WORKBOOK = b"\0xlsx"


def _read_files(
    uploads: Sequence[Upload], options: ReadOptions, account: Account
) -> tuple[list[Register], list[Source]]:
    registers: list[Register] = []
    sources: list[Source] = []
    refusals: dict[int, InputError] = {}
    undated: list[tuple[Source, bytes]] = []
    count = values = 0

    def read(source: Source, content: bytes) -> None:
        nonlocal values
        found = _read_file(content, source)
        check_limit(
            values := values + sum(each.values.size for each in found), MOST_VALUES, "readings in all"
        )
        registers.extend(found)
        sources.append(source)

    for count, content in enumerate(_files(uploads), 1):
        source = Source(count, options, account)
        try:
            read(source, content)
        except NotMeterDataError as error:
            refusals[count] = error
        except InputError as error:
            if error.field != "date_order" or options.date_order:
                raise _in_file(error, count, len(uploads) > 1 or count > 1) from None
            undated.append((source, content))
            refusals[count] = error
    # A file of one day cannot tell day from month, but the files beside it may.
    orders = {source.facts["date_order"] for source in sources if "date_order" in source.facts}
    for source, content in undated:
        if len(orders) != 1:
            raise _in_file(refusals[source.number], source.number, count > 1)
        del refusals[source.number]
        read(replace(source, facts={"date_order": min(orders)}), content)
    if not registers:
        raise next(iter(refusals.values()), InputError("file", "no readings; upload a file that has some"))
    for number, error in refusals.items():
        cause = "it is of another meter" if error.field == "meter" else error.message.partition(";")[0]
        account.note(f"File {number} was passed over: {cause}.")
    if refusals:
        account.warn(
            "files_passed_over",
            f"{len(refusals)} of {count} files or sheets had no electricity readings to use.",
        )
    return sorted(registers, key=lambda each: each.file_number), sorted(sources, key=lambda each: each.number)


def _in_file(error: InputError, number: int, is_one_of_several: bool) -> InputError:
    return (
        type(error)(error.field, f"file {number}, {error.message}", error.choices)
        if is_one_of_several
        else error
    )


def _read_file(content: bytes, source: Source) -> list[Register]:
    separator = None
    if content.startswith(_FROM_WORKBOOK):
        content, separator, source.facts["saved_as"] = content.removeprefix(_FROM_WORKBOOK), ",", "xlsx"
    content, encoding = as_utf8(content)
    source.facts.setdefault("saved_as", encoding)
    mark = match[1] if (match := _FIRST_MARK.match(content)) else b""
    if mark == b"<":
        registers = read_green_button(content, source)
    else:
        registers = _read_sheet(Sheet(json_as_csv(content) if mark else content, separator), source)
    registers = without_spare_net(registers, source.account)
    roles = {each.role for each in registers}
    return [
        settle_signs(replace(each, file_number=source.number), roles, source.account) for each in registers
    ]


def _read_sheet(sheet: Sheet, source: Source) -> list[Register]:
    if is_nem(sheet):
        return read_nem12(sheet, source)
    if (header_row := pvgis_header_row(sheet)) is not None:
        return read_pvgis(sheet, header_row, source)
    return read_tables(sheet, source)


def _understood(
    sources: list[Source], registers: list[Register], names: dict[str, str], account: Account
) -> dict[str, Any]:
    files = [
        {"file": source.number}
        | source.facts
        | {"columns": [_described(each, names) for each in registers if each.file_number == source.number]}
        for source in sources[:_MOST_LISTED]
    ]
    return {"file_count": len(sources), "files": files, "notes": account.notes[:_MOST_LISTED]}


def _described(register: Register, names: dict[str, str]) -> dict[str, Any]:
    if register.unit is None:
        return register.origin | {"channel": register.tag, "unit": None, "readings": "as given"}
    readings = "counter" if register.is_counter else "mean power" if register.unit.is_power else "interval"
    return register.origin | {
        "channel": names.get(register.role, register.role),
        "unit": register.unit.name,
        "readings": readings,
    }


def _gaps(grid: Grid, channels: dict[str, Floats]) -> dict[str, Any]:
    gaps = {}
    for name, values in channels.items():
        starts, stops = runs_of(np.isnan(values))
        if starts.size:
            longest = int((stops - starts).argmax())
            gaps[name] = {
                "count": starts.size,
                "longest_start": grid.stamp(starts[longest]).isoformat(),
                "longest_intervals": int(stops[longest] - starts[longest]),
            }
    return gaps
