"""Declare a warning or an input error: its code, its two sentences, its figures and its fields.

    yield caution(
        "default_tariff",
        "The bill rests on a default price of {per_kwh:g} a kWh.",
        message="Give `tariff.import_per_kwh`.",
        text="Enter your own.",
        fields=["tariff.import_per_kwh"],
        per_kwh=0.3,
    )

The finding opens both sentences. `message` goes on for the programmer, and may name fields. `text` goes on
for the person whose site it is, and may not. The other keywords are the `params`, which fill all three as
in `str.format`, with these further formats:

    {cost:money}     12.50, or 1,250 from a hundred up
    {kwh:size}       13.5, with at most three decimals
    {names:list}     a, b and c
    {days:count day} 1 day, 2 days. Give an irregular plural after a slash: `count day is/days are`

The code and the three templates are literals, so that the tests can read every one from the source. Users'
own text goes in the params, never in a template.
"""

import math
import string
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from sizing.core.errors import Choice, InputError
from sizing.core.schema import Notice, Sentence

_PARAM_DIGITS = 10


def money(amount: float) -> str:
    return f"{amount:z,.0f}" if abs(amount) >= 99.995 else f"{amount:z.2f}"


def size(value: float) -> str:
    return f"{value:z,.3f}".rstrip("0").rstrip(".")


def listed(items: Iterable[object]) -> str:
    *others, last = [*map(str, items)] or [""]
    return f"{', '.join(others)} and {last}" if others else last


class _Formats(string.Formatter):
    def format_field(self, value: Any, spec: str) -> str:
        if spec.startswith("count "):
            one, _, many = spec.removeprefix("count ").partition("/")
            return f"{size(value)} {one if value == 1 else many or one + 's'}"
        own: Any = {"money": money, "size": size, "list": listed}.get(spec)
        return own(value) if own else format(value, spec)


def fill(template: str, params: Mapping[str, Any]) -> str:
    return _Formats().vformat(template, (), params)


def as_json(value: Any) -> Any:
    """A figure as JSON can hold it. One that is not finite becomes null."""
    if isinstance(value, Mapping):
        return {str(name): as_json(each) for name, each in value.items()}
    if hasattr(value, "tolist"):  # NumPy's scalars and arrays
        value = value.tolist()
    if isinstance(value, list | tuple | set | frozenset):
        return [as_json(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.{_PARAM_DIGITS}g}") if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, int | str) else str(value)


def sentence(code: str, text: str, /, **params: Any) -> Sentence:
    return Sentence(code=code, text=fill(text, params), params=as_json(params))


def note(
    code: str,
    finding: str,
    /,
    *,
    message: str = "",
    text: str = "",
    fields: Iterable[str] = (),
    **params: Any,
) -> Notice:
    """A warning that is worth knowing, but could not overturn the answer."""
    for_programs, for_people = (fill(f"{finding} {rest}".strip(), params) for rest in (message, text))
    return Notice(
        code=code, message=for_programs, text=for_people, params=as_json(params), fields=list(fields)
    )


def caution(code: str, finding: str, /, *, unless: bool = False, **parts: Any) -> Notice:
    """A warning that could overturn the answer. It takes what `note` takes, and is a note if `unless`."""
    warning = note(code, finding, **parts)
    return warning if unless else warning.model_copy(update={"severity": "caution"})


def refusal(
    field: str,
    code: str,
    message: str,
    /,
    *,
    text: str = "",
    choices: Sequence[Choice] = (),
    kind: type[InputError] = InputError,
    **params: Any,
) -> InputError:
    """An input error to raise. In a model's validator, `field` is relative to that model, and may be empty.

    `message` follows the field's name. Give `text` unless the message names no field and stands alone.
    """
    return kind(
        field, fill(message, params), choices, code=code, text=fill(text, params), params=as_json(params)
    )
