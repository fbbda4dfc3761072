"""Slips of units are caught, and no currency is taken for one."""

import numpy as np
import pytest

from sizing.library import Workspace
from tests.sizing.homes import random_days, series, site_of
from tests.sizing.tariffs.billing import home_of
from tests.sizing.tariffs.plans.invented import URDB, cdr, read

SPOT = np.random.default_rng(0).normal(0.09, 0.06, 48)
NIGHT = {"start": "00:00", "end": "06:00"}


def doubted(warnings):
    found = [each if isinstance(each, dict) else each.model_dump() for each in warnings]
    found = [each for each in found if each["code"].startswith(("unusual_", "export_above"))]
    assert all(each["severity"] == "caution" for each in found)
    return [each["fields"][0] for each in found]


def in_currency(part, rate, is_money=False):
    if isinstance(part, dict):
        money = ("per_kwh", "per_kw", "per_day", "kw_month", "amount", "values")
        return {name: in_currency(value, rate, name.endswith(money)) for name, value in part.items()}
    if isinstance(part, list):
        return [in_currency(each, rate, is_money) for each in part]
    return part * rate if is_money else part


def dynamic(spot=SPOT, **formula):
    return {"import_per_kwh": {"spot_per_kwh": series(spot)} | formula}


CASES = [
    (dynamic(adder_per_kwh=18.5), "import_per_kwh.adder_per_kwh"),
    (dynamic(SPOT * 1000, adder_per_kwh=0.185), "import_per_kwh.adder_per_kwh"),
    (
        dynamic(adder_per_kwh=0.1, adder_windows=[NIGHT | {"per_kwh": 12}]),
        "import_per_kwh.adder_windows.0.per_kwh",
    ),
    ({"standing_per_day": 55}, "standing_per_day"),
    ({"import_per_kwh": 30, "standing_per_day": 0.55}, "standing_per_day"),
    ({"fixed_charges": [{"amount": 1500}]}, "fixed_charges.0.amount"),
    ({"export_per_kwh": 8}, "export_per_kwh"),
    ({"import_per_kwh": 30, "export_per_kwh": 0.05}, "export_per_kwh"),
    ({"export_per_kwh": 0.45}, "export_per_kwh"),
    ({"import_windows": [NIGHT | {"per_kwh": 7.5}]}, "import_windows.0.per_kwh"),
    ({"import_tiers": {"steps": [{"above_kwh": 300, "per_kwh": 34}]}}, "import_tiers.steps.0.per_kwh"),
    ({"demand_per_kw_month": 0.2}, "demand_per_kw_month"),
    ({"demand_charges": [{"per_kw": 30, "per": "day"}]}, "demand_charges"),
    ({"import_per_kwh": 0.18, "demand_charges": [{"per_kw": 8}, {"per_kw": 120}]}, "demand_charges.1.per"),
    ({"import_per_kwh": 0.18, "demand_charges": [{"per_kw": 120, "per": "month"}]}, None),
    ({"import_per_kwh": 0.18, "demand_charges": [{"per_kw": 120, "per": "year"}]}, None),
    ({"import_per_kwh": 0.08, "demand_charges": [{"per_kw": 30}]}, None),
    (dynamic(adder_per_kwh=0.185, multiplier=1.19), None),
    (dynamic(SPOT / 5, adder_per_kwh=0.2), None),
    (dynamic(adder_per_kwh=0.004), None),
    ({"standing_per_day": 2.5, "export_per_kwh": 0.01, "demand_per_kw_month": 18}, None),
    ({"import_windows": [NIGHT | {"per_kwh": 0}, {"start": "17:00", "end": "19:00", "per_kwh": 1.6}]}, None),
    ({"export_windows": [{"start": "17:00", "end": "19:00", "per_kwh": 0.9}]}, None),
    ({"export_per_kwh": 0.45, "metering": "buy_all_sell_all"}, None),
    ({"import_per_kwh": 0.06, "demand_charges": [{"per_kw": 190, "per": "year"}]}, None),
    ({"import_per_kwh": 0, "standing_per_day": 3}, None),
]


@pytest.mark.parametrize("rate", [1, 150, 400, 16_000], ids=["dollar", "yen", "forint", "rupiah"])
def test_only_slips_are_doubted_in_any_currency(rate):
    found = [
        doubted(read(in_currency({"import_per_kwh": 0.3} | each, rate))["warnings"]) for each, _ in CASES
    ]
    assert found == [[field] if field else [] for _, field in CASES]


@pytest.mark.parametrize(("load_kw", "expected"), [(0.6, ["tariff.standing_per_day"]), (60, [])])
def test_a_large_site_may_have_a_large_standing_charge(load_kw, expected):
    site = site_of(np.full(48, load_kw), np.zeros(48))
    assert doubted(home_of(site, {"import_per_kwh": 0.3, "standing_per_day": 55}).price_warnings) == expected


def test_the_sentence_has_the_figures():
    (warning,) = read({"import_per_kwh": 0.25, "standing_per_day": 55})["warnings"]
    assert "a fixed charge of 55 a day would buy 220 kWh a day at 0.25" in warning["text"]


def test_a_plan_is_held_to_its_own_currency():
    demand = {"amount": 12, "measurementPeriod": "DAY", "chargePeriod": "DAY"}
    flat = {"singleRate": {"rates": [{"unitPrice": "0.3"}]}}
    assert doubted(read(cdr(flat))["warnings"]) == doubted(read(URDB)["warnings"]) == []
    assert doubted(read(cdr(flat | {"demandCharges": [demand]}))["warnings"]) == ["demand_charges"]
    assert doubted(read(cdr(flat | {"dailySupplyCharge": 95}))["warnings"]) == ["fixed_charges"]
    assert doubted(read(URDB | {"energyratestructure": [[{"rate": 12}]] * 2})["warnings"]) == [
        "import_per_kwh"
    ]


@pytest.mark.parametrize(
    ("price", "offer", "expected"),
    [
        (0.3, {"costs": {"per_kwh": 600}}, []),
        (45, {"costs": {"per_kwh": 90_000}}, []),
        (30, {"costs": {"per_kwh": 600}}, ["costs.per_kwh"]),
        (0.3, {"costs": {"per_kwh": 9000}}, ["costs.per_kwh"]),
        (
            0.3,
            {"quotes": [{"capacity_kwh": 5, "price": 4000}, {"capacity_kwh": 5, "price": 4}]},
            ["quotes.1.price"],
        ),
    ],
)
def test_a_battery_is_held_against_the_price_of_a_kwh(price, offer, expected):
    request = {
        "site": site_of(*random_days(0, 365)),
        "tariffs": [{"import_per_kwh": price}],
        "added_pv_kw": [],
    }
    request |= {"dispatch": "self_consumption"} | ({} if "quotes" in offer else {"capacities_kwh": [5]})
    warnings = Workspace().run("investment", request | offer)["warnings"]
    assert [each["fields"][1] for each in warnings if each["code"] == "unusual_prices"] == expected


def test_a_published_monthly_demand_price_is_not_taken_for_yearly_even_when_sent_back():
    usual = read({"plan": URDB})["tariff"]["import_per_kwh"]
    answer = read({"plan": URDB | {"flatdemandstructure": [[{"rate": 900 * usual}]]}})
    assert doubted(answer["warnings"]) == doubted(read(answer["tariff"])["warnings"]) == []
    [charge] = answer["tariff"]["demand_charges"]
    del charge["per"]
    assert doubted(read(answer["tariff"])["warnings"]) == ["demand_charges.0.per"]
