"""CDR plans that depart from their standard, against bills worked out directly. All are invented."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.published_plans import SAMPLES, plans_in
from sizing.core.errors import InputError
from sizing.tariffs.plans.read import read_plan
from tests.sizing.homes import site_of
from tests.sizing.tariffs.billing import billed
from tests.sizing.tariffs.plans.invented import CDR_DAY, WEEK, cautions, cdr, day_cost, read, timed

HOURS = pd.date_range("2025-01-01", periods=8760, freq="h")
KWH = pd.Series(np.random.default_rng(0).gamma(1, 0.5, 8760), HOURS)
FLAT = {"singleRate": {"rates": [{"unitPrice": "0.3"}]}}
SUMMER = np.isin(HOURS.month, [11, 12, 1, 2, 3])


def year_bill(plan, *, exports=False):
    flows = [KWH.to_numpy(), np.zeros(8760)][:: -1 if exports else 1]
    return billed(site_of(*flows, start="2025-01-01T00:00"), {"plan": plan, "tax_rate": 0})


def revenue(*entries):
    return year_bill(cdr(solarFeedInTariff=list(entries)), exports=True).export_revenue.sum()


def feed_in(price, description="", volume=None, period="P1Y", **more):
    rate = {"rates": [{"unitPrice": price, "volume": volume}], "period": period}
    return {"displayName": "Solar", "description": description, "singleTariff": rate} | more


def feed_in_hours(price, start, end, description="", **more):
    rate = timed("Part", price, start, end, key="timeVariations")
    return {"description": description, "timeVaryingTariffs": [rate]} | more


def stepped(kwh, limit):
    return (0.1 * np.minimum(kwh, limit) + 0.02 * np.maximum(kwh - limit, 0)).sum()


DAILY_STEPS = stepped(KWH.resample("D").sum(), 9)
REST = feed_in("0.02", "Paid thereafter")


@pytest.mark.parametrize(
    "entries",
    [
        [feed_in("0.1", "On the first 9kWh per day", "9"), REST],
        [feed_in("0.1", "On the first 9 kWh each day"), REST],
        [REST, feed_in("0.1", "On the first 9 kWh each day")],
        [feed_in("0.1", "Bonus", "9", "day"), feed_in("0.02")],
        [feed_in("0.1", "0-9kWh/day", "0"), feed_in("0.02", "9kWh+/day", "3285")],
        [feed_in("0.1", "First 9 kWh a day", "3285"), REST],
    ],
)
def test_two_entries_are_daily_steps(entries):
    assert revenue(*entries) == pytest.approx(DAILY_STEPS)
    assert cautions(cdr(solarFeedInTariff=entries)) == []


def test_a_daily_limit_may_be_averaged_over_the_bill():
    first = feed_in("0.1", "Up to a daily cap of 12 kWh, averaged over the days of your bill")
    months = KWH.resample("MS").sum()
    assert revenue(first, REST) == pytest.approx(stepped(months, 12 * months.index.days_in_month))


def test_an_absent_period_is_a_year():
    steps = {"rates": [{"unitPrice": "0.1", "volume": 3000}, {"unitPrice": "0.02"}]}
    assert year_bill(cdr({"singleRate": steps})).import_cost.sum() == pytest.approx(stepped(KWH.sum(), 3000))
    assert cautions(cdr({"singleRate": steps})) == []


def test_the_current_feed_in_applies():
    old, new = (
        feed_in("0.2", endDate="2020-06-30"),
        feed_in("0.05", startDate="2020-07-01", endDate="2021-06-30"),
    )
    later, now = feed_in("0.01", startDate="2990-01-01"), feed_in("0.04", startDate="2021-07-01")
    assert revenue(old, later, now, new) == pytest.approx(0.04 * KWH.sum())
    assert revenue(old, new, later) == pytest.approx(0.05 * KWH.sum())
    assert cautions(cdr(solarFeedInTariff=[old, later, now])) == []


def test_an_overlap_drops_only_its_own_hour():
    evening = (HOURS.hour >= 16) & (HOURS.hour < 21)
    paid = revenue(feed_in_hours("0.2", "16:00", "20:59"), feed_in_hours("0.03", "20:00", "15:59"))
    assert paid == pytest.approx((KWH * np.where(evening, 0.2, 0.03)).sum())


def test_feed_in_hours_and_seasons_come_from_descriptions():
    evening = (HOURS.hour >= 17) & (HOURS.hour < 20)
    expected = (KWH * np.where(evening, 0.3, 0.01)).sum()
    assert revenue(feed_in("0.01", "Earn 30c/kWh from 5pm to 8pm")) == pytest.approx(expected)
    assert revenue(feed_in("0.01", "At all other times"), feed_in("0.3", "5pm-8pm")) == pytest.approx(
        expected
    )
    seasons = feed_in("0.03", "Nov to Mar"), feed_in("0.08", "Apr to Oct")
    assert revenue(*seasons) == pytest.approx((KWH * np.where(SUMMER, 0.03, 0.08)).sum())


def demand(amount, description, period="DAY", **more):
    times = {"startTime": "00:00", "endTime": "00:00", "measurementPeriod": "MONTH"}
    return times | {"amount": amount, "description": description, "chargePeriod": period} | more


def with_demand(*charges):
    return cdr(FLAT | {"demandCharges": list(charges)})


def peaks(start, end, *, weekdays=7, season=True):
    counts = (HOURS.hour >= start) & (HOURS.hour < end) & (HOURS.day_of_week < weekdays) & season
    return (KWH * counts).resample("MS").max()


DAYS = peaks(0, 24).index.days_in_month
EVENINGS = {"startTime": "16:00", "endTime": "20:59"}


@pytest.mark.parametrize(
    ("amount", "period", "description", "times"),
    [
        ("0.3", "MONTH", "Demand", DAYS),
        ("0.3", "TARIFF_PERIOD", "Demand", DAYS),
        ("1.4", "MONTH", "In $/kW/day", DAYS),
        ("9", "MONTH", "Demand", 1),
        ("9", "DAY", "In $/kW/month", 1),
    ],
)
def test_the_span_of_a_demand_price(amount, period, description, times):
    plan = with_demand(demand(amount, description, period, **EVENINGS))
    assert year_bill(plan).demand_cost == pytest.approx((float(amount) * peaks(16, 21) * times).to_numpy())
    assert cautions(plan) == []


def test_described_seasons_replace_the_period_that_the_charges_hang_on():
    charges = (
        demand("0.4", "Weekdays 2pm to 8pm, November to March"),
        demand("0.1", "Apr - Oct, 17:00 - 21:00"),
    )
    expected = (0.4 * peaks(14, 20, weekdays=5, season=SUMMER) + 0.1 * peaks(17, 21, season=~SUMMER)) * DAYS
    first = FLAT | {"startDate": "11-01", "endDate": "03-31", "demandCharges": list(charges)}
    for plan in with_demand(*charges), cdr(first, [FLAT | {"startDate": "04-01", "endDate": "10-31"}]):
        assert year_bill(plan).demand_cost == pytest.approx(expected.to_numpy())
        assert cautions(plan) == []
        assert "taken from its description" in " ".join(read(plan)["assumptions"])


def test_each_season_may_have_its_own_hours():
    plan = with_demand(demand("0.2", "2pm-8pm (Nov-Mar) and 5pm-9pm (Apr-Oct)"))
    expected = 0.2 * (peaks(14, 20, season=SUMMER) + peaks(17, 21, season=~SUMMER)) * DAYS
    assert year_bill(plan).demand_cost == pytest.approx(expected.to_numpy())


def test_one_description_under_two_periods_keeps_each_price_to_its_own():
    words = "4pm to 9pm. High is Nov to Mar, and low is Apr to Oct"
    first = FLAT | {"startDate": "11-01", "endDate": "03-31", "demandCharges": [demand("0.4", words)]}
    second = FLAT | {"startDate": "04-01", "endDate": "10-31", "demandCharges": [demand("0.1", words)]}
    expected = (0.4 * peaks(16, 21, season=SUMMER) + 0.1 * peaks(16, 21, season=~SUMMER)) * DAYS
    assert year_bill(cdr(first, [second])).demand_cost == pytest.approx(expected.to_numpy())


def test_a_capacity_charge_is_on_the_peak_of_twelve_months():
    plan = with_demand(demand("0.2", "Your highest use from 4pm to 9pm over the last 12 months"))
    assert year_bill(plan).demand_cost.sum() == pytest.approx(0.2 * 365 * peaks(16, 21).max())


@pytest.mark.parametrize(
    ("kind", "words", "off_supply", "off_demand"),
    [
        ("percentOfBill", "Off your usage and supply charges", True, False),
        ("percentOfUse", "Off all charges (excluding demand charges)", True, False),
        ("percentOfBill", "Off usage and supply and demand", True, True),
        ("percentOfUse", "Off usage", False, False),
    ],
)
def test_a_discount_covers_the_charges_that_it_names(kind, words, off_supply, off_demand):
    plan = cdr(
        FLAT | {"demandCharges": [demand("0.4", "4pm to 9pm")]},
        discounts=[{"type": "GUARANTEED", "description": words, kind: {"rate": "0.25"}}],
    )
    expected = 24 * 0.3 * 0.75 + (1 - 0.25 * off_supply) + 0.4 * (1 - 0.25 * off_demand)
    assert day_cost(plan) == pytest.approx(expected * 1.1)


def offer(description):
    return cdr(incentives=[{"displayName": "Offer", "description": description}])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda words: with_demand(demand("0.3", words)), "Set by your network"),
        (lambda words: with_demand(demand("0.3", words)), "From 4pm until the lights go out"),
        (lambda words: with_demand(demand("0.3", words, **EVENINGS)), "3pm to 9pm"),
        (lambda words: with_demand(demand("0.3", words, days=WEEK, **EVENINGS)), "On business days"),
        (lambda words: with_demand(demand("0.3", words, **EVENINGS)), "For the summer"),
        (lambda words: with_demand(demand("0.3", words, "MONTH", **EVENINGS)), "In $/kW/month"),
        (lambda words: with_demand(demand("0.3", words, **EVENINGS)), "On the average of your top four days"),
        (lambda words: with_demand(demand("40", words, "TARIFF_PERIOD", **EVENINGS)), "Capacity"),
        (
            lambda words: with_demand(demand("0.3", "A", **EVENINGS), demand("0.1", words, **EVENINGS)),
            "Second",
        ),
        (lambda words: cdr(solarFeedInTariff=[feed_in("0.1", words, "9"), REST]), "A bonus to start with"),
        (lambda words: cdr(solarFeedInTariff=[feed_in("0.1", words)]), "For the first 9 kWh a day"),
        (lambda words: cdr(solarFeedInTariff=[feed_in("0.1", words, "7", "P1D"), REST]), "First 9 kWh a day"),
        (lambda words: cdr(solarFeedInTariff=[feed_in("0.1", words)]), "Tracks the wholesale market"),
        (lambda words: cdr(solarFeedInTariff=[feed_in("0.1"), feed_in("0.02", words)]), "After a year"),
        (
            lambda words: cdr(
                fees=[{"type": "MEMBERSHIP", "term": "FIXED", "amount": 99, "description": words}]
            ),
            "Club",
        ),
        (offer, "Free power from 11am to 2pm"),
    ],
)
def test_what_cannot_be_read_is_quoted_in_a_caution(make, words):
    found = cautions(make(words))
    assert found
    assert all(words in each["text"] and words in each["params"]["quotation"] for each in found)
    assert (
        cautions(
            {"plan": make(words)}
            | {found[0]["fields"][0]: [] if found[0]["fields"][0].endswith("s") else 0.1}
        )
        == []
    )


def test_an_offer_that_the_rates_already_hold_is_no_caution():
    assert cautions(offer("Pay 22c/kWh from 1am to 5am")) == []
    assert cautions(offer("Pay 8c/kWh from 1am to 5am"))


@pytest.mark.parametrize(
    ("fee", "a_day"),
    [
        ({"amount": "372", "description": "Only $31/month"}, 1),
        ({"amount": "372"}, 1),
        ({"description": "Pay 50 cents a day"}, 0.5),
        ({"amount": "99", "description": "Paid once, on joining"}, 0),
    ],
)
def test_a_membership_fee_with_a_fixed_term(fee, a_day):
    plan = cdr(fees=[{"type": "MEMBERSHIP", "term": "FIXED"} | fee])
    assert day_cost(plan) == pytest.approx(CDR_DAY * 1.1 + a_day)


def test_an_older_plan_reads_as_the_same_plan_written_to_the_standard():
    def plan(unit, times, days, percent, circuit, export):
        rates = [
            timed("Day", 0.4 * unit, times[0], times[1], days[0]),
            timed("Night", 0.2 * unit, times[2], times[3], days[0]),
            timed("Weekend", 0.1 * unit, times[4], times[5], days[1]),
        ]
        period = {"timeOfUseRates": rates, "dailySupplyCharge": 0.9 * unit}
        return cdr(
            period | {"demandCharges": [demand(0.25 * unit, "4pm to 9pm", "TARIFF_PERIOD")]},
            discounts=[{"type": "GUARANTEED", "percentOfBill": {"rate": percent}}],
            fees=[{"type": "MEMBERSHIP", "term": "ANNUAL", "amount": 120}],
            controlledLoad=circuit,
            solarFeedInTariff=[{"singleTariff": export}],
        )

    older = plan(
        100,
        ["700", "59", 100, "659", "0", "2359"],
        [["BUSINESS_DAYS"], ["SATURDAY", "SUNDAY"]],
        "12",
        {"rates": [{"unitPrice": 15}], "dailyCharge": 5},
        {"amount": 6},
    )
    newer = plan(
        1,
        ["07:00", "00:59", "01:00", "06:59", "00:00", "23:59"],
        [WEEK[:5], WEEK[5:]],
        "0.12",
        [{"singleRate": {"rates": [{"unitPrice": 0.15}], "dailySupplyCharge": 0.05}}],
        {"rates": [{"unitPrice": 0.06}]},
    )
    assert read(older)["tariff"] == read(newer)["tariff"]
    assert ["cents" in json.dumps(read(each)["assumptions"]) for each in (older, newer)] == [True, False]


def test_at_most_one_current_plan_in_500_is_refused(real_data):
    plans, refused = plans_in(real_data / "tariffs" / SAMPLES["CDR plans of 2025"]), 0
    for plan in plans:
        try:
            read_plan(plan)
        except InputError:
            refused += 1
    assert len(plans) > 1000
    assert refused <= 0.002 * len(plans)


def assumed(body):
    return " ".join(each["text"] for each in read(body)["warnings"] if each["code"] == "plan_assumptions")


@pytest.mark.parametrize("holidays", [{}, {"holidays": {"country": "AU"}}], ids=["unnamed", "named"])
@pytest.mark.parametrize(
    ("words", "listed"),
    [
        ("4-9pm Mon-Fri, excluding public holidays", []),
        ("4-9pm on business days", []),
        ("4-9pm every day except public holidays", []),
        ("4-9pm on working weekdays", ["SAT", "SUN", "PUBLIC_HOLIDAYS"]),
    ],
)
def test_a_holidays_peak_is_said_to_be_billed_exactly_when_it_is(words, listed, holidays):
    rates = [timed("Week", "0.3", "00:00", "23:59", WEEK[:5]), timed("Rest", "0.2", "00:00", "23:59", listed)]
    period = {"timeOfUseRates": rates} if listed else FLAT
    tariff = {"plan": cdr(period | {"demandCharges": [demand("0.3", words)]})} | holidays
    new_years_evening = np.zeros(24 * 31)
    new_years_evening[18] = 5
    site = site_of(new_years_evening, 0 * new_years_evening, start="2025-01-01T00:00")
    is_billed = billed(site, tariff).demand_cost.sum() > 0
    assert is_billed == ("every day" in words or not (listed or holidays))
    assert ("peaks on them were billed" in assumed(tariff)) == is_billed
    assert not (holidays and ("ordinary days" in assumed(tariff) or "Only national" in assumed(tariff)))


def test_a_charge_that_includes_holidays_has_no_such_note():
    assert "leaves out" not in assumed(
        {"plan": with_demand(demand("0.3", "4-9pm weekdays incl public holidays"))}
    )


@pytest.mark.parametrize(
    ("given", "word"), [({"export_per_kwh": 0.05}, "Feed-in"), ({"demand_per_kw_month": 5}, "Demand is")]
)
def test_nothing_is_said_of_how_a_replaced_part_was_read(given, word):
    steps = [feed_in("0.1", "On the first 9 kWh each day"), REST]
    plan = cdr(FLAT | {"demandCharges": [demand("0.3", "4-9pm")]}, solarFeedInTariff=steps)
    assert word in assumed({"plan": plan})
    assert word not in assumed({"plan": plan} | given)
    assert assumed({"plan": plan} | given)


def test_tax_on_a_price_typed_beside_the_plan_is_said():
    typed = {"import_per_kwh": 0.3}
    assert day_cost(cdr(), **typed) == pytest.approx(1.1 * (24 * 0.3 + 1))
    (said,) = cautions({"plan": cdr()} | typed, "tax_on_own_prices")
    assert said["fields"] == ["import_per_kwh"]
    assert "10%" in said["text"]
    for untaxed in ({}, {"export_per_kwh": 0.05}, typed | {"tax_rate": 0}):
        assert not cautions({"plan": cdr()} | untaxed, "tax_on_own_prices")


def test_a_fee_that_is_listed_twice_is_named_once():
    fee = {"type": "CONNECTION", "term": "FIXED", "amount": "12"}
    (said,) = (
        each for each in read(cdr(fees=[fee, fee]))["warnings"] if each["code"] == "charges_not_applied"
    )
    assert said["text"].count("Connection fee") == 1
