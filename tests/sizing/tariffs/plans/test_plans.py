"""Published plans. Those written here are invented, in the formats' own fields."""

import copy
import json

import numpy as np
import pytest
from pydantic import ValidationError

from sizing.core.errors import InputError
from sizing.core.schema import echo_inputs
from sizing.tariffs.schema import MOST_PLAN_CHARACTERS, Tariff
from tests.sizing.homes import codes, random_days, series, site_of
from tests.sizing.simulation.jobs import simulate, steady_load
from tests.sizing.tariffs.billing import billed, home_of
from tests.sizing.tariffs.plans.invented import (
    CDR_DAY,
    URDB,
    URDB_WEDNESDAY,
    WEEK,
    cdr,
    day_cost,
    read,
    timed,
)
from tests.sizing.tariffs.sam import random_rate


@pytest.mark.parametrize(
    "plan", [URDB, {"items": [URDB]}, [URDB], json.dumps(URDB), json.dumps(json.dumps({"items": [URDB]}))]
)
def test_a_urdb_rate_is_read_in_any_wrapper(plan):
    assert day_cost(plan) == pytest.approx(URDB_WEDNESDAY)


def test_urdb_fuel_adjustments_daily_charges_and_daily_demand():
    more = {
        "fueladjustmentsmonthly": [0.01] + [0.5] * 11,
        "fixedchargefirstmeter": 2,
        "fixedchargeunits": "$/day",
    }
    more |= {"flatdemandstructure": [[{"rate": 0.25}]], "flatdemandunit": "kW daily"}
    assert day_cost(URDB | more) == pytest.approx(URDB_WEDNESDAY + 0.24 + 1 + 0.25)
    assert day_cost(URDB | {"mincharge": 9, "minchargeunits": "$/day"}) == pytest.approx(9)


def test_what_a_urdb_rate_leaves_out_is_named():
    plan = URDB | {"lookbackPercent": 0.8, "demandratchetpercentage": [0] * 12, "event_charge": [1.2]}
    assert [each["path"] for each in read({"items": [plan]})["not_applied"]] == [
        "items.0.lookbackpercent",
        "items.0.event_charge",
    ]
    assert {"charges_not_applied", "export_unpriced"} <= codes(
        simulate(steady_load(2), tariff={"plan": plan})
    )


def test_fields_beside_a_plan_override_it():
    assert day_cost(URDB, import_per_kwh=1) == pytest.approx(24 + 1)
    assert day_cost(URDB, standing_per_day=3) == pytest.approx(URDB_WEDNESDAY + 2)
    assert day_cost(cdr(), tax_rate=0) == pytest.approx(CDR_DAY)
    assert (
        home_of(steady_load(1), {"plan": URDB | {"dgrules": "Net Metering"}}).tariff.metering
        == "net_metering_kwh"
    )
    assert echo_inputs(Tariff(plan=URDB, tax_rate=0.1)).keys() == {"plan", "tax_rate"}


@pytest.mark.parametrize(
    "ends", [("19:59", "13:59"), ("20:00", "14:00"), ("1959", "1359"), ("19:59:59", "13:59:59")]
)
def test_cdr_hours_include_their_last_minute_and_charges_gain_gst(ends):
    rates = [timed("Peak", "0.5", "14:00", ends[0]), timed("Off", "0.2", "20:00", ends[1])]
    assert day_cost(cdr({"timeOfUseRates": rates})) == pytest.approx(CDR_DAY * 1.1)


def test_cdr_volumes_are_the_width_of_each_step():
    steps = [{"unitPrice": "1", "volume": 10}, {"unitPrice": "2", "volume": 5}, {"unitPrice": "3"}]
    plan = cdr({"singleRate": {"rates": steps, "period": "P1D"}})
    assert day_cost(plan) == pytest.approx((10 + 10 + 27 + 1) * 1.1)


def test_a_feed_in_in_parts_is_joined_and_its_alternatives_are_named():
    def entry(*rate):
        return {"displayName": rate[0], "timeVaryingTariffs": timed(*rate, key="timeVariations")}

    single = {"displayName": "Flat", "singleTariff": {"rates": [{"unitPrice": "0.6"}]}}
    parts = [entry("Peak", "0.4", "17:30", "19:29"), entry("Off", "0.01", "19:30", "17:29")]
    plan = cdr(solarFeedInTariff=[single | {"scheme": "PREMIUM"}, *parts, single])
    bill = billed(site_of(np.zeros(24), np.ones(24)), {"plan": plan})
    assert bill.export_revenue == pytest.approx([2 * 0.4 + 22 * 0.01])
    assert [each["path"][-1] for each in read(plan)["not_applied"]] == ["0", "3"]


