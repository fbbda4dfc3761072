"""The errors raised for bad input."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Self


class _Pair(NamedTuple):
    value: str
    label: str


class Choice(_Pair):
    """A value for the field that would settle the error, and what it means in plain words."""

    average_day: list[float | None] | None = None
    """Of the readings that it is about. Not a third item, since callers unpack a choice as a pair."""

    def showing(self, average_day: list[float | None] | None) -> Self:
        self.average_day = average_day
        return self


class InputError(ValueError):
    """Bad input. `field` is its dotted path in the request; `message` gives the cause and the remedy."""

    def __init__(self, field: str, message: str, choices: Sequence[Choice] = ()) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message
        self.choices = list(choices)
        self.others: list[InputError] = []
        """Further questions about the same input, so that all can be answered at once."""

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class LimitError(InputError):
    """Input that is well formed but larger than a documented limit."""


@contextmanager
def within(field: str) -> Iterator[None]:
    """Report input errors raised inside as belonging to `field`."""
    try:
        yield
    except InputError as error:
        path = ".".join(filter(None, (field, error.field)))
        raise type(error)(path, error.message, error.choices) from None
