"""Ask what a table's columns hold, offering only what their readings allow and showing each average day."""

from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np

from sizing.core.errors import Choice, InputError
from sizing.core.messages import refusal
from sizing.meters.counters import is_net_counter, looks_like_counter
from sizing.meters.options import for_files
from sizing.meters.registers import Account, Register, in_file, quoted
from sizing.meters.table.evidence.shapes import MOST_REVERSE_SHARE, Shape, shape_of

MOST_QUESTIONS = 20
_CHANNELS = {
    "import": "Energy taken from the grid",
    "export": "Energy sent to the grid",
    "load": "All that the home uses",
    "pv": "All that the panels make",
    "net": "The grid both ways; positive is import",
    "net_export": "The grid both ways; positive is export",
    "battery": "A battery's charging or discharging",
    "ignore": "Leave it out",
    "keep": "Not the home's energy; keep it as it stands",
}
_FORMS = {
    "": "",
    **{f":{unit}": f", but it is power in {unit}" for unit in ("W", "kW", "MW")},
    ":kWh": ", but it is energy in kWh",
    ":interval": ", in each interval",
    ":counter": ", as a running total",
    ":kWh:counter": ", as a running total in kilowatt-hours",
    ":Wh:counter": ", as a running total in watt-hours",
}
_UNITS = {
    "kWh": "Energy in kilowatt-hours",
    "Wh": "Energy in watt-hours",
    "kW": "Mean power in kilowatts",
    "W": "Mean power in watts",
    "MWh": "Energy in megawatt-hours",
    "MW": "Mean power in megawatts",
}
_MOST_HOME_KILO = 30  # chosen by judgement: above a home's peak in kW, and below its base load in W
_LONGEST_FILE_LIST, _STAMPS_LOOKED_AT = 80, 100


class OpenColumnError(InputError):
    """Each choice is the column's name and then what it holds."""

    name: str
    file_number: int
    span_seconds: tuple[int, int]
    is_by_day: bool


def _targets(shape: Shape, register: Register, beside: Sequence[Register]) -> list[str]:
    """The channels that a column may be, the likeliest first."""
    nets = ["net_export", "net"] if shape.night_sign < 0 else ["net", "net_export"]
    if shape.reverse_share > MOST_REVERSE_SHARE:
        return nets
    is_by_day = shape.stops_at_night or shape.follows_sun
    if shape.reverse_share:
        return ["pv", *nets] if is_by_day else [*nets, "load", "pv"]
    # As use, sunlit readings would clash with those of an earlier file, and no meter gives them as import.
    if shape.follows_sun and (register.file_number > 1 or (register.meter and not shape.is_in_utc)):
        return ["export", "pv"]
    # A grid company meters no load. One number on all the rows may as well be an inverter's.
    if len({each.meter for each in beside}) > 1 and register.meter and not shape.is_in_utc:
        return ["export", "pv", "import"] if is_by_day else ["import", "export"]
    return ["export", "pv", "import", "load"] if is_by_day else ["import", "export", "load", "pv"]


def may_be_power(register: Register, least_kw: float = 0) -> bool:
    """Energy is stamped at the bounds of its intervals. Stamps whose seconds drift are a logger's samples."""
    seconds = register.times.seconds[:_STAMPS_LOOKED_AT]
    if not register.unit or register.unit.is_power or register.is_counter or not np.ptp(seconds % 60):
        return False
    shape = shape_of(register)
    return 45 < shape.step_seconds < 1800 and bool(np.abs(shape.kw).mean() > least_kw)


def _is_in_thousands(register: Register) -> bool:
    """Whether its numbers are small enough to be a home's kW or kWh, as opposed to W or Wh."""
    return bool(np.nanmax(np.abs(register.values), initial=0) < _MOST_HOME_KILO)


def _forms(register: Register, beside: Sequence[Register] = ()) -> list[str]:
    """What may follow the channel in an answer: a unit, or whether the column is a running total.

    Readings of each interval need neither, since their unit is a question of its own. That question has one
    answer for all columns, so small numbers beside large ones may also be given a unit of their own.
    """
    if register.unit and register.unit.is_power:
        return [""]
    counters = [":counter"] if register.unit else [":kWh:counter", ":Wh:counter"]
    is_counter = looks_like_counter(register, is_named=False, has_channel_name=False)
    if is_counter is not False or register.is_counter:
        return counters if is_counter else [*counters, ":interval"]
    if register.unit:
        return ["", f":{register.unit.name[:-1]}"] if may_be_power(register) else [""]
    if is_net_counter(register):
        return ["", *counters]
    unstated = (each for each in beside[:MOST_QUESTIONS] if each.unit is None)
    is_apart = _is_in_thousands(register) and not all(map(_is_in_thousands, unstated))
    return ["", ":kWh", ":kW"] if is_apart else [""]


