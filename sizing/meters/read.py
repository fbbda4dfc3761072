"""From uploaded files to one dataset, with an account of what was understood."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from sizing.core.arrays import Floats, runs_of
from sizing.core.errors import InputError
from sizing.meters.accepted import open_questions, repeating_options
from sizing.meters.assemble.balance import settle_by_balance
from sizing.meters.assemble.channel_units import channel_units
from sizing.meters.assemble.darkness import fill_darkness
from sizing.meters.assemble.export_start import warn_of_late_export
from sizing.meters.assemble.irregular_readings import UnevenError
from sizing.meters.assemble.join import join
from sizing.meters.assemble.site_channels import (
    add_typical_year,
    net_phases,
    settle_by_company,
    settle_by_readings,
    without_daily_totals,
)
from sizing.meters.assemble.time_axis import choose_clock
from sizing.meters.open_questions import read_or_ask_all
from sizing.meters.options import ReadOptions
from sizing.meters.questions import MOST_QUESTIONS, ask, named_by_file, unit_question, which_channel
from sizing.meters.recognise import Upload, UploadReader
from sizing.meters.registers import Account, Register, Source
from sizing.meters.warnings import add_warnings, warn_of_no_energy
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import ENERGY_CHANNELS, Dataset
from sizing.timeseries.series import Trace

_MOST_LISTED = 50
# Weather and prices, in which no column could be named as a home's energy.
_FORMATS_OF_NO_ENERGY = ("epw", "pvgis_tmy", "entsoe", "nord_pool", "octopus", "awattar", "midas")


def read_dataset(content: Upload | Sequence[Upload], options: ReadOptions | None = None) -> Dataset:
    """Read one site's file, or several files, as bytes or as open binary files that can seek."""
    is_one = isinstance(content, bytes) or not isinstance(content, Sequence)
    uploads = cast(Sequence[Upload], [content] if is_one else content)
    return read_or_ask_all(_read_or_leave_plain, uploads, options or ReadOptions())


def _read_or_leave_plain(uploads: Sequence[Upload], options: ReadOptions, account: Account) -> Dataset:
    """A table of plain series is never refused for what one of them might be as a home's energy."""
    places = {each: each.tell() for each in uploads if not isinstance(each, bytes)}
    try:
        return _read(uploads, options, account)
    except InputError as error:
        if not account.has_optional_energy:
            raise
        need = f"`{error.field}` would have to be given" if error.choices else "their readings do not fit"
    for stream, place in places.items():
        stream.seek(place)
    vars(account).update(vars(Account(leaves_series_plain=True)))
    account.note(f"Some columns may be a home's energy, but {need}, so they were kept as they stand.")
    return _read(uploads, options, account)


def _read(uploads: Sequence[Upload], options: ReadOptions, account: Account) -> Dataset:
    reader = UploadReader(options, account)
    registers, sources = reader.read(uploads)
    registers = without_daily_totals(settle_by_company(registers), account)
    dated = [each for each in registers if not each.typical_year]
    typical = [each for each in registers if each.typical_year]
    timezone = options.timezone if dated else None
    try:
        grid, channels = _joined(dated or typical, timezone, account)
    except UnevenError as error:  # as energy, but not as they stand, readings can be laid on even steps
        if (
            error.choices
            or any(each.role != "keep" or each.is_chosen for each in registers)
            or not account.offers
        ):
            raise
        cause = "comes at uneven times, so it can be read only as energy"
        asked = [which_channel(each, cause, timezone, account) for each in account.offers[:MOST_QUESTIONS]]
        ask(
            named_by_file(
                [*asked, *unit_question(account.offers * (not options.unit))], reader.file_count > 1
            )
        )
    registers, sides = settle_by_readings(registers, channels, account)
    if channels.keys() & sides.values():
        grid, channels = _joined([each for each in registers if not each.typical_year], timezone, account)
    channels = {sides.get(name, name): values for name, values in channels.items()}
    net_phases(registers, channels, options.phases, account)
    settle_by_balance(grid, channels, registers, account)
    warn_of_late_export(grid, channels, account)
    if dated and typical:
        typical_grid, modelled = _joined(typical, None, account)
        traces = {name: Trace(typical_grid, values) for name, values in modelled.items()}
        add_typical_year(grid, channels, traces, account)
    add_warnings(grid, channels, registers, options.unit is not None, account)
    if any(source.facts["format"] not in _FORMATS_OF_NO_ENERGY for source in sources):
        warn_of_no_energy(channels, account)
    channels = {name: channels[name] for name in (*ENERGY_CHANNELS, *channels) if name in channels}
    formats = "+".join(dict.fromkeys(source.facts["format"] for source in sources))
    understood = {
        "file_count": len(sources),
        "files": [_described_file(source, registers) for source in sources[:_MOST_LISTED]],
        "gaps": _gaps(grid, channels),
        "notes": account.notes[:_MOST_LISTED],
    }
    units = channel_units(registers, list(channels), account)
    questions = open_questions(registers, set(channels), reader.file_count, options, account)
    pinned = repeating_options(registers, sources, options, account)
    warnings = list(account.warnings.values())
    return Dataset(grid, channels, formats, not dated, understood, warnings, units, questions, pinned)


def _joined(
    registers: list[Register], timezone: str | None, account: Account
) -> tuple[Grid, dict[str, Floats]]:
    grid, channels = join(registers, choose_clock(registers, timezone, account), account)
    fill_darkness(grid, channels, account)
    return grid, channels


def _described_file(source: Source, registers: list[Register]) -> dict[str, Any]:
    columns = [_described(each) for each in registers if each.file_number == source.number]
    return {"file": source.number, **source.facts, "columns": columns}


def _described(register: Register) -> dict[str, Any]:
    if register.unit is None:
        return register.origin | {
            "channel": register.tag,
            "unit": register.stated_unit,
            "readings": "as given",
        }
    readings = "counter" if register.is_counter else "mean power" if register.unit.is_power else "interval"
    return register.origin | {"channel": register.role, "unit": register.unit.name, "readings": readings}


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
