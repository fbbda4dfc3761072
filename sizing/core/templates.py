"""Fill a message's template from its figures. `messages.py` lists the formats."""

import math
import string
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

_PARAM_DIGITS = 10  # enough for any figure shown, and it hides floating-point rounding


def money(amount: float) -> str:
    return f"{amount:z,.0f}" if abs(amount) >= 99.995 else f"{amount:z.2f}"


def size(value: float) -> str:
    return f"{value:z,.3f}".rstrip("0").rstrip(".")


def listed(items: Iterable[object]) -> str:
    *others, last = [*map(str, items)] or [""]
    return f"{', '.join(others)} and {last}" if others else last


class Entry(int):
    """A position in a JSON or XML document, which messages call an entry and not a line."""


class _Formats(string.Formatter):
    def format_field(self, value: Any, spec: str) -> str:
        if spec.startswith("count "):
            one, _, many = spec.removeprefix("count ").partition("/")
            return f"{size(value)} {one if value == 1 else many or one + 's'}"
        if spec in ("place", "Place"):
            place = f"{'entry' if isinstance(value, Entry) else 'line'} {value:d}"
            return place.capitalize() if spec == "Place" else place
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
