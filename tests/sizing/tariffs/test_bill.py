"""Bills worked out on paper, and what holds for every bill."""

from typing import get_args

import numpy as np
import pytest

from sizing.core.errors import InputError, LimitError
from sizing.tariffs.schema import Metering
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import Dataset
from tests.sizing.homes import codes, random_days, series, site_of
from tests.sizing.simulation.jobs import simulate, steady_load, traced
from tests.sizing.tariffs.billing import billed, home_of, monthly_site
from tests.sizing.tariffs.sam import random_rate

SEASONS = [300, 200, 100, -100, -200, -300, -300, -200, -100, 100, 100, 200]  # a surplus of 200


def tiers(*steps, **more):
    return {"steps": [{"above_kwh": kwh, "per_kwh": price} for kwh, price in steps], **more}


@pytest.mark.parametrize(
    ("rule", "hours", "cost"),
    [
        (tiers((10, 2), (20, 3), per="day"), 48, 2 * (10 + 20 + 12)),
        (tiers((700, 2)), 744, 700 + 88),
        (tiers((310, 2)), 240, 100 + 280),  # ten days have ten days' allowance
        (tiers((20, 2), times_days=True), 744, 620 + 248),
        (tiers((500, 2), times_peak_kw=True), 744, 500 + 488),
        (tiers((2000, 2), per="quarter"), 2160, 2000 + 320),
        (tiers((8000, 2), per="year"), 2 * 8760, 2 * (8000 + 1520)),
    ],
)
def test_tiers_fill_and_start_again(rule, hours, cost):
    assert billed(
        steady_load(hours), {"import_per_kwh": 1, "import_tiers": rule}
    ).cost.sum() == pytest.approx(cost)


def test_a_years_tiers_run_from_the_records_first_day():
    tariff = {"import_per_kwh": 1, "import_tiers": tiers((8700, 2), per="year")}
    bill = billed(steady_load(8760, start="2025-07-01T00:00"), tariff)
    assert bill.cost[[5, 11]] == pytest.approx([744, 720 + 60])


@pytest.mark.parametrize(("counts", "cost"), [("this_period", 2 + 2 * 10), ("all_periods", 4 * 10)])
def test_tiers_inside_a_period_count_it_alone_or_everything(counts, cost):
    window = {
        "start": "17:00",
        "end": "21:00",
        "per_kwh": 1,
        "tiers": tiers((2, 10), per="day", counts=counts),
    }
    assert billed(steady_load(24), {"import_per_kwh": 0, "import_windows": [window]}).cost == pytest.approx(
        [cost]
    )


def test_export_has_its_own_tiers():
    tariff = {"import_per_kwh": 0, "export_per_kwh": 0.1, "export_tiers": tiers((10, 0.02), per="day")}
    assert billed(site_of([50, 0, 0], [0, 8, 7]), tariff).cost == pytest.approx([-1.1])


def test_a_series_keeps_its_own_prices_below_the_first_limit():
    tariff = {"import_per_kwh": series([1, 2, 4]), "import_tiers": tiers((1.5, 10), per="day")}
    assert billed(steady_load(3), tariff).cost == pytest.approx([1 + 1 + 15])


def test_a_season_runs_past_the_new_year_and_to_the_end_of_a_leap_february():
    window = {"first_date": "12-31", "last_date": "02-28", "per_kwh": 1}
    bill = billed(
        steady_load(24 * 70, start="2023-12-29T00:00"), {"import_per_kwh": 0, "import_windows": [window]}
    )
    assert bill.cost / 24 == pytest.approx([1, 31, 29, 0])


def test_a_holiday_counts_as_a_sunday_unless_it_has_its_own_price():
    site = steady_load(24 * 3, start="2025-10-05T00:00")  # Sunday, and then Labour Day in New South Wales

    def daily_prices(windows, **holidays):
        tariff = {"import_per_kwh": 1, "import_windows": windows, "holidays": holidays}
        return traced(site, tariff=tariff)[1]["import_per_kwh"][::24].tolist()

    sunday, own = {"weekdays": ["sun"], "per_kwh": 2}, {"weekdays": ["holiday"], "per_kwh": 3}
    assert daily_prices([sunday], country="AU", subdivision="NSW") == [2, 2, 1]
    assert daily_prices([sunday], country="AU", subdivision="VIC") == [2, 1, 1]
    assert daily_prices([sunday, own], dates=["2025-10-07"]) == [2, 1, 3]


