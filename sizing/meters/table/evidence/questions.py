"""Ask what columns are, offering only what their readings allow and showing each one's average day."""

from typing import NoReturn

from sizing.core.errors import Choice, InputError
from sizing.core.messages import refusal
from sizing.meters.registers import Source, quoted
from sizing.meters.table.evidence.flows import Flow

_LABELS = {
    "import": "Energy taken from the grid",
    "export": "Energy sent to the grid",
    "load": "All that the home uses",
    "pv": "All that the panels make",
    "net": "The grid both ways; positive is import",
    "net_export": "The grid both ways; positive is export",
    "ignore": "Leave it out",
    "keep": "Not the home's energy; keep it as it stands",
}
_MOST_QUESTIONS = 12
_LONGEST_NAME = 300


def _targets(flow: Flow) -> list[str]:
    """The likeliest first."""
    shape = flow.shape
    if shape.is_signed:
        return ["net_export", "net"] if shape.night_sign < 0 else ["net", "net_export"]
    if shape.kw.min(initial=0) < 0:
        return ["pv", "export"] if shape.kw.max() <= 0 else ["pv", "net", "net_export"]
    is_by_day = shape.stops_at_night or shape.follows_sun
    return ["export", "pv", "import", "load"] if is_by_day else ["import", "export", "load", "pv"]


def which_channel(
    flow: Flow, cause: str, is_alone: bool = False, file_number: int | None = None
) -> InputError:
    """With `file_number`, the answer is for that file only, since another may rightly have its header."""
    prefix = f"{file_number}/" if file_number else ""
    name = prefix + flow.name[:_LONGEST_NAME]
    targets = [*_targets(flow), "keep" if is_alone else "ignore"]
    if file_number and file_number > 1 and flow.shape.follows_sun:  # it would clash with the first file's
        targets = [target for target in targets if target not in ("import", "load")]
    return refusal(
        "columns",
        "column_meaning_needed",
        "{column} {cause}; say what it is with columns={prefix}NAME:CHANNEL, CHANNEL being one of {channels}",
        text="{column} {cause_in_words}. Say what it holds.",
        choices=[
            Choice(f"{name}:{target}", _LABELS[target]).showing(flow.shape.average_day) for target in targets
        ],
        column=quoted(flow.name),
        cause=cause,
        prefix=prefix,
        channels=", ".join(targets),
        cause_in_words=cause.replace("PV", "solar"),
    )


def ask(questions: list[InputError], source: Source) -> NoReturn:
    """All at once. Columns of one header in several tables are one question."""
    distinct = list({each.choices[0].value.rpartition(":")[0]: each for each in questions}.values())
    source.account.questions = distinct[:_MOST_QUESTIONS]
    raise distinct[0]
