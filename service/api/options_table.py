"""The options of an `economics` or `investment` result as CSV, a row for each."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import Any

from service.api.tables import as_text

_LISTS_KEPT = ("quote_indexes", "yearly_saving_after_changes")


def _cells(part: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A nested figure is named by its dotted path. Yearly cash flows are left to the JSON."""
    for name, value in part.items():
        if isinstance(value, Mapping):
            yield from _cells(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            yield from (
                (f"{prefix}{name}.{at}", each) for at, each in enumerate(value) if name in _LISTS_KEPT
            )
        elif isinstance(value, bool):
            yield prefix + name, str(value).lower()
        elif value is not None:
            yield prefix + name, as_text(value) if isinstance(value, str) else value


def options_csv(result: Mapping[str, Any]) -> str:
    best = result["options"].index(result["best"])
    rows = [
        dict(_cells({"option_index": at, "is_best": at == best} | option))
        for at, option in enumerate(result["options"])
    ]
    order = ["option_index", "is_best", "name", *result["best"]]
    columns = dict.fromkeys(name for row in rows for name in row)
    table = io.StringIO()
    writer = csv.DictWriter(table, sorted(columns, key=lambda name: order.index(name.partition(".")[0])))
    writer.writeheader()
    writer.writerows(rows)
    return table.getvalue()
