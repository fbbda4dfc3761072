"""Read portals that give only flows such as PV to home and grid to battery, with no totals."""

import re

from sizing.meters.table.columns import Column
from sizing.meters.table.meaning import Meaning

_PATH = re.compile(
    r"(pv|solar|grid|battery|genset|generator) to (home|house|loads?|consumers?|grid|battery)\b"
)
_LEAVING = {"pv": "pv", "solar": "pv", "grid": "import", "battery": "", "genset": "", "generator": ""}
_ARRIVING = {"grid": "export", "battery": ""}


def roles_of_paths(headers: dict[Column, Meaning]) -> dict[Column, list[str]]:
    """A path counts towards the channel at each of its ends. Empty if load or the grid has a total."""
    paths = {column: path for column in headers if (path := _PATH.match(column.words))}
    paths = {column: path for column, path in paths.items() if headers[column].role not in ("keep", "other")}
    ends = {(_LEAVING[path[1]], _ARRIVING.get(path[2], "load")) for path in paths.values()}
    totals = {
        meaning.role
        for column, meaning in headers.items()
        if meaning.is_flow and column not in paths and column.sample
    }
    has_totals = bool(totals - {"pv"})
    is_repeated = len({path[0] for path in paths.values()}) < len(
        paths
    )  # as power beside energy, which must not be added to it
    if has_totals or is_repeated or not ends >= {("pv", "load"), ("pv", "export"), ("import", "load")}:
        return {}
    return {
        column: [
            role for role in (_LEAVING[path[1]], _ARRIVING.get(path[2], "load")) if role not in {"", *totals}
        ]
        for column, path in paths.items()
    }