def test_windows_at_a_fixed_offset_ignore_daylight_saving():
    tariff = {"import_windows": [{"end": "01:00", "per_kwh": 0}], "window_utc_offset_minutes": 600}
    _, flows = traced(steady_load(24) | {"timezone": "Australia/Sydney"}, tariff=tariff)
    assert np.flatnonzero(flows["import_per_kwh"] == 0).tolist() == [1]
    assert "windows_on_site_clock" in codes(simulate(steady_load(24), tariff=tariff))


def test_an_interval_that_spans_midnight_is_priced_on_both_days():
    tariff = {"import_per_kwh": 1, "import_windows": [{"weekdays": ["thu"], "per_kwh": 3}]}
    assert billed(steady_load(2, start="2025-01-01T23:30"), tariff).cost == pytest.approx([2 + 3])


def test_fixed_charges_by_day_month_year_and_season():
    charges = [
        {"amount": 10},
        {"amount": 120, "per": "year"},
        {"amount": 1, "per": "day", "last_date": "01-05"},
    ]
    bill = billed(steady_load(24 * 45, 0), {"fixed_charges": charges})
    assert bill.cost == pytest.approx([25, 10])


def test_demand_charges_have_their_own_peaks_blocks_and_days():
    load = np.ones((31, 24))
    load[3, 2], load[20, 18] = 9, 4
    evening = {"start": "17:00", "end": "21:00", "first_date": "01-12"}
    charges = [
        {"per_kw": 1, "blocks": [{"above_kw": 5, "per_kw": 10}]},
        {"per_kw": 0.5, "per": "day", "windows": [evening]},
    ]
    bill = billed({"load_kwh": series(load)}, {"import_per_kwh": 0, "demand_charges": charges})
    assert bill.demand_costs[:2, 0] == pytest.approx([5 + 40, 4 * 0.5 * 20])


def test_discounts_and_tax_apply_to_charges_and_not_to_export():
    tariff = {"import_per_kwh": 1, "export_per_kwh": 0.5, "standing_per_day": 12, "export_fee_per_kwh": 0.1}
    result = simulate(
        site_of([10, 0], [0, 4]),
        tariff=tariff | {"usage_discount": 0.5, "bill_discount": 0.2, "tax_rate": 0.1},
    )
    assert result.cost == pytest.approx((5 + 1 + 0.4) * 0.8 * 1.1 - 2)
    assert result.bills[0].with_battery.tax_included == pytest.approx(6.4 * 0.8 * 0.1)


def test_a_controlled_load_has_its_own_price_and_no_help_from_pv_or_the_battery():
    site, circuit = site_of([3, 3], [5, 0]), {"per_kwh": 0.1, "standing_per_day": 12}
    tariff = {"import_per_kwh": 1, "export_per_kwh": 0, "controlled_load": circuit}
    result = simulate(site, {"capacity_kwh": 50}, tariff | {"controlled_load_kwh": series([2, 2])})
    assert (result.cost, result.without_battery.cost) == pytest.approx((1.4, 2.4))
    assert billed(site, tariff | {"controlled_load_kwh_per_day": 24}).cost == pytest.approx([3 + 1.2])
    assert "controlled_load_not_billed" in codes(simulate(site, tariff=tariff))


