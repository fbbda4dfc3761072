"""List every warning, error and verdict sentence, by reading their declarations from the installed source.

`sizing/core/messages.py` says how one is declared. Codes and templates are literals, so none has to be run.
"""

import ast
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_ROOT = Path(__file__).parents[1]
_DECLARERS = ("caution", "note", "sentence", "refusal", "failure")
# Any other folder of `sizing` is an area under its own name.
AREAS = {
    "Requests and the service": ("service", "workers", "sizing/core", "sizing/library.py"),
    "Files": ("sizing/meters",),
    "Sites and series": ("sizing/site", "sizing/timeseries"),
    "Tariffs": ("sizing/tariffs",),
    "Batteries and simulation": ("sizing/battery", "sizing/simulation", "sizing/dispatch"),
    "Economics and investment": ("sizing/appraisal", "sizing/economics", "sizing/investment"),
    "Shortfall and system": ("sizing/shortfall", "sizing/system"),
    "PV": ("sizing/pv",),
}


class Entry(NamedTuple):
    area: str
    code: str
    kind: str
    text: str
    """The template of the sentence for the site's owner."""


@dataclass(frozen=True)
class Declaration:
    """One call of a declaring function."""

    path: str
    call: ast.Call

    def __str__(self) -> str:
        return f"{self.path}:{self.call.lineno}"

    @property
    def kind(self) -> str | None:
        return called_name(self.call)

    @property
    def keywords(self) -> dict[str | None, ast.expr]:
        """None is the key of a `**` argument."""
        return {each.arg: each.value for each in self.call.keywords}

    @property
    def _literals(self) -> list[str]:
        """The code, the first template, and the `message` and `text` keywords, where they are literals."""
        first = 1 if self.kind == "refusal" else 0
        keywords = (self.keywords.get(name, ast.Constant("")) for name in ("message", "text"))
        nodes = *self.call.args[first : first + 2], *keywords
        return [str(node.value) for node in nodes if isinstance(node, ast.Constant)]

    @property
    def is_literal(self) -> bool:
        return len(self._literals) == 4

    @property
    def code(self) -> str:
        return self._literals[0]

    @property
    def templates(self) -> list[str]:
        return self._literals[1:]

    @property
    def text(self) -> str:
        first, _, text = self.templates
        if self.kind in ("caution", "note"):
            return f"{first} {text}".strip()
        if self.kind == "refusal" and not text:
            return first[:1].upper() + first[1:] + "." * (first[-1:] not in ".?")
        return text or first

    @property
    def entry(self) -> Entry:
        named = (area for area, starts in AREAS.items() if self.path.startswith(starts))
        area = next(named, self.path.split("/")[1].removesuffix(".py").capitalize())
        kind = {"refusal": "input error", "failure": "error"}.get(str(self.kind), str(self.kind))
        return Entry(area, self.code, "caution or note" if "unless" in self.keywords else kind, self.text)


def called_name(call: ast.Call) -> str | None:
    return call.func.id if isinstance(call.func, ast.Name) else None


@functools.cache
def sources() -> dict[str, ast.Module]:
    files = sorted(file for top in ("sizing", "workers", "service") for file in (_ROOT / top).rglob("*.py"))
    return {file.relative_to(_ROOT).as_posix(): ast.parse(file.read_bytes()) for file in files}


def declarations() -> list[Declaration]:
    return [
        Declaration(path, node)
        for path, tree in sources().items()
        if path != "sizing/core/messages.py"
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and called_name(node) in _DECLARERS
    ]


def entries() -> list[Entry]:
    """A code has an entry for each of its texts."""
    return sorted({each.entry for each in declarations() if each.is_literal})
