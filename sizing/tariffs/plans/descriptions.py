"""Read the common forms in which a plan's prose gives hours, weekdays, seasons, steps and prices.

Each reader takes only what is stated plainly. Where it reports that more was said than it understood, the
caller must quote the prose to the user rather than guess.
"""

import calendar
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from sizing.timeseries.clock import DAY_MINUTES

Fields = dict[str, Any]
_LONGEST_READ = 1000
"""Prose with more characters than this, or more windows than the next, is quoted rather than read for
times."""
_MOST_WINDOWS = 12
_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_TO = r" ?(?:-|to|until|till|through) ?"
_NUMBER = r"(?<![\d.])(\d+(?:\.\d+)?|\.\d+)"
_CLOCK = r"(?<![\d.:$])(\d\d?)(?:[:.]([0-5]\d))? ?(am|pm)?"
_DAY = r"(mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|days?|sdays?|nesdays?|rsdays?|urdays?)?"
_MONTH = (
    r"(jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_DATE = rf"(?:(\d\d?)(?:st|nd|rd|th)?(?: of |[ -])?)?{_MONTH}(?: 20\d\d)?"
_HOURS = re.compile(rf"{_CLOCK}(?:{_TO}| and | & ){_CLOCK}(?!\w)")
_DAY_RANGE = re.compile(rf"\b{_DAY}(?:{_TO}{_DAY})?\b")
_DATE_RANGE = re.compile(rf"\b{_DATE}{_TO}{_DATE}\b")
_DAY_GROUPS = {
    re.compile(r"\b(?:week ?days?|(?:business|bus\.|working|work) ?days?)\b"): _DAYS[:5],
    re.compile(r"\bweekends?\b"): _DAYS[5:],
    re.compile(r"\b(?:every ?day|all days|any day|7 days)\b"): _DAYS,
}
_HOLIDAY_CLAUSE = re.compile(
    r"\b(?:ex|exc|excl|excluding|excludes|except|not on|other than)\.? (?:public )?holidays"
)
_UNREAD_TIME = re.compile(rf"\d ?[ap]m\b|\d:\d\d|\b(?!may\b){_MONTH}\b")
_NEGATION = re.compile(r"\b(?:except|excluding|excludes?|outside|other than|not (?:on|in|during|between))\b")
_SPANS = {
    "day": "day|daily|d",
    "week": "week|weekly",
    "month": "month|monthly|mth",
    "quarter": "quarter|quarterly|qtr",
    "year": "year|yearly|annum|annually",
}
_SPAN = rf"({'|'.join(_SPANS.values())})\b"
_PER = r" ?(?:/|per |a |each |every )? ?"


class DescribedTimes(NamedTuple):
    """The hours, weekdays and seasons that prose gives, as fields of a window. Each is empty if it is not
    given."""

    hours: list[Fields]
    weekdays: list[str]
    seasons: list[Fields]
    is_paired: bool = False
    """Whether each season has its own hours, in the same order."""
    is_clear: bool = True
    """False if the prose says more of times than was understood. The parts are then empty."""


@dataclass(frozen=True)
class Description:
    text: str

    @cached_property
    def words(self) -> str:
        """The text in lower case, with one spelling for dashes, spaces, noon and midnight."""
        words = " ".join(self.text[:_LONGEST_READ].lower().split())
        words = re.sub(r"\b([ap])\.m\b\.?", r"\1m", re.sub("[\u2010-\u2015]", "-", words))
        words = re.sub(r"(?<=\d),(?=\d{3}\b)", "", words)
        return re.sub(r"\b(?:12 ?)?midnight", "12am", re.sub(r"\b(?:12 ?)?(?:noon|midday)", "12pm", words))

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.words))

    def times(self) -> DescribedTimes:
        words, found = _HOLIDAY_CLAUSE.sub("", self.words), list[tuple[int, str, Fields]]()
        for kind, pattern, read in (("season", _DATE_RANGE, _season), ("hours", _HOURS, _hours)):
            for match in pattern.finditer(words):
                if (part := read(match)) is not None:
                    found.append((match.start(), kind, part))
                    words = words[: match.start()] + "#" * len(match[0]) + words[match.end() :]
        found.sort(key=lambda each: each[0])
        hours, seasons = ([part for _, kind, part in found if kind == own] for own in ("hours", "season"))
        runs, day_sets = len(list(groupby(kind for _, kind, _ in found))), _day_sets(words)
        is_paired = runs > 2 and len(_distinct(hours)) > 1 and len(_distinct(seasons)) > 1
        if (
            len(self.text) > _LONGEST_READ
            or len(found) > _MOST_WINDOWS
            or _UNREAD_TIME.search(words)
            or _negates_a_time(words)
            or (len(day_sets) > 1 and len(_distinct(hours)) > 1)
            or (is_paired and not runs == 2 * len(hours) == 2 * len(seasons))
        ):
            return DescribedTimes([], [], [], is_clear=False)
        # "Every day" beside named days is how often a charge falls due.
        named = [days for days in day_sets if len(days) < len(_DAYS)] or day_sets
        weekdays = [day for day in _DAYS if any(day in days for days in named)]
        if is_paired:
            return DescribedTimes(hours, weekdays, seasons, is_paired=True)
        return DescribedTimes(_distinct(hours), weekdays, _distinct(seasons))

    def demand_price_span(self) -> str | None:
        """Find the time that a demand price is for, as in "c/kW/day" or "per kVA per month". None unless just
        one is named."""
        forms = (
            rf"\bk(?:w|va)\)?{_PER}{_SPAN}",
            rf"\b(?:charge|charged|applies|demand) per {_SPAN}",
            r"\b(daily) demand\b",
        )
        spans = {_span(word) for form in forms for word in re.findall(form, self.words)}
        return spans.pop() if len(spans) == 1 else None

    def counts_holidays(self) -> bool | None:
        """Whether public holidays are among its days. None if it does not say."""
        if self.says(r"\binc(?:l|luding|ludes)?\.? (?:public )?holidays"):
            return True
        if _HOLIDAY_CLAUSE.search(self.words) or self.says(
            r"\b(?:business|bus\.|working|work) ?(?:week ?)?day"
        ):
            return False
        return None

    def looks_back_a_year(self) -> bool:
        year = r"(?:12|twelve)[ -]months?|365 days"
        return self.says(
            rf"(?:last|previous|preceding|past|prior|rolling|over the|within) (?:{year})"
        ) and not self.says(rf"\bnot\b[a-z ]{{0,30}}(?:{year})")

    def first_step_kwh(self) -> float | None:
        """Find the size of a first step, as in "the first 8 kWh", "a limit of 8 kWh" or "0-8 kWh"."""
        match = re.search(
            rf"(?:first|limit of|cap of|capped at|up to|\b0 ?(?:-|to)) ?{_NUMBER} ?kwh", self.words
        )
        return float(match[1]) or None if match else None

    def step_span(self, kwh: float) -> str | None:
        """The time that this many kWh are for, as in "8 kWh a day" or "a daily limit of 8 kWh"."""
        after = rf"{_NUMBER} ?kwh(?:'?s)?\+?(?: of)?(?: solar)?(?: exports?| exported| used)?{_PER}{_SPAN}"
        before = rf"\b{_SPAN} (?:[a-z]+ )?(?:limit|cap) of {_NUMBER} ?kwh"
        stated = re.findall(after, self.words) + [each[::-1] for each in re.findall(before, self.words)]
        return next((_span(word) for number, word in stated if abs(float(number) - kwh) <= 0.005 * kwh), None)

    def averages_steps(self) -> bool:
        return self.says(r"averaged (?:across|over)|daily average|average of [\d.]+ ?kwh")

    def is_the_rest(self) -> bool:
        """Whether it speaks of what lies beyond a first step."""
        words = r"thereafter|\bbalance\)|remaining|remainder|additional|\b(?:above|over|beyond) (?:the|\d)"
        return self.first_step_kwh() is None and self.says(rf"{words}|kwh ?\+")

    def prices_per_kwh(self) -> list[float]:
        """Find the prices of a kWh, in dollars."""
        cents = re.findall(rf"{_NUMBER} ?(?:c|cents?) ?(?:/|per |a ) ?kwh", self.words)
        dollars = re.findall(rf"\$ ?{_NUMBER} ?(?:/|per |a ) ?kwh", self.words)
        return [round(float(each) / 100, 12) for each in cents] + [float(each) for each in dollars]

    def recurring_amounts(self) -> list[tuple[float, str]]:
        """Find amounts in dollars with the time that each is for, as in "$16.49/month" or "30 cents per
        day"."""
        dollars = re.findall(rf"\$ ?{_NUMBER}\.?(?: \([a-z. ]{{1,20}}\))?{_PER}{_SPAN}", self.words)
        cents = re.findall(rf"{_NUMBER} ?(?:c|cents?){_PER}{_SPAN}", self.words)
        return [(float(amount), _span(word)) for amount, word in dollars] + [
            (float(amount) / 100, _span(word)) for amount, word in cents
        ]


