"""The one reader of tables: every utility's and portal's CSV goes through here."""

from collections import Counter
from dataclasses import replace

import numpy as np

from sizing.core.errors import InputError, LimitError
from sizing.core.messages import caution, refusal
from sizing.meters.limits import MOST_REGISTERS, check_limit
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.numbers import is_number
from sizing.meters.parse.vocabulary import fold
from sizing.meters.questions import MOST_QUESTIONS
from sizing.meters.refusals import NotMeterDataError
from sizing.meters.registers import Account, Register, Source, quoted
from sizing.meters.table.column_meanings import Run
from sizing.meters.table.columns import meter_number_in, side_by_side
from sizing.meters.table.evidence.flows import Flow
from sizing.meters.table.evidence.meter_side import Setting, setting_of_all
from sizing.meters.table.evidence.units_and_counters import is_counter
from sizing.meters.table.evidence.weigh import warn_of_unknown_columns, weigh
from sizing.meters.table.layout import Table
from sizing.meters.table.plain_columns import kept_registers, plant_series, runs_to_keep
from sizing.meters.table.reader import TableReader
from sizing.meters.table.sections import find_tables
from sizing.meters.table.stamps.day_intervals import slot_blocks
from sizing.meters.table.wide_tables import blocks_to_read, upright
from sizing.meters.units import unit_in

Runs = dict[TableReader, list[Run]]
# A column is looked at closely only if some reading is over what a home draws, in kW or in kWh a minute.
_LEAST_LARGE_READING = 1.5
_LONGEST_NAME = 280


def read_tables(sheet: Sheet, source: Source) -> list[Register]:
    source.facts.update(format="table", separator=sheet.separator, ignored_columns=[])
    source.account.table_bytes += len(sheet.content)
    tables = find_tables(upright(sheet) or sheet, source)
    if any(
        "pvwatts" in fold(cell[:200]).replace(" ", "")
        for table in tables[:1]
        for row in table.preamble
        for cell in row
    ):
        source.facts["format"] = "pvwatts"
    readers = _without_summaries(_readers_of_all(tables, source), source)
    if not readers:
        raise _no_readings()
    _name_exactly(readers)
    _set_aside_bad_columns(readers, source)
    setting = setting_of_all([reader.setting for reader in readers])
    candidates = _candidates(readers, setting, source)
    for reader, runs in candidates.items():
        reader.settle_stamps(runs)
    series = _series(readers, source)
    flows = _flows(candidates, series)
    if not setting.is_utility and any(_is_beyond_a_home(flow, source) for flow in flows):
        for reader in readers:
            reader.runs = [replace(run, meaning=replace(run.meaning, keeps_name=True)) for run in reader.runs]
        series = {reader: plant_series(reader.runs) for reader in readers}
        candidates = {each: [run for run in each.runs if _is_a_plants_flow(run, each)] for each in readers}
        flows = _flows(candidates, series)
    source.account.offers += [
        each for reader in readers for each in _offers(reader, candidates[reader], series[reader])
    ]
    registers = weigh(_to_weigh(flows, source.account), setting, source)
    _warn_of_battery(readers, registers, source)
    energy = registers * any(each.role != "battery" for each in registers)
    registers += [each for reader in readers for each in _kept(reader, series[reader], energy, source)]
    if registers:
        return registers
    if any(run.meaning.role == "gas" for reader in readers for run in reader.runs):
        raise refusal(
            "file",
            "not_electricity",
            "it holds gas readings; download the electricity meter's file",
            text="The file holds gas readings. Download the electricity meter's file.",
            kind=NotMeterDataError,
        )
    raise _no_readings()


def _no_readings() -> InputError:
    return refusal(
        "file",
        "no_readings",
        "no readings of electricity; give a column such as load_kwh, or name one with `columns`",
        text="No readings of electricity were found. Say which column holds them, or upload another file.",
        kind=NotMeterDataError,
    )


def _readers_of_all(tables: list[Table], source: Source) -> list[TableReader]:
    """A block that cannot be read is set aside, if another holds energy."""
    readers, faults = [], {}
    for table in tables:
        try:
            readers += _readers(table, source)
        except InputError as error:
            if error.choices or isinstance(error, LimitError):
                raise
            faults[f"The block from line {table.sheet.lines[table.rows[0]]}"] = error
    for part, fault in faults.items():
        if not any(run.meaning.is_flow for reader in readers for run in reader.runs):
            raise fault
        source.account.set_aside(part, fault)
    return readers


