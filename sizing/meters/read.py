"""From uploaded files to one dataset.

1. `unpack` opens archives and workbooks, and `recognise` passes each file to its format's reader.
2. `formats` or `table` turns the file into registers: runs of readings, each with a role and a unit.
3. `assemble` lays the registers on one grid, adds them up into channels and checks their energy balance.
4. `warnings` and `accepted` say what was understood and what is still in doubt.

Where a step cannot decide, it raises an `InputError` whose choices are values for one of the `ReadOptions`.
"""

import io
from collections.abc import Sequence
from datetime import date
from typing import cast

from sizing.core.arrays import Floats
from sizing.core.errors import InputError
from sizing.meters.accepted import open_questions, repeating_options, what_was_understood
from sizing.meters.assemble.balance import settle_by_balance
from sizing.meters.assemble.derived_channels import channel_units
from sizing.meters.assemble.irregular_readings import UnevenError
from sizing.meters.assemble.join import join
from sizing.meters.assemble.site_channels import (
    add_typical_year,
    net_phases,
    settle_by_company,
    settle_by_readings,
    without_daily_totals,
)
from sizing.meters.assemble.solar_gaps import fill_darkness, warn_of_late_export
from sizing.meters.assemble.time_axis import choose_clock
from sizing.meters.options import ReadOptions, parse_rule
from sizing.meters.questions import MOST_QUESTIONS, ask, named_by_file, unit_question, which_channel
from sizing.meters.recognise import Upload, UploadReader
from sizing.meters.registers import Account, Register
from sizing.meters.warnings import add_warnings, warn_of_no_energy
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import ENERGY_CHANNELS, Dataset
from sizing.timeseries.series import Trace

# Weather and prices, in which no column could be named as a home's energy.
_FORMATS_OF_NO_ENERGY = ("epw", "pvgis_tmy", "entsoe", "nord_pool", "octopus", "awattar", "midas")
_ANY_DAY = date(2001, 6, 1)
_MOST_REREADS, _MOST_REREAD_BYTES = 6, 100_000_000


def read_dataset(content: Upload | Sequence[Upload], options: ReadOptions | None = None) -> Dataset:
    """Read one site's file, or several files, as bytes or as open binary files that can seek."""
    is_one = isinstance(content, bytes) or not isinstance(content, Sequence)
    uploads = cast(Sequence[Upload], [content] if is_one else content)
    return _read_or_ask_all(uploads, options or ReadOptions())


def _read_or_leave_plain(uploads: Sequence[Upload], options: ReadOptions, account: Account) -> Dataset:
    """A table of plain series is never refused for what one of them might be as a home's energy."""
    try:
        return _read(uploads, options, account)
    except InputError as error:
        if not account.has_optional_energy:
            raise
        need = f"`{error.field}` would have to be given" if error.choices else "their readings do not fit"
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
    understood = what_was_understood(grid, channels, registers, sources, account)
    units = channel_units(registers, list(channels), account)
    questions = open_questions(registers, set(channels), reader.file_count, options, account)
    pinned = repeating_options(registers, sources, reader.file_count, options, account)
    warnings = list(account.warnings.values())
    return Dataset(grid, channels, formats, not dated, understood, warnings, units, questions, pinned)


def _joined(
    registers: list[Register], timezone: str | None, account: Account
) -> tuple[Grid, dict[str, Floats]]:
    grid, channels = join(registers, choose_clock(registers, timezone, account), account)
    fill_darkness(grid, channels, account)
    return grid, channels


def _read_or_ask_all(uploads: Sequence[Upload], options: ReadOptions) -> Dataset:
    """Ask about everything that an upload leaves open in one refusal.

    A reader stops at its first question. The upload is then read again with that question's likeliest answer,
    only to find the next question, and so on. No dataset is ever made from such answers.
    """
    account = Account()
    try:
        return _read_or_leave_plain(uploads, options, account)
    except InputError as error:
        if _likeliest_answer(error) is None:
            raise
        first = error.with_traceback(None)
    sizes = (len(each) if isinstance(each, bytes) else each.seek(0, io.SEEK_END) for each in uploads)
    rereads = min(_MOST_REREADS, _MOST_REREAD_BYTES // max(sum(sizes), account.table_bytes, 1))
    questions = latest = [first, *first.others]
    for _ in range(rereads):
        if not latest or _likeliest_answer(latest[0]) is None:
            break
        options = _answered(options, latest)
        asked = {_subject(each) for each in questions}
        latest = [each for each in _next_questions(uploads, options) if _subject(each) not in asked]
        questions = questions + latest
    first.others = questions[1:MOST_QUESTIONS]
    raise first


def _subject(question: InputError) -> tuple[str, str]:
    column = parse_rule(question.choices[0].value).name if question.field == "columns" else ""
    return question.field, column


def _likeliest_answer(question: InputError) -> str | date | None:
    """A file of times alone raises the same questions on whichever day it is."""
    return question.choices[0].value if question.choices else _ANY_DAY if question.field == "day" else None


def _answered(options: ReadOptions, questions: list[InputError]) -> ReadOptions:
    columns = [each.choices[0].value for each in questions if each.field == "columns"]
    answers = {each.field: _likeliest_answer(each) for each in questions}
    return options.model_copy(update=answers | {"columns": options.columns + columns})


def _next_questions(uploads: Sequence[Upload], options: ReadOptions) -> list[InputError]:
    """A refusal that is no question may come only from a wrong provisional answer, so it is not reported."""
    try:
        _read_or_leave_plain(uploads, options, Account())
    except InputError as error:
        if error.choices or error.field in ("timezone", "day"):
            return [error.with_traceback(None), *error.others]
    return []