@pytest.mark.parametrize(
    ("terms", "cost"),
    [
        ({"metering": "net_billing"}, 1000 - 120),
        ({"metering": "net_billing_carryover"}, 1000 - 120),
        ({"metering": "net_metering_kwh", "true_up_per_kwh": 0.05}, 600 - 800 * 0.05),
        ({"metering": "net_metering_kwh", "true_up_per_kwh": 0.05, "true_up_month": 3}, -200 * 0.05),
        ({"metering": "net_metering_money", "true_up_month": 9}, 1000 - 120),
        ({"metering": "net_metering_money", "true_up_month": 9, "carried_credit": "forfeited"}, 1000),
        ({"metering": "net_metering_yearly", "true_up_per_kwh": 0.05}, -200 * 0.05),
        ({"metering": "net_metering_yearly", "minimum_per_month": 10}, 120),
        ({"metering": "net_billing", "minimum_per_month": 10}, 1000 + 60),
        ({"metering": "buy_all_sell_all", "minimum_per_month": 10}, 1000 + 60 - 120),
        ({"metering": "net_metering_kwh", "minimum_per_year": 700, "true_up_per_kwh": 0.05}, 700 - 40),
    ],
)
@pytest.mark.parametrize("first", [0, 6])
def test_a_year_costs_the_same_whichever_month_its_record_starts_in(terms, cost, first):
    site = monthly_site(np.roll(SEASONS, -first), f"2025-{first + 1:02}")
    bill = billed(site, {"import_per_kwh": 1, "export_per_kwh": 0.1} | terms)
    assert (bill.cost.sum(), bill.yearly_cost) == pytest.approx((cost, cost))


@pytest.mark.parametrize("months", [13, 18, 24, 31])
@pytest.mark.parametrize("metering", ["net_metering_kwh", "net_metering_yearly"])
def test_a_longer_record_of_the_same_year_gives_the_same_yearly_cost(months, metering):
    tariff = {"import_per_kwh": 1, "metering": metering, "true_up_per_kwh": 0.05}
    longer = billed(monthly_site(np.resize(np.roll(SEASONS, -3), months), "2025-04"), tariff)
    assert longer.yearly_cost == pytest.approx(billed(monthly_site(SEASONS), tariff).yearly_cost)


@pytest.mark.parametrize("start", ["2025-01-10", "2025-08-15", "2025-12-15"])
def test_a_year_that_starts_inside_a_month_is_netted_as_one(start):
    load, pv = random_days(1, 365, 1.3)
    tariff = {"metering": "net_metering_yearly", "true_up_per_kwh": 0.05}
    bill = billed(site_of(load, pv, start=f"{start}T00:00"), tariff)
    assert (bill.cost.sum(), bill.yearly_cost) == pytest.approx([-0.05 * 0.3 * load.sum()] * 2)


def test_a_record_that_is_not_one_billing_year_says_how_it_was_settled():
    def said(net_kwh, first_month):
        home = home_of(monthly_site(net_kwh, first_month), {"metering": "net_metering_kwh"})
        return "".join(each.message for each in home.price_warnings if each.code == "true_up")

    assert not said(SEASONS, "2025-01")
    assert "takes 2026-01 to 2026-06 in place" in said(SEASONS, "2025-07")
    assert "shorter than a billing year" in said(SEASONS[:3], "2025-01")


def test_a_bank_keeps_to_its_period_and_passes_to_the_next_seasons():
    load, pv = np.zeros((2, 59, 24))
    pv[0, 12], load[40, 12], load[40, 2] = 10, 10, 5
    windows = [
        {"name": "Day", "start": "10:00", "end": "16:00", "months": [month], "per_kwh": month + 1}
        for month in (1, 2)
    ]
    bill = billed(
        site_of(load, pv), {"import_per_kwh": 1, "import_windows": windows, "metering": "net_metering_kwh"}
    )
    assert bill.cost == pytest.approx([0, 5])


def test_over_a_year_one_periods_surplus_offsets_another_and_tiers_fill_on_the_rest():
    load, pv = np.zeros((2, 365, 24))
    load[:, 2], pv[:, 12] = 10, 6
    tariff = {"import_per_kwh": 1, "import_windows": [{"start": "07:00", "end": "23:00", "per_kwh": 2}]}
    tariff |= {"metering": "net_metering_yearly", "import_tiers": tiers((1000, 3), per="year")}
    assert billed(site_of(load, pv), tariff).cost.sum() == pytest.approx(1000 + 460 * 3)


@pytest.mark.parametrize(("exported", "cost"), [(4, 10 * 0.4 - 4 * 0.1), (20, 10 * 0.3 - 10 * 0.05)])
def test_yearly_netting_on_a_series_values_each_kwh_at_its_own_time(exported, cost):
    tariff = {
        "import_per_kwh": series([0.4, 0.1]),
        "metering": "net_metering_yearly",
        "true_up_per_kwh": 0.05,
    }
    assert billed(site_of([10, 0], [0, exported]), tariff).cost == pytest.approx([cost])


