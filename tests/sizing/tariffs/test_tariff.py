import numpy as np
import pytest
from pydantic import ValidationError

from sizing.core.errors import InputError
from sizing.tariffs.schema import Tariff
from tests.sizing.homes import codes, series, site_of
from tests.sizing.simulation.jobs import FLAT, simulate, steady_load, traced


def prices(site, *windows):
    return traced(site, tariff=FLAT | {"import_windows": list(windows)})[1]["import_per_kwh"]


def test_a_flat_year_costs_its_energy_and_twelve_peaks():
    result = simulate(
        steady_load(8760, 10000 / 8760), tariff={"import_per_kwh": 0.1, "demand_per_kw_month": 10}
    )
    assert (round(result.import_cost, 2), round(result.demand_cost, 2)) == (1000.00, 136.99)
    assert round(result.cost, 2) == 1136.99
    assert [month.month for month in result.months] == [f"2025-{month:02}" for month in range(1, 13)]


def test_part_of_a_month_pays_its_share_of_the_demand_and_standing_charges():
    tariff = {"import_per_kwh": 0, "demand_per_kw_month": 10, "standing_per_day": 0.5}
    result = simulate(steady_load(96 * 15, 0.5, "2025-04-21T00:00", 15), tariff=tariff)
    assert result.demand_cost == pytest.approx(2 * 10 * (10 / 30 + 5 / 31))
    assert result.standing_cost == 7.5
    assert "demand_interval" not in codes(result)


def test_only_demand_windows_set_the_peak():
    load = np.ones((31, 24))
    load[3, 2], load[9, 18] = 9, 4
    tariff = {"demand_per_kw_month": 10, "demand_windows": [{"start": "17:00", "end": "21:00"}]}
    result = simulate({"load_kwh": series(load)}, tariff=tariff)
    assert (result.peak_import_kw, result.demand_cost) == (4, 40)


def test_a_window_runs_past_midnight_and_its_edges_cut_intervals():
    found = prices(steady_load(24), {"start": "23:30", "end": "02:15", "per_kwh": 0.1})
    assert found == pytest.approx([0.1, 0.1, 0.25, *[0.3] * 20, 0.2])


def test_windows_choose_weekdays_and_months_and_the_later_wins():
    from_friday = steady_load(24 * 4, start="2025-05-30T00:00")
    found = prices(from_friday, {"weekdays": ["sat", "sun"], "per_kwh": 1}, {"months": [6], "per_kwh": 2})
    assert found.reshape(4, 24).T.tolist() == [[0.3, 1, 2, 2]] * 24


@pytest.mark.parametrize(("start", "hours", "cheap"), [("2025-03-30", 23, 5), ("2025-10-26", 25, 7)])
def test_windows_follow_the_local_clock_through_its_changes(start, hours, cheap):
    site = steady_load(hours, start=f"{start}T00:00") | {"timezone": "Europe/Berlin"}
    assert prices(site, {"end": "06:00", "per_kwh": 0.1}).tolist() == [0.1] * cheap + [0.3] * 18


def test_windows_on_utc_stamps_are_warned_of_until_a_zone_is_given():
    site, tariff = (
        steady_load(24, start="2025-01-01T00:00Z"),
        {"import_windows": [{"end": "06:00", "per_kwh": 0}]},
    )
    assert "windows_in_utc" in codes(simulate(site, tariff=tariff))
    result, flows = traced(site | {"timezone": "Australia/Brisbane"}, tariff=tariff)
    assert "windows_in_utc" not in codes(result)
    assert np.flatnonzero(flows["import_per_kwh"] == 0).tolist() == list(range(14, 20))


def test_price_series_are_levels_at_any_step_and_may_be_negative():
    site = steady_load(4, interval_minutes=30)
    assert simulate(site, tariff={"import_per_kwh": series([0.2, -0.5])}).cost == pytest.approx(-0.6)
    finer = simulate(steady_load(1), tariff={"import_per_kwh": series([0.2, 0.4], 30)})
    assert finer.cost == pytest.approx(0.3)
    assert "prices_averaged" in codes(finer)


def test_missing_prices_are_filled_if_brief_and_otherwise_refused():
    brief = simulate(steady_load(3), tariff={"import_per_kwh": series([1, np.nan, 3])})
    assert brief.cost == 6
    assert "prices_filled" in codes(brief)
    with pytest.raises(InputError, match="24 intervals have no price, from 2025-01-02T00") as refused:
        simulate(steady_load(48), tariff={"import_per_kwh": series(np.ones(24))})
    assert refused.value.field == "tariff.import_per_kwh"


def test_export_at_a_negative_price_is_paid_for_unless_curtailed():
    site, tariff = (
        site_of([0, 0], [2, 3]),
        {"export_per_kwh": 0.1, "export_windows": [{"end": "01:00", "per_kwh": -1}]},
    )
    assert simulate(site, tariff=tariff).cost == pytest.approx(1.7)
    stopped = simulate(site, tariff=tariff, grid={"curtail_at_negative_prices": True})
    assert (stopped.cost, stopped.curtailed_kwh) == pytest.approx((-0.3, 2))


def test_default_prices_are_named_only_where_energy_is_billed_at_them():
    def assumed(site, tariff):
        return "".join(
            w.message for w in simulate(site, tariff=tariff).warnings if w.code == "default_tariff"
        )

    assert "import_per_kwh 0.3." in assumed(steady_load(2), {})
    assert "prices: export_per_kwh 0." in assumed(site_of([1, 0], [0, 1]), {"import_per_kwh": 0.3})
    assert not assumed(steady_load(2), {"import_windows": [{"per_kwh": 0.2}]})


@pytest.mark.parametrize(
    ("price", "place"),
    [
        ("0.3", ()),
        (1e13, ()),
        ({"start": "2025-01-01T00:00", "interval_minutes": 0, "values": [1]}, ("interval_minutes",)),
    ],
)
def test_a_bad_price_gets_one_error_at_its_own_field(price, place):
    with pytest.raises(ValidationError) as refused:
        Tariff(import_per_kwh=price)
    assert [error["loc"] for error in refused.value.errors()] == [("import_per_kwh", *place)]


def test_the_meters_demand_interval_averages_finer_readings():
    load = np.zeros(288 * 31)
    load[[8, 9, 10]] = 1
    site = {"load_kwh": series(load, 5)}
    for minutes, peak_kw in ((None, 12), (15, 8), (30, 6)):
        result = simulate(site, tariff={"demand_per_kw_month": 1, "demand_interval_minutes": minutes})
        assert (result.demand_cost, "demand_interval" in codes(result)) == (peak_kw, minutes is None)
    with pytest.raises(InputError, match="multiple of the site's step"):
        simulate(steady_load(6, interval_minutes=10), tariff={"demand_interval_minutes": 15})
