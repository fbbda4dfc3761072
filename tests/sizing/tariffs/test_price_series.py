import numpy as np
import pytest

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.simulation.home import resolve_home
from sizing.simulation.schema import HomeRequest
from tests.sizing.homes import random_days, series, site_of
from tests.sizing.simulation.jobs import steady_load
from tests.sizing.tariffs.billing import home_of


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