def which_channel(
    register: Register, cause: str, timezone: str | None, account: Account, first: str = ""
) -> OpenColumnError:
    """Ask what one column holds. `first` is the channel that it was read as, if it was."""
    forms, beside = _forms(register, account.offers), len(account.offers) - 1
    counts = {form: form.endswith("counter") for form in forms}
    shapes = {is_counter: shape_of(register, timezone, is_counter) for is_counter in set(counts.values())}
    average_days = {is_counter: each.average_day for is_counter, each in shapes.items()}
    shape = shapes[counts[forms[0]]]
    targets = [
        first or register.role * (register.role in ("load", "pv")),
        *_targets(shape, register, account.offers),
    ]
    if any(counts.values()) and is_net_counter(register):
        targets += ["net", "net_export"]
    if beside > 1 and not register.meter and "word" not in register.origin:
        targets.append("battery")
    targets = list(dict.fromkeys(filter(None, [*targets, "ignore" if beside > 0 else "keep"])))
    question = refusal(
        "columns",
        "column_meaning_needed",
        "{column} {cause}; say what it is with columns=NAME:CHANNEL, CHANNEL being one of {channels}",
        text="{column} {cause}. Say what it holds.",
        choices=[
            Choice(f"{register.name}:{target}{form}", _CHANNELS[target] + _FORMS[form]).showing(
                average_days[counts.get(form, counts[forms[0]])]
            )
            for target in targets
            for form in ([""] if target in ("keep", "ignore") else forms)
        ],
        kind=OpenColumnError,
        column=register.title or quoted(register.name),
        cause=cause,
        channels=", ".join(targets),
    )
    assert isinstance(question, OpenColumnError)
    question.name, question.file_number = register.name, register.file_number
    question.span_seconds = int(register.times.seconds.min()), int(register.times.seconds.max())
    question.is_by_day = shape.stops_at_night or shape.follows_sun
    return question


def which_unit(register: Register, first: str = "kWh") -> InputError:
    average_day = shape_of(register).average_day
    return refusal(
        "unit",
        "unit_needed",
        "{column} states no unit, and energy and power give different answers; set unit to one of {units}",
        text="{column} states no unit, and energy and power give different answers. Say which unit it is in.",
        choices=[Choice(name, _UNITS[name]).showing(average_day) for name in dict.fromkeys([first, *_UNITS])],
        column=register.title or quoted(register.name),
        units=", ".join(_UNITS),
    )


def unit_question(registers: Iterable[Register], first: str = "kWh") -> list[InputError]:
    """One for all the columns that state no unit, but for counters, whose choices give theirs."""
    unstated = (each for each in registers if each.unit is None and {"", ":interval"} & {*_forms(each)})
    return [which_unit(each, first) for each in [next(unstated, None)] if each]


def ask(questions: list[InputError]) -> NoReturn:
    """All at once."""
    first, *first.others = questions
    raise first


def named_by_file(questions: list[InputError], has_several_files: bool) -> list[InputError]:
    """Make each answer about its own file, and about those that carry on the same column at other times."""
    chains: list[list[OpenColumnError]] = []
    for question in (each for each in questions if isinstance(each, OpenColumnError)):
        if chain := next((each for each in chains if _carries_on(each, question)), None):
            chain.append(question)
        elif len(chains) < MOST_QUESTIONS - 1:
            chains.append([question])
    named: list[InputError] = []
    for chain in chains:
        first = in_file(chain[0], chain[0].file_number if has_several_files else None)
        files = for_files(each.file_number for each in chain) * has_several_files
        first.choices = [
            Choice(files + each.value, each.label).showing(each.average_day) for each in first.choices
        ]
        named.append(first)
    others = {each.field: each for each in reversed(questions) if not isinstance(each, OpenColumnError)}
    return named + list(others.values())


def _carries_on(chain: list[OpenColumnError], question: OpenColumnError) -> bool:
    if (chain[0].name, chain[0].is_by_day) != (question.name, question.is_by_day):
        return False
    start, end = question.span_seconds
    starts, ends = np.array([each.span_seconds for each in chain]).T
    is_apart = 2 * (np.minimum(ends, end) - np.maximum(starts, start)).max() < max(end - start, 1)
    return bool(is_apart) and len(for_files(each.file_number for each in chain)) < _LONGEST_FILE_LIST