def test_buying_all_bills_the_whole_load_and_the_batterys_losses():
    tariff = {"import_per_kwh": 1, "export_per_kwh": 0.1, "metering": "buy_all_sell_all"}
    battery = {"capacity_kwh": 10, "round_trip_efficiency": 0.8, "initial_soc": 0}
    result = simulate(site_of([1, 9], [6, 0]), battery, tariff)
    assert (result.without_battery.cost, result.saving) == pytest.approx((10 - 0.6, -1))


@pytest.mark.parametrize("metering", get_args(Metering))
@pytest.mark.parametrize("seed", range(3))
def test_every_bill_adds_up(metering, seed):
    random = np.random.default_rng(seed)
    load, pv = random_days(seed, 70, 0.5 + seed)
    load[20:23] = np.nan
    tariff = {"plan": random_rate(random), "metering": metering, "true_up_per_kwh": 0.03, "tax_rate": 0.1}
    tariff |= {"minimum_per_month": 30 * seed, "minimum_per_year": 900, "export_fee_per_kwh": 0.01}
    tariff |= {"controlled_load": {"per_kwh": 0.1}, "controlled_load_kwh_per_day": 3}
    result = simulate(site_of(load, pv, start="2025-11-20T00:00"), {"capacity_kwh": 5}, tariff)
    for month, bills in zip(result.months, result.bills, strict=True):
        parts = month.import_cost - month.export_revenue + month.standing_cost + month.demand_cost
        assert parts + month.other_cost == pytest.approx(month.cost, abs=1e-4)
        for bill, cost in (
            (bills.with_battery, month.cost),
            (bills.without_battery, month.cost_without_battery),
        ):
            assert (sum(line.amount for line in bill.lines), bill.total) == pytest.approx(
                (cost, cost), abs=1e-4
            )
            for line in (line for line in bill.lines if line.rate is not None):
                assert line.rate * line.quantity == pytest.approx(line.amount, abs=1e-3)


@pytest.mark.parametrize(
    ("tariff", "field"),
    [
        ({"import_per_kwh": series([1]), "metering": "net_metering_kwh"}, "metering"),
        ({"controlled_load_kwh_per_day": 5}, "controlled_load"),
        ({"controlled_load": {"per_kwh": 1}, "controlled_load_kwh": series([5])}, "controlled_load_kwh"),
        ({"import_windows": [{"weekdays": ["holiday"], "per_kwh": 1}]}, "holidays"),
        ({"holidays": {"country": "ZZ"}}, "holidays.country"),
        ({"holidays": {"country": "AU", "subdivision": "Sydney"}}, "holidays.subdivision"),
        ({"changes": [{"from_date": "2199-01-01", "plan": {}}]}, "changes.0.plan"),
    ],
)
def test_terms_that_cannot_be_billed_are_refused_by_field(tariff, field):
    with pytest.raises(InputError) as refused:
        home_of(steady_load(1), tariff)
    assert refused.value.field == f"tariff.{field}"


def test_a_bill_too_long_to_give_is_refused():
    windows = [{"per_kwh": price, "tiers": tiers(*((n, 1) for n in range(1, 13)))} for price in range(600)]
    with pytest.raises(LimitError, match="bill lines"):
        home_of(steady_load(24 * 800), {"import_windows": windows})


def test_an_unpaid_surplus_is_named_as_a_default():
    tariff = {"import_per_kwh": 1, "metering": "net_metering_kwh"}
    assert "default_tariff" in codes(simulate(site_of([1, 0], [0, 2]), tariff=tariff))
    assert "default_tariff" not in codes(simulate(site_of([2, 0], [0, 1]), tariff=tariff))


def test_a_datasets_controlled_load_is_billed_where_the_tariff_prices_one():
    channels = {"load": np.full(24, 3.0), "controlled_load_kwh": np.full(24, 2.0)}
    site, datasets = {"dataset_id": "home"}, {"home": Dataset(Grid(0, 60, 24), channels, format="csv")}
    for circuit, cost in ((None, 72), ({"per_kwh": 0.1}, 24 + 4.8)):
        home = home_of(site, {"import_per_kwh": 1, "controlled_load": circuit}, datasets)
        assert home.bill(home.steps.load_kwh, home.steps.pv_kwh).cost == pytest.approx([cost])
