"""A yearly peak, a ratchet and a mean of days: on the bill, in sentences, and as a controller sees them."""

import numpy as np
import pytest
from pydantic import ValidationError

from sizing.core.context import Context
from sizing.core.errors import LimitError
from sizing.simulation.flows import bill_of, without_battery
from sizing.simulation.home import resolve_home
from sizing.simulation.optimal import optimal_seconds
from sizing.simulation.schema import HomeRequest
from sizing.tariffs.describe import ReadTariffRequest, read_tariff
from sizing.tariffs.itemise import monthly_bills
from tests.sizing.homes import series
from tests.sizing.simulation.jobs import simulate
from tests.sizing.tariffs.billing import billed, home_of, monthly_site
from tests.sizing.tariffs.peak_rules import monthly_costs

YEARLY = {"per_kw": 120, "per": "year"}
RATCHET = {"per_kw": 10, "ratchet": {"share": 0.8, "months": 11}}
PEAKS_KW = [50, 40, 40, 40, 40, 90, 100, 60, 40, 40, 40, 85]


def only(*charges, **more):
    return {"import_per_kwh": 0, "demand_charges": list(charges)} | more


def random_charge(random):
    def some_months():
        return sorted(random.choice(np.arange(1, 13), random.integers(1, 13), replace=False).tolist())

    charge = {"per_kw": random.uniform(5, 20)}
    if random.random() < 0.6:
        charge["windows"] = [{"start": "08:00", "end": "20:00", "months": some_months()}]
    if random.random() < 0.3:
        return charge | {"per": "year"}
    ratchet = {"share": random.uniform(0.7, 1), "months": int(random.integers(1, 25))}
    ratchet |= {"peak_months": some_months()} if random.random() < 0.4 else {}
    return (
        charge
        | {"mean_of_days": int(random.choice([1, 3, 5]))}
        | ({"ratchet": ratchet} if random.random() < 0.8 else {})
    )


@pytest.mark.parametrize("seed", range(16))
def test_bills_match_plain_loops(seed):
    random = np.random.default_rng(seed)
    first, true_up_month = np.datetime64("2023-01") + random.integers(12), int(random.integers(1, 13))
    hours = np.diff((first + np.arange([4, 12, 17, 30][seed % 4] + 1)).astype("datetime64[h]")).astype(int)
    load = random.gamma(2, 1, hours.sum()) * random.uniform(1, 3, hours.size).repeat(hours)
    start, charges = f"{first}-01T00:00", [random_charge(random) for _ in range(2)]
    home = home_of({"load_kwh": series(load, start=start)}, only(*charges, true_up_month=true_up_month))
    expected = np.array([monthly_costs(load, start, 60, each, true_up_month) for each in charges])
    assert bill_of(without_battery(home)).demand_costs[:2] == pytest.approx(expected)
    assert home.billed_kw(load) * home.demand.per_kw == pytest.approx(expected)


def test_a_look_back_over_flagged_months_holds_all_year():
    ratchet = {"share": 0.7, "months": 12, "peak_months": [6, 8]}
    bill = billed(monthly_site(PEAKS_KW), only({"per_kw": 1, "ratchet": ratchet}))
    assert bill.cost == pytest.approx(np.maximum(PEAKS_KW, 0.7 * 90))


def test_blocks_apply_to_what_is_billed():
    bill = billed(monthly_site(PEAKS_KW), only(YEARLY | {"blocks": [{"above_kw": 80, "per_kw": 60}]}))
    assert bill.cost.sum() == pytest.approx(80 * 120 + 20 * 60)


@pytest.mark.parametrize("peak_day", [2, 200, 362])
@pytest.mark.parametrize("start", ["2025-01-15T00:00", "2025-07-03T00:00", "2025-12-30T00:00"])
def test_a_year_that_starts_in_a_month_has_one_peak(start, peak_day):
    load = np.ones(8760)
    load[24 * peak_day] = 10
    assert billed({"load_kwh": series(load, start=start)}, only(YEARLY)).yearly_cost == pytest.approx(1200)
    ratchet = {"per_kw": 1, "ratchet": {"share": 1, "months": 12}}
    assert billed({"load_kwh": series(load, start=start)}, only(ratchet)).billed_kw[0] == pytest.approx(10)


@pytest.mark.parametrize(
    ("first_month", "peaks_kw", "paid", "yearly"),
    [
        ("2025-02", [10], 100, 1200),
        ("2024-11", [10, 5, 5], 300, 1200),
        ("2024-01", [10] + [5] * 11, 1200, 1200),
        ("2025-01", [10] + [5] * 23, 1800, 900),
    ],
)
def test_the_yearly_figure_pays_for_the_years_peak_once(first_month, peaks_kw, paid, yearly):
    bill = billed(monthly_site(peaks_kw, first_month), only(YEARLY))
    assert (bill.cost.sum(), bill.yearly_cost) == pytest.approx((paid, yearly))


