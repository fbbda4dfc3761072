"""`python -m tests.message_list` writes the code of every message to docs/messages.md."""

import textwrap
from pathlib import Path

from service.message_catalog import AREAS, entries

PAGE = Path(__file__).parents[1] / "docs/messages.md"
GROUPS = {
    "Warnings that can be cautions": ("caution", "caution or note"),
    "Notes": ("note",),
    "Sentences of the answer": ("sentence",),
    "Input errors": ("input error",),
    "Other errors": ("error",),
}
INTRO = """\
# Messages

Every warning, error and reason comes as data, so a program need never match on English.

| Field | Meaning |
|---|---|
| `code` | Its kind. Codes are stable, and a release may add more |
| `text` | The finding for the person whose site it is. It names no field. Show this one |
| `message` | The same for the programmer, naming fields. In an [error](api.md#errors) it is `detail` |
| `params` | Its figures, from which to write or translate your own sentence |
| `fields` | Of a warning: the request's dotted paths that would settle it. A dataset's are upload options |
| `severity` | Of a warning: `caution` if it could overturn the answer, else `note` |
| `field` | Of an input error: the dotted path of the bad input. Its `text` may speak of that as "this" |

This page lists the codes, and `make messages` writes it from the source. A command gives their texts:

```sh
sizer messages default_costs   # the codes given, or all of them, as JSON
```

Each entry has an `area`, `code`, `kind` and `text`. The text is a template, with the names of its `params`
in braces and their [formats](../sizing/core/messages.py) after a colon. A code may have several texts,
and the wording may change between releases.
"""


def page():
    listed, parts = entries(), [INTRO]
    for area in [*AREAS, *sorted({each.area for each in listed} - AREAS.keys())]:
        parts.append(f"## {area}\n")
        for heading, kinds in GROUPS.items():
            if codes := sorted({each.code for each in listed if each.area == area and each.kind in kinds}):
                parts.append(textwrap.fill(f"**{heading}:** `{'`, `'.join(codes)}`.", 120) + "\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page())
