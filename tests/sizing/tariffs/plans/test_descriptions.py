"""Reading a plan's prose. Every description here is invented."""

import calendar

import numpy as np
import pytest

from sizing.tariffs.plans.descriptions import Description

WORKING = ["mon", "tue", "wed", "thu", "fri"]


def brief(text):
    times = Description(text).times()
    hours = [f"{each['start']}-{each['end']}" for each in times.hours]
    return hours, times.weekdays, [f"{each['first_date']}/{each['last_date']}" for each in times.seasons]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Measured 10-2pm on workdays", (["10:00-14:00"], WORKING, [])),
        ("4–9 p.m., Saturday and Sunday", (["16:00-21:00"], ["sat", "sun"], [])),
        ("between noon and midnight, Fri to Mon", (["12:00-24:00"], ["mon", "fri", "sat", "sun"], [])),
        ("6.30pm until 8:59pm, excluding public holidays", (["18:30-21:00"], [], [])),
        ("7am to 9am & 5pm to 8pm weekdays", (["07:00-09:00", "17:00-20:00"], WORKING, [])),
        ("From 15th of May 2031 to 2 Sept 2031", ([], [], ["05-15/09-02"])),
        ("Dec-Feb", ([], [], ["12-01/02-29"])),
        ("It may take 2-3 days, for 5 to 10 kW, at $1.20 - $1.40", ([], [], [])),
        ("Charged every day on your peak of Monday to Friday", ([], WORKING, [])),
    ],
)
def test_common_forms(text, expected):
    assert Description(text).times().is_clear
    assert brief(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "From 4pm onwards",
        "At any time outside 10am to 3pm",
        "3pm to 9pm except on weekends",
        "7am to 10pm weekdays and 9am to 5pm weekends",
        "In January and July, 3pm to 9pm",
        "31 June to 31 August",
        "13pm to 15pm",
        "1pm-2pm and 3pm-4pm in Jan-Feb, and 5pm-6pm in Jun-Jul",
        "3pm to 9pm " + "and so on " * 200,
    ],
)
def test_what_is_not_understood_gives_no_times(text):
    assert not Description(text).times().is_clear
    assert brief(text) == ([], [], [])


def test_times_come_back_from_any_spelling_and_order():
    random = np.random.default_rng(0)
    clocks = [
        lambda h: f"{h:02}:00",
        lambda h: f"{h % 12 or 12}{'ap'[h // 12]}m",
        lambda h: f"{h % 12 or 12}:00 {'AP'[h // 12]}M",
    ]

    def pick(options):
        return options[random.integers(len(options))]

    for _ in range(300):
        start, end = (int(each) for each in random.choice(np.arange(1, 24), 2, replace=False))
        first, last = (int(each) for each in random.integers(1, 13, 2))
        days = sorted(int(each) for each in random.choice(6, 2, replace=False))
        clock, to = pick(clocks), pick(["-", " - ", " to ", " through "])
        months, names = (
            pick([calendar.month_name, calendar.month_abbr]),
            pick([calendar.day_name, calendar.day_abbr]),
        )
        parts = [
            clock(start) + to + clock(end),
            months[first] + to + months[last],
            names[days[0]] + to + names[days[1]],
        ]
        text = "Peak of 30 minutes: " + pick([", ", " during ", "; "]).join(random.permutation(parts))
        assert brief(text) == (
            [f"{start:02}:00-{end:02}:00"],
            [calendar.day_abbr[each].lower() for each in range(days[0], days[1] + 1)],
            [f"{first:02}-01/{last:02}-{calendar.monthrange(2000, last)[1]}"],
        ), text


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("In c/kVA/day, on the month's peak", "day"),
        ("Dollars per kW per month", "month"),
        ("The monthly maximum", None),
        ("$/kW/day, or $/kW/month", None),
    ],
)
def test_the_span_of_a_demand_price(text, span):
    assert Description(text).demand_price_span() == span


def test_a_step_has_only_the_span_that_is_said_of_its_own_size():
    words = Description("The first 1,200 kWh a month, which is about 40 kWh/day; systems up to 10 kW")
    assert (words.first_step_kwh(), words.step_span(1200), words.step_span(40)) == (1200, "month", "day")
    assert words.step_span(10) is None


def test_a_look_back_that_is_denied_is_none():
    assert Description("Your peak over the past twelve months").looks_back_a_year()
    assert not Description("Reset monthly and not kept over a rolling 12-month term").looks_back_a_year()