def test_a_mean_of_days_leaves_out_days_with_no_reading():
    load = np.full((31, 24), np.nan)
    load[[0, 30]] = [[2], [4]]
    site = {"load_kwh": series(load)}
    assert billed(site, only({"per_kw": 1, "mean_of_days": 3})).peaks_kw[0] == pytest.approx([3])
    assert simulate(site, tariff=only({"per_kw": 1, "mean_of_days": 3})).peak_import_kw == 4


@pytest.mark.parametrize("charge", [YEARLY, RATCHET])
@pytest.mark.parametrize(("days", "is_completed"), [(60, False), (60, True), (365, False)])
def test_part_of_a_year_gets_a_caution(charge, days, is_completed):
    site = {"load_kwh": series(np.ones(24 * days)), "latitude_deg": 50, "longitude_deg": 0}
    home = resolve_home(HomeRequest(site=site, tariff=only(charge)), Context(), whole_year=is_completed)
    assert (home.record.modelled is not None) == is_completed
    found = [
        (each.severity, each.params["days"])
        for each in home.price_warnings
        if each.code == "peaks_of_part_year"
    ]
    assert found == [("caution", 60)] * (days < 365)


def test_itemised_lines_give_what_is_billed_and_why():
    bill = billed(monthly_site(PEAKS_KW), only(YEARLY, RATCHET | {"name": "Network"}))
    months = [each.with_battery for each in monthly_bills(bill, bill)]
    lines = [[(each.label, each.quantity, each.rate) for each in month.lines[1:]] for month in months]
    assert lines[0] == [("Demand, on the year's peak", 100, 10), ("Network, at the ratchet's floor", 80, 10)]
    assert lines[5] == [("Demand, on the year's peak", 100, 10), ("Network", 90, 10)]
    assert [sum(line.amount for line in each.lines) for each in months] == [each.total for each in months]


def test_the_summary_states_each_rule_and_the_tariff_reads_back():
    flagged = {
        "per_kw": 5,
        "mean_of_days": 3,
        "ratchet": {"share": 0.5, "months": 12, "peak_months": [6, 7, 8]},
    }
    tariff = only(YEARLY, flagged, true_up_month=6)
    read = read_tariff(ReadTariffRequest(**tariff))
    assert read.summary[2:5] == [
        "Demand costs 120 a year for each kW of the peak of the year to the end of June.",
        "Demand costs 5 a month for each kW of the mean of the month's 3 highest daily peaks.",
        "Demand is billed on at least 50% of the highest peak of the 12 months before, counting Jun to Aug.",
    ]
    assert read.tariff == tariff


@pytest.mark.parametrize("rule", [{"mean_of_days": 2}, {"ratchet": RATCHET["ratchet"]}])
def test_a_yearly_peak_takes_no_monthly_rule(rule):
    with pytest.raises(ValidationError, match="rules for a month's peak"):
        ReadTariffRequest(**only(YEARLY | rule))


@pytest.mark.parametrize(
    "charge",
    [
        {"per_kw": 10},
        {"per_kw": 10, "mean_of_days": 3},
        YEARLY,
        RATCHET,
        RATCHET | {"mean_of_days": 2},
        {
            "per_kw": 1,
            "per": "day",
            "ratchet": {"share": 0.9, "months": 4},
            "windows": [{"months": [3, 4, 5]}],
        },
    ],
)
def test_a_controller_is_told_what_the_bill_makes_of_a_peak(charge):
    """Today is 6 March. January set a peak of 50 kW, and nothing is used after today."""
    charge = charge | (
        {"ratchet": charge["ratchet"] | {"peak_months": [1, 3]}} if "windows" in charge else {}
    )
    past_kw = [20, 34, 10, 30, 26]

    def cost(today_kw, january_kw=50):
        load = np.zeros((365, 24))
        load[:31], load[59:65, 12] = january_kw, [*past_kw, today_kw]
        return home.biller.bill(load.ravel(), 0 * load.ravel()).cost

    home = home_of({"load_kwh": series(np.zeros(8760))}, only(charge))
    [told] = home.prices.demand
    per_kw = told.per_kw[2] + (0 if told.look_back is None else told.other_months_per_kw[2])
    assert cost(301).sum() - cost(300).sum() == pytest.approx(per_kw / told.mean_of_days)
    if paid_kw := told.paid_kw(2, np.array([50, 0, 999, 999])):
        # Today's peak is averaged with the month's other highest days.
        free_kw = told.mean_of_days * paid_kw - sum(sorted(past_kw, reverse=True)[: told.mean_of_days - 1])
        assert cost(free_kw)[2] == pytest.approx(cost(0)[2])
        assert cost(free_kw + 1)[2] - cost(0)[2] == pytest.approx(told.per_kw[2] / told.mean_of_days)
    assert (paid_kw > 0) == (cost(0)[2] > cost(0, january_kw=0)[2])


def test_optimal_refuses_look_backs_that_it_could_not_hold():
    home = home_of({"load_kwh": series(np.ones(3 * 8760))}, only(*[RATCHET] * 30))
    with pytest.raises(LimitError, match="30 ratchets or yearly charges over 36 months"):
        optimal_seconds(home)
