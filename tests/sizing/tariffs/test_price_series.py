from datetime import datetime, timedelta

import numpy as np
import pytest

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.library import Workspace
from sizing.simulation.home import resolve_home
from sizing.simulation.schema import HomeRequest
from sizing.tariffs.describe import ReadTariffRequest, read_tariff
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import Dataset
from tests.sizing.homes import random_days, series, site_of
from tests.sizing.simulation.jobs import steady_load
from tests.sizing.tariffs.billing import billed, home_of


def warned(home):
    return {warning.code for warning in home.price_warnings}


def test_a_formula_is_limited_in_the_markets_own_intervals():
    spot = series([-1, 0.1, 0.2, 5], 30)
    buy = {"spot_per_kwh": spot, "multiplier": 2, "adder_per_kwh": 0.1, "highest_per_kwh": 1}
    home = home_of(
        steady_load(2), {"import_per_kwh": buy, "export_per_kwh": {"spot_per_kwh": spot, "lowest_per_kwh": 0}}
    )
    assert home.prices.import_per_kwh == pytest.approx([(-1.9 + 0.3) / 2, (0.5 + 1) / 2])
    assert home.prices.export_per_kwh == pytest.approx([0.05, 2.6])


def test_another_years_prices_are_laid_by_date_weekday_and_wall_time():
    hours = np.arange(8760)
    prices = series(hours, start="2023-01-01T00:00+01:00")
    site = steady_load(8760) | {"timezone": "Europe/Amsterdam"}
    with pytest.raises(InputError, match="shift_price_year"):
        home_of(site, {"import_per_kwh": prices})
    home = home_of(site, {"import_per_kwh": prices, "shift_price_year": True})
    grid = home.record.grid
    taken = grid.clock.local(
        np.datetime64("2022-12-31T23:00").astype(int) + 60 * home.prices.import_per_kwh.astype(int)
    )
    apart_minutes = grid.local_minutes() - taken
    assert np.count_nonzero(apart_minutes % (7 * 1440)) <= 1  # the hour that the price year's clock skips
    assert np.abs((apart_minutes / 1440 + 182) % 365.25 - 182).max() <= 5
    assert "prices_shifted" in warned(home)


def test_a_season_with_no_like_prices_is_refused():
    tariff = {"import_per_kwh": series(np.ones(24 * 30), start="2023-07-01T00:00"), "shift_price_year": True}
    with pytest.raises(InputError, match="no like day"):
        home_of(steady_load(48), tariff)


def test_modelled_days_borrow_the_prices_of_recorded_ones():
    prices = np.tile(np.arange(1.0, 25), 28)
    site = site_of(*random_days(0, 28), start="2025-03-01T00:00", latitude_deg=50, longitude_deg=0)
    request = HomeRequest(site=site, tariff={"import_per_kwh": series(prices, start="2025-03-01T00:00")})
    home = resolve_home(request, Context(), whole_year=True)
    assert home.prices.import_per_kwh.tolist() == np.tile(prices[:24], 365).tolist()
    assert "prices_shifted" in warned(home)


def years_of_prices(first_year, last_month):
    """Each hour's price is its year, with its day of the year after the point."""
    hours = np.arange(f"{first_year}-01", np.datetime64(last_month) + 1, dtype="datetime64[h]")
    years = hours.astype("datetime64[Y]")
    day = (hours.astype("datetime64[D]") - years).astype(int)
    return series(1970 + years.astype(int) + day / 1000, start=f"{first_year}-01-01T00:00")


def years_taken(prices):
    return set(prices.astype(int).tolist())


def shift_warning(home):
    return next(each for each in home.price_warnings if each.code == "prices_shifted")


def test_lacking_days_all_come_from_the_latest_whole_year():
    tariff = {"import_per_kwh": years_of_prices(2019, "2023-05"), "shift_price_year": True}
    home = home_of(steady_load(8760), tariff)
    assert years_taken(home.prices.import_per_kwh) == {2022}
    assert "a similar day in 2022, the latest whole year." in shift_warning(home).text
    assert "tariff.price_year" in shift_warning(home).fields
    assert home.biller.spot.whole_years == [2019, 2020, 2021, 2022]


@pytest.mark.parametrize("site_year", [2021, 2025])
def test_a_named_year_is_used_even_where_the_series_has_the_sites_dates(site_year):
    site, prices = steady_load(8760, start=f"{site_year}-01-01T00:00"), years_of_prices(2020, "2022-12")
    home = home_of(site, {"import_per_kwh": prices, "price_year": 2020})
    assert years_taken(home.prices.import_per_kwh) == {2020}
    assert "a similar day in 2020." in shift_warning(home).text
    assert shift_warning(home).params["price_year"] == 2020