def test_guaranteed_discounts_and_membership_apply_and_conditional_discounts_do_not():
    discounts = [
        {"type": "GUARANTEED", "percentOfUse": {"rate": "0.5"}},
        {"type": "CONDITIONAL", "displayName": "On time", "percentOfBill": {"rate": "0.2"}},
    ]
    plan = cdr(discounts=discounts, fees=[{"type": "MEMBERSHIP", "term": "MONTHLY", "amount": "31"}])
    assert day_cost(plan) == pytest.approx(((CDR_DAY - 1) / 2 + 1) * 1.1 + 1)
    assert [each["name"] for each in read(plan)["not_applied"]] == ["On time"]


def test_cdr_demand_and_controlled_load():
    demand = {"amount": "0.3", "startTime": "15:00", "endTime": "20:59", "measurementPeriod": "MONTH"}
    season = {"startDate": "11-01", "endDate": "03-31", "dailySupplyCharge": "1.0"}
    plan = cdr(
        more_periods=[season | {"demandCharges": [demand | {"chargePeriod": "DAY"}]}],
        controlledLoad=[{"singleRate": {"rates": [{"unitPrice": "0.1"}], "dailySupplyCharge": "0.05"}}],
    )
    assert day_cost(plan) == pytest.approx((CDR_DAY + 0.3) * 1.1)
    assert day_cost(plan, controlled_load_kwh_per_day=4) == pytest.approx((CDR_DAY + 0.3 + 0.45) * 1.1)


def test_cdr_holidays_and_standard_time():
    rates = [
        timed("Rest", "0.1", "00:00", "23:59", ["SAT", "SUN", "PUBLIC_HOLIDAYS"]),
        timed("Work", "0.5", "00:00", "23:59", WEEK[:5]),
    ]
    plan = cdr({"timeOfUseRates": rates}, timeZone="AEST")
    home = home_of(steady_load(48) | {"timezone": "Australia/Sydney"}, {"plan": plan})
    assert home.prices.import_per_kwh / 1.1 == pytest.approx([0.5] + [0.1] * 24 + [0.5] * 23)


CONTRACT = "data.electricityContract"
RATES = f"{CONTRACT}.tariffPeriod.0"


@pytest.mark.parametrize(
    ("plan", "path"),
    [
        ({"data": {"fuelType": "GAS", "gasContract": {}}}, "data.fuelType"),
        ({"data": {"planId": "X"}}, CONTRACT),
        (cdr({"singleRate": {"rates": [{"unitPrice": "ten"}]}}), f"{RATES}.singleRate.rates.0.unitPrice"),
        (cdr({"singleRate": {"rates": [{"unitPrice": "NaN"}]}}), f"{RATES}.singleRate.rates.0.unitPrice"),
        (cdr({"timeOfUseRates": [timed("Peak", "1", "14:00", "19:59")]}), f"{RATES}.timeOfUseRates"),
        (
            cdr({"timeOfUseRates": [timed("P", "1", "2pm", "19:59")]}),
            f"{RATES}.timeOfUseRates.0.timeOfUse.0.startTime",
        ),
        (
            cdr({"endDate": "03-31", "singleRate": {"rates": [{"unitPrice": "1"}]}}),
            f"{CONTRACT}.tariffPeriod",
        ),
        (cdr(pricingModel="QUOTA"), f"{CONTRACT}.pricingModel"),
        ({"items": [URDB, URDB]}, "items"),
        ({"items": [URDB | {"energyweekendschedule": [[2] * 24] * 12}]}, "items.0.energyweekendschedule.0.0"),
        (URDB | {"energyweekendschedule": [[0] * 23] * 12}, "energyweekendschedule.0"),
        (URDB | {"energyratestructure": [[{"rate": 1}, {"rate": 2}]] * 2}, "energyratestructure.0.0.max"),
        (URDB | {"energyratestructure": [[{"unit": "kWh"}]] * 2}, "energyratestructure.0.0.rate"),
        (URDB | {"demandratestructure": [[{"rate": 5}]]}, "demandweekdayschedule"),
        ({"utility": "No prices"}, "energyratestructure"),
        ({"hello": 1}, ""),
        ("{not json", ""),
        ("[" * 5000, ""),
    ],
    ids=lambda value: value[-40:] if isinstance(value, str) else "",
)
def test_a_malformed_plan_is_refused_by_its_path(plan, path):
    with pytest.raises(InputError) as refused:
        home_of(steady_load(1), {"plan": plan})
    assert refused.value.field == f"tariff.plan.{path}".rstrip(".")


