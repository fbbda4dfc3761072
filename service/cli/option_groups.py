"""Declare a command's flags as the fields of dataclasses, and receive them as those records."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from inspect import Parameter
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each dataclass parameter as one flag for each of its `Annotated` fields."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)
    }
    flags = {name: _flags_of(group) for name, group in groups.items()}

    @functools.wraps(command)
    def run(**values: Any) -> None:
        records = {
            name: group(**{flag.name: values.pop(flag.name) for flag in flags[name]})
            for name, group in groups.items()
        }
        command(**values, **records)

    shown = [flag for name, each in parameters.items() for flag in flags.get(name, [each])]
    run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in shown}
    return run


def _flags_of(group: type) -> list[Parameter]:
    """A class's own flags come before those that it inherits, which is their order in the help."""
    return [
        Parameter(name, Parameter.KEYWORD_ONLY, default=getattr(group, name), annotation=annotation)
        for each in group.__mro__
        for name, annotation in inspect.get_annotations(each).items()
        if hasattr(annotation, "__metadata__")
    ]
