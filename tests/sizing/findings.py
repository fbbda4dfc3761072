"""Checks on the warnings and input errors of a method."""

import re
from typing import get_args

import pytest
from pydantic import BaseModel, ValidationError

from sizing.core.errors import InputError


def _has_path(annotation, path):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        field = annotation.model_fields.get(path[0])
        return field is not None and (len(path) == 1 or _has_path(field.annotation, path[1:]))
    return any(_has_path(part, path) for part in get_args(annotation))


def _assert_plain(text):
    assert re.fullmatch(r"[A-Z0-9][^_`{}]*\.", text), text


def by_code(result, request_type):
    """The warnings, once each is shown to be in plain words and to name only fields of this request."""
    for warning in result.warnings:
        _assert_plain(warning.text)
        assert [path for path in warning.fields if not _has_path(request_type, path.split("."))] == []
    return {warning.code: warning for warning in result.warnings}


def refused(run, *arguments, **fields):
    """The input error that the call raises, whether in a validator or later."""
    with pytest.raises((InputError, ValidationError)) as caught:
        run(*arguments, **fields)
    error = caught.value if caught.type is not ValidationError else caught.value.errors()[0]["ctx"]["error"]
    _assert_plain(error.text)
    return error
