"""Ask about everything that an upload leaves open in one refusal.

A reader stops at its first question. The upload is then read again with that question's likeliest answer,
only to find the next question, and so on. No dataset is ever made from such answers.
"""

import io
from collections.abc import Callable, Sequence

from sizing.core.errors import InputError
from sizing.meters.options import ReadOptions, parse_rule
from sizing.meters.questions import MOST_QUESTIONS
from sizing.meters.recognise import Upload
from sizing.meters.registers import Account
from sizing.timeseries.dataset import Dataset

Read = Callable[[Sequence[Upload], ReadOptions, Account], Dataset]
_MOST_REREADS, _MOST_REREAD_BYTES = 6, 100_000_000


def read_or_ask_all(read: Read, uploads: Sequence[Upload], options: ReadOptions) -> Dataset:
    streams = {each: each.tell() for each in uploads if not isinstance(each, bytes)}
    account = Account()
    try:
        return read(uploads, options, account)
    except InputError as error:
        if not error.choices:
            raise
        first = error.with_traceback(None)
    sizes = (len(each) if isinstance(each, bytes) else each.seek(0, io.SEEK_END) for each in uploads)
    rereads = min(_MOST_REREADS, _MOST_REREAD_BYTES // max(sum(sizes), account.table_bytes, 1))
    questions = latest = [first, *first.others]
    for _ in range(rereads):
        if not latest or not latest[0].choices:
            break
        for stream, place in streams.items():
            stream.seek(place)
        options = _answered(options, latest)
        asked = {_subject(each) for each in questions}
        latest = [each for each in _next_questions(read, uploads, options) if _subject(each) not in asked]
        questions = questions + latest
    first.others = questions[1:MOST_QUESTIONS]
    raise first


def _subject(question: InputError) -> tuple[str, str]:
    column = parse_rule(question.choices[0].value).name if question.field == "columns" else ""
    return question.field, column


def _answered(options: ReadOptions, questions: list[InputError]) -> ReadOptions:
    columns = [each.choices[0].value for each in questions if each.field == "columns"]
    answers = {each.field: each.choices[0].value for each in questions}
    return options.model_copy(update=answers | {"columns": options.columns + columns})


def _next_questions(read: Read, uploads: Sequence[Upload], options: ReadOptions) -> list[InputError]:
    """A refusal that is no question may come only from a wrong provisional answer, so it is not reported."""
    try:
        read(uploads, options, Account())
    except InputError as error:
        if error.choices or error.field == "timezone":
            return [error.with_traceback(None), *error.others]
    return []
