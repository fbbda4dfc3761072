"""The errors raised for bad input."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

from sizing.core.templates import as_json, fill


class _Pair(NamedTuple):
    value: str
    label: str


class Choice(_Pair):
    """A value for the field that would settle the error, and what it means in plain words."""

    average_day: list[float | None] | None = None
    """The mean daily profile of the readings in question. It is no third item, since callers unpack pairs."""

    def showing(self, average_day: list[float | None] | None) -> Self:
        self.average_day = average_day
        return self


def _as_sentence(message: str) -> str:
    return f"{message[:1].upper()}{message[1:]}{'' if message[-1:] in '.?' else '.'}"


class InputError(ValueError):
    """Bad input. `field` is its dotted path in the request; `message` gives the cause and the remedy.

    `text` says the same with no field names, and `code` and `params` are its kind and its figures. Declare
    one with `messages.refusal`.
    """

    def __init__(
        self,
        field: str,
        message: str,
        choices: Sequence[Choice] = (),
        *,
        code: str = "invalid_input",
        text: str = "",
        params: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message
        self.code, self.params = code, dict(params or {})
        self.text = text or _as_sentence(message)
        self.templates = "", ""
        self.choices = list(choices)
        self.others: list[InputError] = []
        """Further questions about the same input, so that all can be answered at once."""

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message

    def worded_with(self, params: Mapping[str, Any]) -> tuple[str, str]:
        """The message and the text that its refusal would have had with other figures."""
        message, text = (fill(each, params) for each in self.templates)
        return message, text or _as_sentence(message)

    def at(self, field: str) -> Self:
        """Copy the error, with its field at another path."""
        moved = copy.copy(self)
        moved.field, moved.args = field, (field, self.message)
        return moved


class LimitError(InputError):
    """Input that is well formed but larger than a documented limit."""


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
    error = kind(
        field, fill(message, params), choices, code=code, text=fill(text, params), params=as_json(params)
    )
    error.templates = message, text
    return error


@contextmanager
def within(field: str) -> Iterator[None]:
    """Report input errors raised inside as belonging to `field`."""
    try:
        yield
    except InputError as error:
        raise error.at(".".join(filter(None, (field, error.field)))) from None
