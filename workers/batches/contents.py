"""Split a batch's requests into parts, so that a worker reads only the part that holds its item."""

import hashlib
import json
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sizing.core.messages import refusal
from workers.database import is_id

NAMES, SHARED_REQUEST = "names", "request"
_PART_BYTES = 250_000


@dataclass(frozen=True)
class Contents:
    item_kind: str
    keeps_trajectories: bool
    total: int
    items_per_part: int
    parts: dict[str, bytes]
    unpacked_bytes: dict[str, int]
    digest: str
    references: set[tuple[str, str]]
    """Each stored record that a request names: `dataset` or a kind of job, and its id."""


def pack_contents(
    item_kind: str,
    shared: Mapping[str, Any],
    names: Sequence[str],
    patches: Sequence[Mapping[str, Any]],
    keeps_trajectories: bool = False,
) -> Contents:
    texts = [_as_json(patch, f"items.{index}.request") for index, patch in enumerate(patches)]
    items_per_part = max(1, _PART_BYTES * len(texts) // sum(map(len, texts)))
    parts = {NAMES: json.dumps(names), SHARED_REQUEST: _as_json(shared, "request")}
    for first in range(0, len(texts), items_per_part):
        parts[part_of(first, items_per_part)] = f"[{','.join(texts[first : first + items_per_part])}]"
    digest = hashlib.sha256(f"{item_kind} {keeps_trajectories}".encode())
    for text in parts.values():
        digest.update(text.encode())
    return Contents(
        item_kind,
        keeps_trajectories,
        len(texts),
        items_per_part,
        {name: zlib.compress(text.encode(), 1) for name, text in parts.items()},
        {name: len(text) for name, text in parts.items()},
        digest.hexdigest(),
        {found for request in (shared, *patches) for found in _references(request)},
    )


def part_of(index: int, items_per_part: int) -> str:
    return f"items-{index // items_per_part}"


def unpack_part(blob: bytes) -> Any:
    return json.loads(zlib.decompress(blob))


def merge_patch(target: Any, patch: Any) -> Any:
    """RFC 7396: objects merge key by key, null removes a key, and anything else replaces. Changes neither."""
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        else:
            merged[name] = merge_patch(merged.get(name), value)
    return merged


def _as_json(request: Mapping[str, Any], field: str) -> str:
    try:
        return json.dumps(request, allow_nan=False, separators=(",", ":"))
    except ValueError:
        path = next(path for path, value in _leaves(request, field) if not math.isfinite(value))
        raise refusal(
            path[:200],
            "not_finite",
            "NaN and infinities are not numbers here; give a finite number",
            text="This must be a number.",
        ) from None


def _leaves(part: Any, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(part, float):
        yield path, part
    elif isinstance(part, dict | list):
        for step, value in part.items() if isinstance(part, dict) else enumerate(part):
            yield from _leaves(value, f"{path}.{step}")


def _references(part: Any) -> Iterator[tuple[str, str]]:
    """A field that names a stored record ends in `dataset_id`, or is its job's kind and `_id`."""
    if isinstance(part, dict):
        for name, value in part.items():
            if isinstance(value, str) and name.endswith("_id") and is_id(value):
                yield "dataset" if name.endswith("dataset_id") else name[:-3].replace("_", "-"), value
            elif isinstance(value, dict | list):
                yield from _references(value)
    elif isinstance(part, list) and part and isinstance(part[0], dict):
        for each in part:
            yield from _references(each)