def described(*texts: str | None) -> Description:
    """Join a part's name and its description, which publishers use alike."""
    given = [each.strip() for each in texts if each and each.strip()]
    own = [each for at, each in enumerate(given) if not any(each in later for later in given[at + 1 :])]
    return Description(": ".join(own))


def _span(word: str) -> str:
    return next(span for span, words in _SPANS.items() if word in words.split("|"))


def _distinct(parts: list[Fields]) -> list[Fields]:
    return [part for index, part in enumerate(parts) if part not in parts[:index]]


def _negates_a_time(words: str) -> bool:
    """Say whether a word such as "except" comes before a time. Times that were read stand as "#" in
    `words`."""
    following = [re.split(r"[.;)]", words[match.end() :])[0][:40] for match in _NEGATION.finditer(words)]
    return any("#" in each or _day_sets(each) for each in following)


def _day_sets(words: str) -> list[tuple[str, ...]]:
    found = [days for pattern, days in _DAY_GROUPS.items() if pattern.search(words)]
    for first, last in _DAY_RANGE.findall(words):
        start = _DAYS.index(first)
        found.append((_DAYS * 2)[start : start + (_DAYS.index(last or first) - start) % 7 + 1])
    return list(dict.fromkeys(found))


def _season(match: re.Match[str]) -> Fields | None:
    ends = []
    for day, name, is_last in ((match[1], match[2], False), (match[3], match[4], True)):
        month = _MONTHS.index(name[:3]) + 1
        length = calendar.monthrange(2000, month)[1]
        if not 1 <= (number := int(day or (length if is_last else 1))) <= length:
            return None
        ends.append(f"{month:02}-{number:02}")
    return {"first_date": ends[0], "last_date": ends[1]}


def _hours(match: re.Match[str]) -> Fields | None:
    """Read a range of hours. None if it is a range of plain numbers, and no fields if it is the whole day."""
    start_half, end_half = match[3], match[6]
    if not end_half and (start_half or not (match[2] and match[5])):
        return None
    start, end = _minute(match[1], match[2], start_half or end_half), _minute(match[4], match[5], end_half)
    if start is None or end is None:
        return None
    if end_half and not start_half and start > end:  # "10-2pm" starts in the morning
        start = (start + DAY_MINUTES // 2) % DAY_MINUTES
    return hours_between(start, end)


def _minute(hour: str, minute: str | None, half: str | None) -> int | None:
    if int(hour) > (12 if half else 24):
        return None
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return min(hours * 60 + int(minute or 0), DAY_MINUTES)


def hours_between(start_minute: int, end_minute: int) -> Fields:
    """An end of 19:59 includes its last minute, but one of 20:00 stops there. No fields for the whole day."""
    start, end = start_minute % DAY_MINUTES, end_minute + (end_minute % 5 == 4) or DAY_MINUTES
    if start == end % DAY_MINUTES:
        return {}
    return {"start": f"{start // 60:02}:{start % 60:02}", "end": f"{end // 60:02}:{end % 60:02}"}
