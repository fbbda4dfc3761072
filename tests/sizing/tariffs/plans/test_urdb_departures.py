"""URDB's look-backs, nested tiers, bulk form and silence on export. The rates are invented."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from sizing.library import Workspace
from sizing.tariffs.schema import Tariff
from tests.sizing.homes import series, site_of
from tests.sizing.tariffs.billing import billed, home_of
from tests.sizing.tariffs.plans.invented import URDB, cautions, read
from tests.sizing.tariffs.sam import SAM_YEAR_START, random_rate, sam_bills, sam_model, seasonal_home

# PySAM changes each row in place, so none is shared.
ONE_PERIOD = {f"energy{days}schedule": [[0] * 24 for _ in range(12)] for days in ("weekday", "weekend")}
NO_RULE = ONE_PERIOD | {"energyratestructure": [[{"rate": 0.3}]]}
MONTH = pd.date_range(SAM_YEAR_START, periods=8760, freq="h").month.to_numpy() - 1
LOAD, PV = seasonal_home(3, 0.9)
SIZED = LOAD * np.array([1, 3, 0.4, 8, 2, 20, 30, 5, 0.2, 1, 12, 2])[MONTH]


def year_of(load, pv=None):
    return site_of(load, 0 * load if pv is None else pv, start=SAM_YEAR_START)


@pytest.mark.parametrize("prices", [[5] * 12, [5] * 5 + [9] * 4 + [5] * 3], ids=["level", "seasonal"])
@pytest.mark.parametrize(("months_back", "flagged"), [(0, range(12)), (0, [3, 5]), (3, []), (11, [0])])
def test_a_look_back_floors_the_flat_demand(prices, months_back, flagged):
    rate = NO_RULE | {
        "flatdemandstructure": [[{"rate": each}] for each in sorted(set(prices))],
        "flatdemandmonths": [int(each > 5) for each in prices],
        "lookbackpercent": 0.7,
        "lookbackrange": months_back,
        "lookbackmonths": [month in flagged for month in range(12)],
    }
    peaks = np.array([SIZED[month == MONTH].max() for month in range(12)])
    floors = [
        0.7 * peaks[list(range(at - months_back, at) if months_back else flagged)].max() for at in range(12)
    ]
    assert billed(year_of(SIZED), {"plan": rate}).demand_cost == pytest.approx(
        np.maximum(peaks, floors) * prices
    )
    assert read(rate)["not_applied"] == []


def tiers(*rows):
    rows = [{"unit": unit, "rate": price} | ({"max": most} if most else {}) for most, unit, price in rows]
    return ONE_PERIOD | {"energyratestructure": [rows]}


STEPS = [(300, "kWh", 0.2), (1500, "kWh", 0.15)]
BLOCKS = [(160, "kWh/kW", 0.06), (None, "kWh/kW", 0.03)]
BLOCK_FIRST = tiers((100, "kWh/kW", 0.0), *STEPS, (1e38, "kWh", 0.11), *BLOCKS)
STEPS_FIRST = tiers(*STEPS, (100, "kWh/kW", 0.11), *BLOCKS)
IN_TWO_BLOCKS = tiers(
    (60, "kWh/kW", 0),
    (300, "kWh", 0.2),
    (1e38, "kWh", 0.15),
    (150, "kWh/kW", 0),
    (900, "kWh", 0.1),
    (1e38, "kWh", 0.07),
    BLOCKS[1],
)


@pytest.mark.parametrize("metering", ["net_billing", "net_metering_kwh"])
@pytest.mark.parametrize(("ours", "sams"), [(BLOCK_FIRST,) * 2, (STEPS_FIRST, BLOCK_FIRST)])
def test_nested_tiers_match_sam(ours, sams, metering):
    pytest.importorskip("PySAM")
    bill = billed(year_of(SIZED), {"plan": ours, "metering": metering})
    assert bill.cost == pytest.approx(sam_bills(sams, metering, SIZED, 0 * SIZED), abs=0.01)


def test_steps_in_a_later_block_start_no_sooner_than_it_does():
    pytest.importorskip("PySAM")
    kwh, peak_kw = np.bincount(MONTH, SIZED), np.array([SIZED[month == MONTH].max() for month in range(12)])
    first, second = 60 * peak_kw, 150 * peak_kw
    ends = [0 * kwh, np.minimum(300, first), first, np.clip(900, first, second), second, kwh]
    expected = [0.2, 0.15, 0.1, 0.07, 0.03] @ np.diff(np.minimum(ends, kwh), axis=0)
    cost = billed(year_of(SIZED), {"plan": IN_TWO_BLOCKS}).cost
    assert cost == pytest.approx(expected)
    # SAM lets a step end before its block starts, and so takes back some of the block before.
    comparable = first <= 900
    assert 3 < comparable.sum() < 9
    assert cost[comparable] == pytest.approx(
        sam_bills(IN_TWO_BLOCKS, "net_billing", SIZED, 0 * SIZED)[comparable], abs=0.01
    )


def test_nested_tiers_by_hand_and_as_a_controller_sees_them():
    load = np.ones(8760)  # a peak of 1 kW, so the first block ends at 100 kWh, before either step
    assert billed(year_of(load), {"plan": STEPS_FIRST}).cost[0] == pytest.approx(
        20 + 3.6 + (744 - 160) * 0.03
    )
    load[12::168] = 10  # now it ends at 1,000, and each month ends in its second step
    assert home_of(year_of(load), {"plan": STEPS_FIRST}).prices.import_per_kwh[2000:] == pytest.approx(0.15)
    assert "(or 300 kWh in all, if less)" in read(STEPS_FIRST)["summary"][0]


def test_a_cap_needs_tiers_that_follow_the_peak():
    with pytest.raises(ValidationError, match="times_peak_kw"):
        Tariff(import_tiers={"steps": [{"above_kwh": 1, "per_kwh": 1, "at_most_kwh": 5}]})


def test_the_bulk_download_reads_as_the_api_does():
    rate = next(
        each
        for seed in range(20)
        if {"flatdemandstructure", "demandratestructure"}
        <= (each := random_rate(np.random.default_rng(seed))).keys()
    )
    bulk = {"rateName": "R", "utilityName": "U", "fixedChargeFirstMeter": rate["fixedchargefirstmeter"]}
    for name in ("energyRate", "demandRate", "flatDemand"):
        bulk[f"{name}Strux"] = [{f"{name}Tiers": each} for each in rate[f"{name.lower()}structure"]]
    for name in ("energyWeekday", "energyWeekend", "demandWeekday", "demandWeekend"):
        bulk[f"{name}Sched"] = rate[f"{name.lower()}schedule"]
    answer = read(bulk | {"flatDemandMonths": rate["flatdemandmonths"], "coincidentRateStrux": [{"a": 1}]})
    assert (answer["name"], answer["supplier"], answer["tariff"]) == ("R", "U", read(rate)["tariff"])
    assert [each["name"] for each in answer["not_applied"]] == ["Coincident demand charge"]


@pytest.mark.parametrize(
    ("kind", "is_half"),
    [("Delivery", True), ("Energy", True), ("Bundled", False), ("Delivery with Standard Offer", False)],
)
def test_half_of_a_price_is_a_caution(kind, is_half):
    assert [
        f"for {kind.lower()} alone" in each["text"] for each in cautions(URDB | {"servicetype": kind})
    ] == [True] * is_half


def test_an_adjustment_with_no_figure_is_named():
    notes = {"energycomments": "Prices are subject to a monthly fuel adjustment."}
    assert [each["path"] for each in read(NO_RULE | notes)["not_applied"]] == ["energycomments"]
    assert read(URDB | notes)["not_applied"] == []


def test_a_ratchet_that_is_only_in_the_notes_is_quoted():
    words = "Never under 80% of the highest demand of the prior year."
    rate = URDB | {"flatdemandstructure": [[{"rate": 9}]], "demandcomments": f"See the tariff. {words}"}
    assert [each["params"]["quotation"] for each in cautions(rate)] == [words]


@pytest.mark.parametrize("seed", range(3))
def test_credit_at_the_retail_price_matches_sam(seed):
    pytest.importorskip("PySAM")
    rate = random_rate(np.random.default_rng(seed), has_sell=False)
    tariff = {"plan": rate, "metering": "net_metering_money"}
    model = sam_model(rate, "net_metering_money", LOAD, PV)
    model.ElectricityRates.ur_sell_eq_buy = 1
    model.execute(0)
    retail = billed(year_of(LOAD, PV), tariff | {"export_at_import_price": True}).cost.sum()
    assert retail == pytest.approx(sum(model.Outputs.year1_monthly_utility_bill_w_sys), abs=0.1)
    assert retail < billed(year_of(LOAD, PV), tariff).cost.sum() - 10
    assert "export_at_import_price" in cautions(tariff, "export_unpriced")[0]["fields"]
    assert cautions(tariff | {"export_at_import_price": True}, "export_unpriced") == []


def test_an_export_price_and_retail_credit_replace_each_other():
    changes = [
        {"from_date": "2190-01-01", "export_per_kwh": 0.04},
        {"from_date": "2191-01-01", "export_at_import_price": True},
    ]
    tariff = {"import_per_kwh": 0.3, "export_at_import_price": True, "changes": changes}
    for given in tariff, read(tariff)["tariff"]:
        assert [era.prices.export_per_kwh[0] for era in home_of(year_of(LOAD), given).eras] == [
            0.3,
            0.04,
            0.3,
        ]
    with pytest.raises(ValidationError, match="not both"):
        Tariff(export_at_import_price=True, export_per_kwh=0.1)


def test_export_prices_beside_a_net_metered_rate_are_used():
    prices = np.random.default_rng(0).uniform(0, 0.2, 8760)
    tariff = {
        "plan": NO_RULE | {"dgrules": "Net Metering"},
        "export_per_kwh": series(prices, start=SAM_YEAR_START),
    }
    expected = 0.3 * np.maximum(LOAD - PV, 0).sum() - prices @ np.maximum(PV - LOAD, 0)
    assert billed(year_of(LOAD, PV), tariff).cost.sum() == pytest.approx(expected)
    assert cautions(tariff, "netting_set_aside")
    assert read(tariff | {"metering": "net_metering_kwh"})["tariff"]["metering"] == "net_metering_kwh"


def unknown_rule(result):
    return [each for each in result["warnings"] if each["code"] == "export_rule_unknown"]


@pytest.mark.parametrize("dispatch", ["self_consumption", "predictive"])
def test_the_saving_under_netting_is_that_of_the_same_job_netted(dispatch):
    rate = {name: value for name, value in URDB.items() if name != "dgrules"}
    request = {
        "site": year_of(LOAD[:1440], 3 * PV[:1440]),
        "battery": {"capacity_kwh": 5},
        "dispatch": dispatch,
    }
    plain, netted = (
        Workspace().run("simulation", request | {"tariff": {"plan": rate} | more})
        for more in ({}, {"metering": "net_metering_kwh"})
    )
    (warning,) = unknown_rule(plain)
    figures = [warning["params"][name] for name in ("saving", "saving_if_netted")]
    assert figures == pytest.approx([plain["saving"], netted["saving"]], abs=0.01)
    assert (warning["severity"], warning["fields"], unknown_rule(netted)) == (
        "caution",
        ["tariff.metering"],
        [],
    )


def test_the_rule_is_no_caution_for_a_site_that_exports_nothing():
    request = {"site": year_of(LOAD[:240]), "battery": {"capacity_kwh": 5}, "tariff": {"plan": NO_RULE}}
    assert [each["severity"] for each in unknown_rule(Workspace().run("simulation", request))] == ["note"]


def test_an_appraisal_says_what_netting_makes_of_the_panels_and_of_the_battery():
    quote = {"added_pv_kw": 4, "capacity_kwh": 5, "price": 900, "battery_price": 500}
    request = {"site": year_of(LOAD, PV), "site_pv_kw": 4, "quotes": [quote], "dispatch": "self_consumption"}
    plain, netted = (
        Workspace().run("investment", request | {"tariffs": [{"plan": NO_RULE} | more]})
        for more in ({}, {"metering": "net_metering_kwh"})
    )
    (warning,) = unknown_rule(plain)
    savings = [each["options"][-1]["yearly_saving"] for each in (plain, netted)]
    assert [warning["params"][name] for name in ("saving", "saving_if_netted")] == pytest.approx(
        savings, abs=0.01
    )
    assert "The battery's part would be -" in warning["text"]
    assert warning["fields"] == ["tariffs.0.metering"]
