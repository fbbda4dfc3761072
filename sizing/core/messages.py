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
    {line:place}     line 7, or entry 7 of a JSON document; `Place` to open a sentence
    {days:count day} 1 day, 2 days. Give an irregular plural after a slash: `count day is/days are`

The code and the three templates are literals, so that the tests can read every one from the source. Users'
own text goes in the params, never in a template.
"""

from collections.abc import Iterable
from typing import Any

from sizing.core.errors import refusal
from sizing.core.schema import Failure, Notice, Sentence
from sizing.core.templates import as_json, fill, listed, money, size

__all__ = ["as_json", "caution", "failure", "fill", "listed", "money", "note", "refusal", "sentence", "size"]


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


def failure(code: str, message: str, /, *, text: str = "", **params: Any) -> Failure:
    """Why a request or a job failed, other than for bad input. `text` may be left out as for `refusal`."""
    return Failure(
        code=code, message=fill(message, params), text=fill(text or message, params), params=as_json(params)
    )
