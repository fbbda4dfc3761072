import numpy as np
import pytest

from sizing.site.sun.array import Array, Weather
from sizing.site.sun.climate import CLEAREST_DAY, climate_at
from sizing.site.sun.geometry import Face, equator_azimuth_deg
from sizing.site.sun.sky import Sky
from sizing.timeseries.clock import DAY_MINUTES, Grid

# From 1 January, and around an equinox, when the sun moves fastest.
PERIODS = [(0, 365), (75, 1), (75, 8), (75, 12)]


def array_at(latitude_deg, first_day, days):
    sky = Sky(latitude_deg, 0, Grid(first_day * DAY_MINUTES, DAY_MINUTES, days))
    return Array(sky, [(Face(35, equator_azimuth_deg(latitude_deg)), 1)])


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("latitude_deg", [-34, 0, 52])
def test_usual_days_are_the_mean_of_many_days_worked_out_one_by_one(latitude_deg, period):
    array, climate = array_at(latitude_deg, *period), climate_at(latitude_deg, None)
    skies = climate.clearness(array.sky.days, (np.arange(20)[:, None] + 0.5) / 20)
    mean_kwh = np.mean([array.under_even_cloud(each).sum(axis=1) for each in skies], axis=0)
    assert array.usual_days(climate) == pytest.approx(mean_kwh, rel=0.04)


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("latitude_deg", [-34, 52, 78])
def test_the_limit_on_passing_clouds_takes_nothing_from_a_clear_day(latitude_deg, period):
    array = array_at(latitude_deg, *period)
    clearness = np.full(array.sky.days.size, CLEAREST_DAY)
    made_kwh = array.under(Weather(clearness, np.ones_like(array.sky.height))).sum()
    assert made_kwh == pytest.approx(array.under_even_cloud(clearness).sum(), rel=0.005)
