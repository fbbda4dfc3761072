"""Ask what a table's columns hold, offering only what their readings allow and showing each average day."""

from collections.abc import Iterable
from typing import NoReturn

import numpy as np

from sizing.core.errors import Choice, InputError
from sizing.core.messages import refusal
from sizing.meters.counters import looks_like_counter
from sizing.meters.options import for_files
from sizing.meters.registers import Register, in_file, quoted
from sizing.meters.table.evidence.shapes import Shape, shape_of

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
_LONGEST_FILE_LIST, _STAMPS_LOOKED_AT = 80, 100


class OpenColumnError(InputError):
    """Each choice is the column's name and then what it holds."""

    name: str
    file_number: int
    span_seconds: tuple[int, int]
    is_by_day: bool


def _targets(shape: Shape, register: Register) -> list[str]:
    """The likeliest first."""
    if shape.is_signed:
        return ["net_export", "net"] if shape.night_sign < 0 else ["net", "net_export"]
    is_by_day = shape.stops_at_night or shape.follows_sun
    if shape.kw.min(initial=0) < 0 < shape.kw.max(initial=0):
        return ["pv", "net", "net_export"] if is_by_day else ["net", "net_export"]
    if (
        register.meter and not shape.is_in_utc
    ):  # a grid company meters no load, and a meter of PV follows the sun
        return ["export", "pv"] + ["import"] * (not shape.follows_sun) if is_by_day else ["import", "export"]
    if register.file_number > 1 and shape.follows_sun:  # as use, it would clash with the first file's
        return ["export", "pv"]
    return ["export", "pv", "import", "load"] if is_by_day else ["import", "export", "load", "pv"]


def may_be_power(register: Register, least_kw: float = 0) -> bool:
    """Energy is stamped at the bounds of its intervals. Stamps whose seconds drift are a logger's samples."""
    seconds = register.times.seconds[:_STAMPS_LOOKED_AT]
    if not register.unit or register.unit.is_power or register.is_counter or not np.ptp(seconds % 60):
        return False
    shape = shape_of(register)
    return 45 < shape.step_seconds < 1800 and bool(np.abs(shape.kw).mean() > least_kw)


def _forms(register: Register) -> list[str]:
    """Nothing is added for readings of each interval, whose unit is a question of its own."""
    if register.unit and register.unit.is_power:
        return [""]
    is_counter = looks_like_counter(register, False, False)
    if is_counter is False and not register.is_counter:
        return ["", f":{register.unit.name[:-1]}"] if register.unit and may_be_power(register) else [""]
    counters = [":counter"] if register.unit else [":kWh:counter", ":Wh:counter"]
    return counters if is_counter else [*counters, ":interval"]


def which_channel(
    register: Register, cause: str, timezone: str | None, beside: int, first: str = ""
) -> OpenColumnError:
    """`beside` counts the other columns that may be energy. `first` is how this one was read."""
    forms = _forms(register)
    shapes = {form: shape_of(register, timezone, form.endswith("counter")) for form in forms}
    days, shape = {form: each.average_day for form, each in shapes.items()}, shapes[forms[0]]
    others = ["battery"] * (beside > 1 and not register.meter and "word" not in register.origin) + [
        "ignore" if beside else "keep"
    ]
    targets = list(
        dict.fromkeys(
            [
                *filter(None, [first or register.role * (register.role in ("load", "pv"))]),
                *_targets(shape, register),
                *others,
            ]
        )
    )
    question = refusal(
        "columns",
        "column_meaning_needed",
        "{column} {cause}; say what it is with columns=NAME:CHANNEL, CHANNEL being one of {channels}",
        text="{column} {cause}. Say what it holds.",
        choices=[
            Choice(f"{register.name}:{target}{form}", _CHANNELS[target] + _FORMS[form]).showing(
                days.get(form, days[forms[0]])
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
    unstated = (each for each in registers if each.unit is None and not _forms(each)[-1].endswith("counter"))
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