@pytest.mark.parametrize("more", [{}, {"shift_price_year": True}, {"price_year": 2021}])
def test_the_sites_own_dates_come_first(more):
    site = steady_load(8760, start="2021-01-01T00:00")
    home = home_of(site, {"import_per_kwh": years_of_prices(2020, "2022-12")} | more)
    assert home.prices.import_per_kwh == pytest.approx(2021 + np.arange(8760) // 24 / 1000, abs=1e-9)
    assert "prices_shifted" not in warned(home)


def test_import_and_export_take_the_same_year():
    buy, sell = years_of_prices(2020, "2022-12"), years_of_prices(2020, "2021-12")
    home = home_of(
        steady_load(8760), {"import_per_kwh": buy, "export_per_kwh": sell, "shift_price_year": True}
    )
    assert years_taken(home.prices.import_per_kwh) == years_taken(home.prices.export_per_kwh) == {2021}


def test_with_no_whole_calendar_year_the_last_twelve_months_are_used():
    prices = series(np.arange(600).repeat(24), start="2022-03-01T00:00")
    home = home_of(steady_load(8760), {"import_per_kwh": prices, "shift_price_year": True})
    assert home.prices.import_per_kwh.min() >= 600 - 366
    assert "in the last twelve months" in shift_warning(home).text


def test_a_year_that_the_series_lacks_is_refused():
    tariff = {"import_per_kwh": years_of_prices(2020, "2022-06"), "price_year": 2022}
    with pytest.raises(InputError, match=r"tariff\.price_year: .* all of 2020, 2021;"):
        home_of(steady_load(48), tariff)
    with pytest.raises(InputError, match=r"^price_year: "):
        read_tariff(ReadTariffRequest(**tariff))


def test_prices_in_utc_ask_for_the_sites_zone():
    tariff = {"import_per_kwh": series(np.arange(96), start="2024-12-31T00:00Z")}
    with pytest.raises(InputError) as raised:
        home_of(steady_load(24), tariff)
    assert (raised.value.field, raised.value.code) == ("site.timezone", "time_zone_needed")
    assert home_of(steady_load(24) | {"timezone": "Europe/Berlin"}, tariff).prices.import_per_kwh[0] == 23


FEES = [
    {"start": "17:00", "end": "20:30", "per_kwh": 0.5, "weekdays": ["mon", "tue", "wed", "thu", "fri"]},
    {"start": "19:00", "end": "02:00", "per_kwh": -0.1, "first_date": "01-05"},
]


@pytest.mark.parametrize("limits", [{}, {"lowest_per_kwh": 0, "highest_per_kwh": 0.8}])
def test_adder_windows_match_a_loop_over_half_hours(limits):
    spot = np.random.default_rng(0).uniform(-0.3, 0.5, 48 * 9)
    expected = []
    for step, price in enumerate(spot):
        stamp, hour, adder = datetime(2025, 1, 1) + timedelta(minutes=30 * step), step % 48 / 2, 0.06
        if 17 <= hour < 20.5 and stamp.weekday() < 5:
            adder = 0.5
        if not 2 <= hour < 19 and stamp.day >= 5:
            adder = -0.1
        expected.append(min(max(1.25 * price + adder, 0), 0.8) if limits else 1.25 * price + adder)
    buy = {"spot_per_kwh": series(spot, 30), "multiplier": 1.25, "adder_per_kwh": 0.06, "adder_windows": FEES}
    home = home_of(steady_load(48 * 9, interval_minutes=30), {"import_per_kwh": buy | limits})
    assert home.prices.import_per_kwh == pytest.approx(expected)
    assert "windows_replace_spot" not in warned(home)


def test_adder_windows_follow_the_sites_dates_when_prices_are_borrowed():
    buy = {"spot_per_kwh": series(np.zeros(8760), start="2023-01-01T00:00"), "adder_windows": FEES[1:]}
    home = home_of(steady_load(24 * 9), {"import_per_kwh": buy, "shift_price_year": True})
    assert home.prices.import_per_kwh[20::24].tolist() == [0] * 4 + [-0.1] * 5


def test_the_picture_and_the_summary_have_the_adder_windows_and_the_named_year():
    buy = {"spot_per_kwh": years_of_prices(2020, "2021-12"), "adder_per_kwh": 0.06, "adder_windows": FEES[:1]}
    read = read_tariff(ReadTariffRequest(import_per_kwh=buy, price_year=2020))
    monday = np.array(read.seasons[0].import_per_kwh[:48])
    assert monday - monday[0] == pytest.approx([0] * 34 + [0.44] * 7 + [0] * 7, abs=1e-5)
    assert int(monday[0]) == 2020
    assert read.summary[0] == (
        "Import costs the spot price × 1 + 0.06 a kWh (+ 0.5 instead: 17:00 to 20:30, Mon to Fri)."
    )


@pytest.mark.parametrize("direction", ["import", "export"])
def test_windows_that_replace_a_spot_price_get_a_caution(direction):
    tariff = {f"{direction}_per_kwh": {"spot_per_kwh": series(np.ones(24))}, f"{direction}_windows": FEES}
    [warning] = [each for each in home_of(steady_load(24), tariff).price_warnings if "spot" in each.code]
    assert (warning.code, warning.severity) == ("windows_replace_spot", "caution")
    assert warning.fields[0] == f"tariff.{direction}_windows"


NO_FEED_IN = {
    "export_per_kwh": 0.08,
    "export_windows": [{"start": "03:00", "end": "05:00", "per_kwh": 0.2}],
    "no_feed_in_when_negative": {"spot_per_kwh": series([0.1, 0, -0.01, -2, 0.1, -0.1, -1, -1, 1, 1], 30)},
}


def test_no_feed_in_is_paid_while_the_spot_price_is_negative():
    site = site_of(np.zeros(5), [1, 2, 3, 4, 5])
    assert home_of(site, NO_FEED_IN).prices.export_per_kwh == pytest.approx([0.08, 0, 0.04, 0, 0.2])
    assert billed(site, NO_FEED_IN).export_revenue.sum() == pytest.approx(0.08 + 3 * 0.04 + 5 * 0.2)
    read = read_tariff(ReadTariffRequest(**NO_FEED_IN))
    assert read.seasons[0].export_per_kwh[96:106] == [0.08, 0.08, 0, 0, 0.08, 0, 0, 0, 0.2, 0.2]
    assert "Export earns nothing while the spot price is negative." in read.summary


@pytest.mark.parametrize(
    "more",
    [{"metering": "net_metering_money"}, {"export_tiers": {"steps": [{"above_kwh": 1, "per_kwh": 1}]}}],
)
def test_that_rule_is_refused_where_export_has_no_price_of_its_own_time(more):
    with pytest.raises(InputError, match=r"tariff\.no_feed_in_when_negative"):
        home_of(steady_load(5), NO_FEED_IN | more)


def test_a_series_warnings_name_the_fields_of_the_request_that_was_sent():
    workspace = Workspace()
    rows = "".join(f"2025-01-01T{hour:02}:00,{hour}\n" for hour in range(24))
    dataset = workspace.upload(f"timestamp,price_eur_per_mwh\n{rows}".encode())
    spot = {"dataset_id": dataset["id"], "channel": "price_eur_per_mwh"}
    change = {"from_date": "2099-01-01", "export_per_kwh": spot}
    read = workspace.run("tariffs/read", {"import_per_kwh": {"spot_per_kwh": spot}, "changes": [change]})
    assert [each["fields"] for each in read["warnings"] if each["code"] == "unit_converted"] == [
        ["import_per_kwh.spot_per_kwh.scale"],
        ["changes.0.export_per_kwh.scale"],
    ]


YEAR_OF_PRICES = series(np.full(8760, 0.2), start="2023-01-01T00:00")
TO_COME = {"from_date": "2150-01-01"}


@pytest.mark.parametrize(
    ("tariff", "noted"),
    [
        ({"import_per_kwh": 0.3, "price_year": 2023}, ["price_year"]),
        (
            {"import_per_kwh": {"dataset_id": "typical", "channel": "price"}, "price_year": 2023},
            ["price_year"],
        ),
        ({"changes": [TO_COME | {"price_year": 2023}]}, ["changes.0.price_year"]),
        ({"import_per_kwh": 0.3}, []),
        ({"export_per_kwh": YEAR_OF_PRICES, "price_year": 2023}, []),
        (
            {
                "import_per_kwh": YEAR_OF_PRICES,
                "price_year": 2023,
                "changes": [TO_COME | {"import_per_kwh": 0.3}],
            },
            [],
        ),
    ],
)
def test_a_price_year_with_no_dated_series_is_noted(tariff, noted):
    datasets = {"typical": Dataset(Grid(0, 60, 8760), {"price": np.full(8760, 0.2)}, typical_year=True)}
    of_job = [each for era in home_of(steady_load(48), tariff, datasets).eras for each in era.price_warnings]
    of_reading = read_tariff(ReadTariffRequest(**tariff), Context(datasets)).warnings
    for warnings, prefix in ((of_job, "tariff."), (of_reading, "")):
        fields = [field for each in warnings if each.code == "unused_input" for field in each.fields]
        assert fields == [prefix + field for field in noted]


def test_a_summary_names_the_price_year_only_beside_a_series():
    with_series, without = (
        " ".join(read_tariff(ReadTariffRequest(import_per_kwh=price, price_year=2023)).summary)
        for price in (YEAR_OF_PRICES, 0.3)
    )
    assert "2023" in with_series
    assert "2023" not in without
