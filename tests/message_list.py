"""Every message that the source declares. `python -m tests.message_list` writes them to docs/messages.md."""

import ast
import functools
import re
import string
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/messages.md"
DECLARERS = ("caution", "note", "sentence", "refusal", "failure")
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
INTRO = """\
# Messages

Every warning, error and reason comes as data, so that a program need never match on English.
`make messages` writes this page from the source.

| Field | Meaning |
|---|---|
| `code` | Its kind. Codes are stable, and a release may add more |
| `text` | The finding for the person whose site it is. It names no field. Show this one |
| `message` | The same for the programmer, naming fields. In a problem it is `detail` |
| `params` | Its figures, from which to write or translate your own sentence |
| `fields` | Of a warning: the request's dotted paths that would settle it. A dataset's are upload options |
| `severity` | Of a warning: `caution` if it could overturn the answer, else `note` |
| `field` | Of an input error: the dotted path of the bad input. Its `text` may speak of that as "this" |

The tables give each `text`, with the names of its `params` in braces. A code may have several texts.
"Either" is a caution that becomes a note when the matter is small. The wording may change
between releases. For the form and status of errors, see [the HTTP API](api.md#errors).
"""


@dataclass(frozen=True)
class Declaration:
    path: str
    call: ast.Call

    def __str__(self):
        return f"{self.path}:{self.call.lineno}"

    @property
    def kind(self):
        return called_name(self.call)

    @property
    def keywords(self):
        """None is the key of a `**` argument."""
        return {each.arg: each.value for each in self.call.keywords}

    @property
    def wording(self):
        """The nodes of the code, the first template, and the `message` and `text` keywords."""
        blank = ast.Constant("")
        code, first, *_ = *self.call.args[self.kind == "refusal" :], None, None
        return code, first, self.keywords.get("message", blank), self.keywords.get("text", blank)

    @property
    def is_literal(self):
        return all(isinstance(node, ast.Constant) for node in self.wording)

    @property
    def code(self):
        return self.wording[0].value

    @property
    def templates(self):
        return [node.value for node in self.wording[1:]]

    @property
    def text(self):
        first, _, text = self.templates
        if self.kind in ("caution", "note"):
            return f"{first} {text}".strip()
        if self.kind == "refusal" and not text:
            return first[:1].upper() + first[1:] + "." * (first[-1:] not in ".?")
        return text or first

    @property
    def label(self):
        if self.kind == "caution" and "unless" in self.keywords:
            return "either"
        return {"refusal": "input error", "failure": "error"}.get(self.kind, self.kind)


def called_name(call):
    return call.func.id if isinstance(call.func, ast.Name) else None


@functools.cache
def sources():
    files = sorted(file for top in ("sizing", "workers", "service") for file in (ROOT / top).rglob("*.py"))
    return {file.relative_to(ROOT).as_posix(): ast.parse(file.read_text()) for file in files}


def declarations():
    return [
        Declaration(path, node)
        for path, tree in sources().items()
        if path != "sizing/core/messages.py"
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and called_name(node) in DECLARERS
    ]


def parts_of(template):
    """Pairs of fixed words and the placeholder, if any, that follows them."""
    return [(words, name) for words, name, *_ in string.Formatter().parse(template)]


def _area(path):
    named = (area for area, starts in AREAS.items() if path.startswith(starts))
    return next(named, path.split("/")[1].removesuffix(".py").capitalize())


def _cell(template):
    """A count shows its noun. Other formats are left out."""
    shown = ""
    for words, name, spec, _ in string.Formatter().parse(template):
        noun = re.fullmatch(r"count (?:.*/(.*)|(.*))", spec or "")
        words += (
            {"place": "line ", "Place": "Line "}.get(spec, "")
            if shown or words
            else "Line " * (spec in ("place", "Place"))
        )
        shown += words + (f"{{{name}}}" if name else "") + (f" {noun[1] or noun[2] + 's'}" if noun else "")
    return re.sub(r"([|<*$])", r"\\\1", shown)


def page():
    rows = defaultdict(set)
    for each in declarations():
        if each.is_literal:
            rows[_area(each.path)].add(
                (each.label.endswith("error"), each.code, each.label, _cell(each.text))
            )
    lines = [INTRO]
    for area in [*filter(rows.__contains__, AREAS), *sorted(rows.keys() - AREAS.keys())]:
        lines += [f"## {area}", "", "| Code | Kind | Text |", "|---|---|---|"]
        lines += [f"| `{code}` | {label} | {text} |" for _, code, label, text in sorted(rows[area])]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