def _name_exactly(readers: list[TableReader]) -> None:
    """Runs that share a name, or whose name is too long for an answer, go by their addresses."""
    owners = Counter(
        name for name, _ in {(run.name.casefold(), run.address) for each in readers for run in each.runs}
    )
    for reader in readers:
        reader.runs = [
            replace(run, name=run.address)
            if owners[run.name.casefold()] > 1 or len(run.name) > _LONGEST_NAME
            else run
            for run in reader.runs
        ]


def _set_aside_bad_columns(readers: list[TableReader], source: Source) -> None:
    """Beside sound energy: a column of prose, and any other with a bad cell that is not itself energy."""
    if not any(
        run.meaning.is_flow and any(map(is_number, run.column.sample))
        for each in readers
        for run in each.runs
    ):
        return
    for reader, series in _series(readers, source).items():
        has_units = any(run.meaning.is_flow and run.meaning.unit for run in reader.runs)
        reader.set_aside_unreadable(
            [run for run in reader.runs if _can_be_spared(run, run in series, has_units)]
        )


def _can_be_spared(run: Run, is_series: bool, is_beside_units: bool) -> bool:
    """A word for a flow over prose, or with no unit where the others have one, is a state and no reading."""
    meaning = run.meaning
    if meaning.is_flow:
        is_unitless = is_beside_units and not (meaning.unit or meaning.is_chosen)
        return is_unitless or not any(map(is_number, run.column.sample))
    return not meaning.is_chosen and (is_series or bool(meaning.unit and not meaning.role))


def _offers(reader: TableReader, candidates: list[Run], series: list[Run]) -> list[Register]:
    """The runs that a caller might say are energy, the likeliest first, under names that may be stored."""
    unknown = [
        run
        for run in reader.runs
        if not run.meaning.role or run.meaning.is_chosen or (run.meaning.role == "keep" and run.meaning.unit)
    ]
    if len(unknown) > MOST_QUESTIONS // 2:
        unknown.sort(key=lambda run: run.column.is_steady)
    runs = [
        run
        for run in dict.fromkeys([*candidates, *unknown[:MOST_QUESTIONS]])
        if not (run.meaning.is_path or run.meaning.role == "controlled")
        and run.column.sample
        and reader.is_readable(run)
    ]
    offers = reader.registers(runs)
    for run, offer in zip(runs, offers, strict=True):
        rows = f", from line {offer.times.lines.min()}," * (
            len(reader.runs) > len({each.column for each in reader.runs})
        )
        is_stored = run in series and run.column.header and not (rows or meter_number_in(run.column.header))
        offer.name, offer.title = (
            run.address,
            quoted(run.column.header) if is_stored else f"Column {run.column.index + 1}{rows}",
        )
    return offers


def _readers(table: Table, source: Source) -> list[TableReader]:
    blocks = slot_blocks(table.headers)
    in_blocks = [column for block in blocks for column in block.columns]
    readers = [TableReader(table, block, in_blocks, source) for block in blocks_to_read(blocks)]
    return readers or [TableReader(each, None, [], source) for each in side_by_side(table)]


def _without_summaries(readers: list[TableReader], source: Source) -> list[TableReader]:
    if len(readers) == 1:
        return readers
    intervals = [each for each in readers if not each.is_daily]
    if len(intervals) == len(readers) or not any(
        run.meaning.is_flow for each in intervals for run in each.runs
    ):
        return readers
    source.account.note("A table of daily or longer totals beside the intervals was left out.")
    return intervals


def _candidates(readers: list[TableReader], setting: Setting, source: Source) -> Runs:
    """What the words call energy, and what might be. Beside stated units, a column with none is not."""
    flows = [run for reader in readers for run in reader.runs if run.meaning.is_flow]
    needs_unit = any(unit_in(run.column.words) for run in flows) or not (
        flows or setting.is_utility or source.options.unit
    )

    def is_candidate(run: Run, reader: TableReader) -> bool:
        if run.meaning.role == "storage":
            return run.column.says(words.BATTERY) and bool(run.meaning.unit) and reader.is_readable(run)
        is_unknown = not run.meaning.role and bool(run.meaning.unit or not needs_unit)
        return run.meaning.is_flow or (is_unknown and reader.is_readable(run))

    check_limit(len(flows), MOST_REGISTERS, "registers", "upload one site at a time")
    return {reader: [run for run in reader.runs if is_candidate(run, reader)] for reader in readers}