def test_plans_have_a_limit_of_size():
    with pytest.raises(ValidationError, match="200,000 characters"):
        Tariff(plan=URDB | {"description": "x" * MOST_PLAN_CHARACTERS})


def places_in(part):
    for key in range(len(part)) if isinstance(part, list) else part:
        yield part, key
        if isinstance(part[key], list | dict) and "schedule" not in str(key):
            yield from places_in(part[key])


@pytest.mark.parametrize("plan", [cdr(), random_rate(np.random.default_rng(2))], ids=["cdr", "urdb"])
def test_a_damaged_plan_is_read_or_refused_and_never_a_fault(plan):
    random, refusals = np.random.default_rng(0), 0
    damage = [None, "", "x", "\ud800", -1, 0, 1e300, 10**400, True, [], {}, [None], [[]], "24:00"]
    for _ in range(150):
        damaged = copy.deepcopy(plan)
        places = list(places_in(damaged))
        part, key = places[random.integers(len(places))]
        part[key] = damage[random.integers(len(damage))]
        try:
            assert np.isfinite(day_cost(damaged))
        except InputError:
            refusals += 1
    assert 30 < refusals < 150


def assert_reads_back(tariff):
    site, own = site_of(*random_days(0, 200)), read(tariff)["tariff"]
    assert "plan" not in json.dumps(own)
    flows = np.random.default_rng(0).random((2, 4800))
    for given, converted in zip(home_of(site, tariff).eras, home_of(site, own).eras, strict=True):
        assert converted.bill(*flows).cost == pytest.approx(given.bill(*flows).cost)


def test_a_plan_in_our_own_fields_gives_the_same_bill():
    changes = [{"from_date": "2190-01-01", "import_per_kwh": 0.4}, {"from_date": "2191-01-01", "plan": URDB}]
    assert_reads_back({"plan": cdr(), "changes": changes})
    assert_reads_back({"plan": random_rate(np.random.default_rng(2)), "metering": "net_metering_money"})


def test_every_real_plan_reads_back(real_data):
    paths = [path for kind in ("urdb", "cdr") for path in (real_data / "tariffs" / kind).glob("*.json")]
    assert paths
    for path in paths:
        assert_reads_back({"plan": json.loads(path.read_text())})


def test_reading_gives_sentences_and_a_week_for_each_season():
    peak = {
        "start": "17:00",
        "end": "21:00",
        "weekdays": ["mon"],
        "first_date": "11-15",
        "last_date": "02-10",
    }
    answer = read({"import_per_kwh": 0.2, "import_windows": [peak | {"per_kwh": 0.5}], "tax_rate": 0.1})
    assert answer["summary"][:2] == [
        "Import costs 0.5 a kWh: 17:00 to 21:00, Mon, 15 Nov to 10 Feb.",
        "Import costs 0.2 a kWh at other times.",
    ]
    winter, summer = answer["seasons"]
    assert (winter["name"], summer["name"]) == ("15 Nov to 10 Feb", "11 Feb to 14 Nov")
    assert winter["import_per_kwh"] == [0.22] * 34 + [0.55] * 8 + [0.22] * 294
    assert set(summer["import_per_kwh"]) == {0.22}


def test_a_series_is_drawn_as_its_mean_week():
    prices = series(np.repeat([1.0, 3.0], 168) + np.tile(np.arange(168), 2), start="2025-01-06T00:00")
    winter, rest = read({"import_per_kwh": {"spot_per_kwh": prices, "multiplier": 2}})["seasons"]
    assert winter["import_per_kwh"] == np.repeat(4 + 2 * np.arange(168), 2).tolist()
    assert set(rest["import_per_kwh"]) == {None}


def test_a_publishers_own_key_is_named_only_to_the_programmer():
    hours = [[0] * 24] * 12
    rate = {
        "energyratestructure": [[{"rate": 0.2}]],
        "energyweekdayschedule": hours,
        "energyweekendschedule": hours,
    }
    warning, *_ = read({"plan": rate | {"event_charge": 1, "lookbackpercent": 0.8}})["warnings"]
    assert "event_charge" in warning["message"]
    assert "event_charge" not in warning["text"]
    assert "Demand ratchet" in warning["text"]
    assert warning["severity"] == "caution"
