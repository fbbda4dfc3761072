"""Read a request from a JSON file, and upload the meter files that it names."""

import functools
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from service.cli.common import fail


def parse_json(path: Path) -> Any:
    """Raises ValueError for invalid JSON, and for the NaN and infinities that Python would accept."""
    parsed = json.loads(path.read_bytes())
    json.dumps(parsed, allow_nan=False)
    return parsed


def read_request(path: Path, upload: Callable[[Path], Mapping[str, Any]]) -> dict[str, Any]:
    """The request, with each `dataset_id` of the form "@FILE" replaced by the id of that file's upload.

    FILE is relative to the request's folder, and is uploaded once however often it is named.
    """
    try:
        body = parse_json(path)
    except ValueError as error:
        fail(f"{path} is not valid JSON: {error}")
    if not isinstance(body, dict):
        fail(f"{path} must hold a JSON object")
    return _with_dataset_ids(body, functools.cache(lambda name: upload(path.parent / name)["id"]))


def _with_dataset_ids(part: dict[str, Any], id_of_file: Callable[[str], str]) -> dict[str, Any]:
    part = {
        name: _with_dataset_ids(value, id_of_file) if isinstance(value, dict) else value
        for name, value in part.items()
    }
    if isinstance(name := part.get("dataset_id"), str) and name.startswith("@"):
        part["dataset_id"] = id_of_file(name[1:])
    return part
