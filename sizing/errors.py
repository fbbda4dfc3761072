"""The one error that means "the request is at fault"."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. `field` is its dotted path in the request; `message` gives the cause and the remedy."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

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
        raise type(error)(".".join(filter(None, (field, error.field))), error.message) from None
