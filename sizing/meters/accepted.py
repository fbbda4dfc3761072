"""What is said of an accepted upload: how it was read, its open questions, and the options that repeat it."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from sizing.core.arrays import Floats, runs_of
from sizing.meters.options import ReadOptions, for_files
from sizing.meters.questions import MOST_QUESTIONS, named_by_file, unit_question, which_channel
from sizing.meters.registers import Account, Register, Source
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import Question, QuestionChoice, in_words

# After these warnings even what the caller said of a column is in doubt.
_CONTRADICTIONS = {"readings_disagree", "use_like_solar", "solar_at_night"}
_DOUBTS = {"no_energy_channel", "direction_assumed", "column_not_understood", "unit_assumed", "unit_doubtful"}
_MOST_RULES, _MOST_LISTED = 100, 50


def _readings(registers: list[Register]) -> dict[tuple[int, str], Register]:
    """What each run of a table became. One that is both energy and a plain series counts as energy."""
    ordered = sorted(registers, key=lambda each: each.role != "keep")
    return {(each.file_number, address): each for each in ordered for address in each.addresses}


def _target(register: Register) -> str:
    return "net_export" if register.is_reversed else register.role


def open_questions(
    registers: list[Register], channels: set[str], file_count: int, options: ReadOptions, account: Account
) -> list[Question]:
    """Where anything is in doubt, one for each column. Its first choice is how the column was read."""
    readings = _readings(registers)
    is_contradicted = bool(_CONTRADICTIONS & account.warnings.keys())
    offers = [each for each in account.offers if is_contradicted or not each.is_chosen]
    became = [readings.get((each.file_number, each.addresses[0])) for each in offers]
    has_spare = any(
        not (each.role or (read and read.unit)) for each, read in zip(offers, became, strict=True)
    )
    is_lacking = has_spare and not channels >= {"load", "pv"}
    if not (is_contradicted or is_lacking or _DOUBTS & account.warnings.keys()):
        return []
    has_energy = any(each.role != "keep" for each in registers)
    questions, asked = [], defaultdict[int, list[Register]](list)
    for offer, read in zip(offers, became, strict=True):
        if len(asked[offer.file_number]) >= MOST_QUESTIONS:
            continue
        is_energy = read is not None and read.role != "keep"
        first = _target(read) if read else "ignore"
        cause = f"was taken as {in_words(first)}" if is_energy else "was not counted as energy"
        offer = replace(offer, is_counter=bool(read and read.is_counter))
        questions.append(which_channel(offer, cause, options.timezone, account, first * has_energy))
        asked[offer.file_number].append(offer)
    assumed = account.warnings["unit_assumed"].params["unit"] if "unit_assumed" in account.warnings else "kWh"
    units = unit_question((each for file in asked.values() for each in file), assumed)
    return [
        Question(
            **{name: getattr(each, name) for name in ("field", "message", "code", "text", "params")},
            choices=[
                QuestionChoice(value=choice.value, label=choice.label, average_day=choice.average_day)
                for choice in each.choices
            ],
        )
        for each in named_by_file([*questions, *units * (not options.unit)], file_count > 1)
    ]


def repeating_options(
    registers: list[Register], sources: list[Source], file_count: int, options: ReadOptions, account: Account
) -> dict[str, Any]:
    """They hold none of the file's own text, so `meter` is not among them."""
    pinned = options.model_dump(mode="json", exclude_defaults=True, exclude={"meter", "columns"})
    for name, values in (
        ("date_order", ("dmy", "mdy", "ymd")),
        ("decimal", ("point", "comma")),
        ("stamps", ("start", "end")),
    ):
        found = {source.facts.get(name) for source in sources}
        if len(found) == 1 and found <= set(values):
            pinned[name] = found.pop()
    readings, files_by_rule = _readings(registers), defaultdict(list)
    for number, name in account.ignored:
        files_by_rule[f"{name}:ignore"].append(number)
    for offer in account.offers:
        read = readings.get((offer.file_number, offer.addresses[0]))
        if read is None:
            files_by_rule[f"{offer.addresses[0]}:ignore"].append(offer.file_number)
        elif read.unit:
            form = "" if read.unit.is_power else ":counter" if read.is_counter else ":interval"
            files_by_rule[f"{offer.addresses[0]}:{_target(read)}:{read.unit.name}{form}"].append(
                offer.file_number
            )
        elif offer.is_chosen:
            files_by_rule[f"{offer.addresses[0]}:keep"].append(offer.file_number)
    columns = [
        for_files(files) * (len(set(files)) < file_count) + rule for rule, files in files_by_rule.items()
    ]
    if not account.offers:  # the names in a format such as NEM12 are its own codes
        columns = options.columns
    return pinned | ({"columns": columns[-_MOST_RULES:]} if columns else {})


def what_was_understood(
    grid: Grid,
    channels: dict[str, Floats],
    registers: list[Register],
    sources: list[Source],
    account: Account,
) -> dict[str, Any]:
    return {
        "file_count": len(sources),
        "files": [_described_file(source, registers) for source in sources[:_MOST_LISTED]],
        "gaps": _gaps(grid, channels),
        "notes": account.notes[:_MOST_LISTED],
    }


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
