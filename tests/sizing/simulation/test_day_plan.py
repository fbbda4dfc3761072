"""The controller's planning, called by itself."""

import numpy as np
import pytest

from sizing.battery.controllers.day_plan import plan_day
from sizing.battery.model import BatteryModel
from tests.sizing.homes import random_days, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT
from tests.sizing.simulation.test_predictive import home_of

BIG = BatteryModel(32.0, 10.0, 0.9, 0.9, 0.0)


def regular_home(minutes=60):
    """Fifteen days with 9 kWh needed each evening, and no sun."""
    load = np.zeros((15, 24))
    load[:, 18:21] = 3
    load = np.repeat(load.ravel(), 60 // minutes) * minutes / 60
    return home_of(site_of(load, 0 * load, minutes), CHEAP_NIGHT)


@pytest.mark.parametrize(("minutes", "late"), [(60, 0), (15, 0), (15, 1), (5, 5)])
def test_the_night_buys_what_the_evening_needs(minutes, late):
    hour = 60 // minutes
    plan = plan_day(regular_home(minutes), BIG, 13 * 24 * hour + late, 0.0)
    assert plan.grid_charge_to_kwh.size == 24 * hour
    assert 0 <= plan.grid_charge_to_kwh[6 * hour - 1 - late] - 9 / 0.9 < 2 * plan.cell_kwh
    assert not plan.grid_charge_to_kwh[6 * hour - late : 23 * hour].any()
    assert not plan.serve_down_to_kwh[18 * hour : 21 * hour - late].any()
    assert plan.expected_load_kwh.sum() == pytest.approx(9)
    assert np.isinf(plan.import_target_kw).all()


def test_a_forecast_of_sun_or_of_more_load_changes_what_is_bought():
    """Each of the three blocks with a flow blurs the worth by up to a cell."""
    home, noon = regular_home(), np.arange(24) == 12
    sunny = plan_day(home, BIG, 14 * 24, 0.0, pv_forecast_kwh=5.0 * noon)
    assert 0 <= sunny.grid_charge_to_kwh[5] - (10 - 4.5) < 3 * sunny.cell_kwh
    busy = plan_day(home, BIG, 14 * 24, 0.0, load_forecast_kwh=np.where(noon, 4.5, np.nan))
    assert 0 <= busy.grid_charge_to_kwh[5] - (10 + 5) < 3 * busy.cell_kwh


@pytest.mark.parametrize("now", [1, 50, 96 * 9 + 37])
def test_the_plan_reads_nothing_from_now_on_and_its_levels_are_in_order(now):
    load, pv = (each.ravel() / 4 for each in random_days(1, 44, 0.6))
    later, tariff = np.arange(load.size) >= now, CHEAP_NIGHT | {"demand_per_kw_month": 10}
    one, other = (
        plan_day(home_of(site_of(*channels, 15), tariff), BIG, now, 5.0, peaks_so_far_kw=np.array([2.5]))
        for channels in ((load, pv), (load + 3 * later, pv * ~later))
    )
    assert all(np.array_equal(*pair) for pair in zip(one, other, strict=True))
    assert (one.grid_charge_to_kwh <= np.minimum(one.solar_charge_to_kwh, one.serve_down_to_kwh)).all()
    assert (one.serve_down_to_kwh <= one.sell_down_to_kwh).all()
    assert (one.import_target_kw >= 2.5).all()