def _series(readers: list[TableReader], source: Source) -> Runs:
    has_flows = any(
        run.meaning.is_flow and not run.meaning.keeps_name for each in readers for run in each.runs
    )
    is_table = source.facts["format"] == "table"
    return {each: runs_to_keep(each.runs, has_flows, each.is_bare and is_table) for each in readers}


def _flows(candidates: Runs, series: Runs) -> list[Flow]:
    return [flow for reader, runs in candidates.items() for flow in reader.flows(runs, series[reader])]


def _is_beyond_a_home(flow: Flow, source: Source) -> bool:
    unit = flow.register.unit
    if (
        unit is None
        or flow.meaning.is_chosen
        or not (flow.register.values > _LEAST_LARGE_READING / unit.in_kilo).any()
    ):
        return False
    shape = flow.shape_as(False)
    is_no_idle_counter = (np.diff(shape.kw) < 0).any()
    return shape.is_beyond_a_home and bool(is_no_idle_counter) and is_counter(flow, source) is False


def _is_a_plants_flow(run: Run, reader: TableReader) -> bool:
    """A large site can still be sized, but a turbine's bare "power" is no one's import."""
    if run.meaning.is_chosen or not run.meaning.is_flow:
        return run.meaning.is_chosen and run.meaning.is_flow
    if not run.meaning.word and any(each.column.says(words.POWER_PLANT) for each in reader.runs):
        return False
    [flow] = reader.flows([run], [])
    return bool(run.meaning.word or flow.shape.night_sign > 0 or not (flow.register.values < 0).any())


def _to_weigh(flows: list[Flow], account: Account) -> list[Flow]:
    optional = {flow for flow in flows if flow.may_stay_plain}
    account.has_optional_energy |= bool(optional)
    return [flow for flow in flows if flow not in optional] if account.leaves_series_plain else flows


def _warn_of_battery(readers: list[TableReader], energy: list[Register], source: Source) -> None:
    """A portal has such columns, full of zeros, for a home with no battery too."""
    for reader in readers if energy else []:
        for run in reader.runs:
            said = " ".join([run.column.words, *map(fold, run.group.labels)])
            is_named = (
                run.meaning.role in ("storage", "battery")
                or run.column.says(words.BATTERY)
                or run.column.says(words.CHARGE_LEVEL)
            )
            is_battery = is_named and (
                run.meaning.role == "battery" or words.BATTERY.search(said) or words.CHARGE_LEVEL.search(said)
            )
            if is_battery and reader.is_readable(run) and (abs(reader.registers([run])[0].values) > 0).any():
                source.account.warn(
                    caution(
                        "battery_columns",
                        "The file has a battery's own columns. If the home has a battery already, the "
                        "import and export show it at work, and more storage saves less than a first "
                        "battery would.",
                    )
                )
                return


def _kept(reader: TableReader, series: list[Run], energy: list[Register], source: Source) -> list[Register]:
    """The other numeric columns, where the table is plain or the caller asks for them."""
    in_channels = {each.origin["column"] for each in energy}
    used = in_channels | {run.column.index + 1 for run in series}
    columns = {each.index + 1 for each in (*reader.ignored, *(run.column for run in reader.runs))}
    source.facts["ignored_columns"] = sorted({*(columns - used), *source.facts["ignored_columns"]})
    if energy and source.options.columns:
        unknown = {run.column.index + 1 for run in reader.runs if not run.meaning.role}
        warn_of_unknown_columns(unknown - used, source)
    if left_out := sum(
        run.group.rows.size
        for run in reader.runs
        if run.column.index + 1 in used and run.meaning.role and not run.meaning.is_flow and run not in series
    ):
        source.account.note(f"{left_out} readings labelled as something other than energy were left out.")
    return kept_registers(series, reader.registers(series), in_channels)
