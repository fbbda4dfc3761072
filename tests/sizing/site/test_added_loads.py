import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import linprog

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.economics.job import ECONOMICS
from sizing.shortfall.job import SHORTFALL
from sizing.site import Site, add_loads, resolve_site
from sizing.system.job import SYSTEM
from sizing.timeseries.clock import DAY_MINUTES, month_of
from tests.sizing.homes import codes, random_days, record_of, series, site_of
from tests.sizing.simulation.jobs import run, simulate

CAR = {"kind": "car", "yearly_kwh": 3650}
DAILY_CAR = CAR | {"days_per_week": 7}
PUMP = {"kind": "heat_pump", "yearly_kwh": 3000}


def no_load(days=365, step=60, start="2025-01-01T00:00", **more):
    return {"load_kwh": series(np.zeros(days * DAY_MINUTES // step), step, start), **more}


def by_month(record):
    return np.bincount(month_of(record.grid.local_minutes() // DAY_MINUTES), record.load_kwh)[1:]


def test_a_car_charges_on_arrival_at_its_power():
    car = CAR | {"start": "18:30", "end": "23:00", "power_kw": 4}
    day = record_of(no_load(1, added_loads=[car])).load_kwh
    assert day.tolist() == [0] * 18 + [2, 4, 4] + [0] * 3


@pytest.mark.parametrize("charging", ["on_arrival", "surplus", "cheapest"])
@pytest.mark.parametrize(
    ("step", "start", "end"), [(60, "18:00", "07:00"), (60, "07:20", "07:20"), (15, "22:10", "24:00")]
)
def test_a_year_of_charging_is_the_yearly_figure_within_its_hours_and_power(charging, step, start, end):
    car = CAR | {"charging": charging, "start": start, "end": end}
    record = record_of(no_load(step=step, timezone="Europe/Berlin", added_loads=[car]))
    assert record.load_kwh.sum() == pytest.approx(3650)
    assert 0 <= record.load_kwh.min() <= record.load_kwh.max() <= 7 * step / 60 + 1e-9
    if start != end:
        hour = record.grid.local_minutes() % DAY_MINUTES // 60
        assert record.load_kwh[(hour >= 7) & (hour < 18)].sum() == 0


@pytest.mark.parametrize("charging", ["cheapest", "surplus"])
def test_charging_costs_what_a_linear_programme_finds(charging):
    load, pv = random_days(3, 10, pv_to_load=0.9)
    price = np.random.default_rng(4).uniform(0.05, 0.4, load.shape)
    car = DAILY_CAR | {"charging": charging, "start": "00:00", "end": "24:00", "power_kw": 2}
    before = resolve_site(Site(**site_of(load, pv, added_loads=[car])), Context(), with_added_loads=False)
    charged = (add_loads(before, price.ravel()).load_kwh - before.load_kwh).reshape(load.shape)
    free = np.minimum(np.maximum(pv - load, 0), 2) * (charging == "surplus")
    for day in range(10):
        bounds = [(0, most) for most in (*free[day], *(2 - free[day]))]
        best = linprog([0] * 24 + list(price[day]), A_eq=np.ones((1, 48)), b_eq=[10], bounds=bounds)
        assert np.maximum(charged[day] - free[day], 0) @ price[day] == pytest.approx(best.fun, abs=1e-9)


def test_cheap_hours_without_prices_are_the_small_hours_and_say_so():
    record = record_of(no_load(3, added_loads=[DAILY_CAR | {"charging": "cheapest", "power_kw": 5}]))
    assert record.load_kwh[24:48].tolist() == pytest.approx([0, 0, 5, 5] + [0] * 20)
    assert "cheap_hours_assumed" in codes(record)


def test_import_and_export_give_the_same_net_flows_as_load_and_pv():
    load, pv = random_days(1, 20)
    more = {"latitude_deg": 50, "added_loads": [CAR | {"charging": "surplus"}, PUMP], "longitude_deg": 0}
    more["added_loads"][1] = PUMP | {"air_temperature_c": series([5] * 365, 1440)}
    whole = record_of(site_of(load, pv, **more))
    flows = {"import_kwh": series(np.maximum(load - pv, 0)), "export_kwh": series(np.maximum(pv - load, 0))}
    net = record_of(flows | more)
    assert net.load_kwh == pytest.approx(np.maximum(whole.load_kwh - whole.pv_kwh, 0))
    assert net.pv_kwh == pytest.approx(np.maximum(whole.pv_kwh - whole.load_kwh, 0))


def test_gaps_stay_gaps_and_loads_are_added_once():
    load, pv = random_days(1, 5)
    load[2, 3:20] = np.nan
    record = record_of(site_of(load, pv, added_loads=[CAR, PUMP], latitude_deg=40))
    assert np.array_equal(np.isnan(record.load_kwh), np.isnan(load.ravel()))
    assert np.array_equal(add_loads(record).load_kwh, record.load_kwh, equal_nan=True)


@pytest.mark.parametrize(
    ("zone", "winter", "summer"), [("Europe/Berlin", 0, 6), ("Australia/Melbourne", 6, 0)]
)
def test_a_heat_pump_follows_the_hemispheres_winter(zone, winter, summer):
    year = record_of(no_load(timezone=zone, added_loads=[PUMP]))
    assert year.load_kwh.sum() == pytest.approx(3000)
    assert by_month(year)[winter] > 5 * by_month(year)[summer]
    assert "place_inferred" in codes(year)
    january = record_of(no_load(31, timezone=zone, added_loads=[PUMP]))
    assert january.load_kwh.sum() == pytest.approx(by_month(year)[0])


def test_a_heat_pump_follows_degree_days_and_works_harder_in_the_cold():
    air_c = np.full(365, 20.0)
    air_c[[10, 11]] = 5.5, -4.5
    pump = PUMP | {"hot_water_share": 0, "heating_below_c": 15.5}
    air_c[300:] = 10.5
    record = record_of(
        no_load(added_loads=[pump | {"air_temperature_c": series(air_c, 1440, "2019-01-01T00:00")}])
    )
    days = record.load_kwh.reshape(365, 24).sum(axis=1)
    assert (days.sum(), days[12:300].sum()) == pytest.approx((3000, 0))
    assert days[11] / days[10] == pytest.approx(2 * (45 + 4.5) / (45 - 5.5))


def test_a_part_year_of_temperatures_does_not_get_the_whole_years_energy():
    pump = PUMP | {"air_temperature_c": series([2] * 31, 1440)}
    record = record_of(no_load(31, latitude_deg=52, added_loads=[pump]))
    assert 350 < record.load_kwh.sum() < 650
    assert "temperature_filled" in codes(record)


def test_in_the_tropics_a_heat_pump_only_heats_water():
    record = record_of(no_load(latitude_deg=2, added_loads=[PUMP]))
    assert record.load_kwh.reshape(365, 24).sum(axis=1) == pytest.approx(3000 / 365)
    assert "no_heating_season" in codes(record)


@pytest.mark.parametrize(
    ("pump", "field", "words"),
    [
        (PUMP, "site.latitude_deg", "timezone"),
        (
            PUMP | {"air_temperature_c": series([280] * 365, 1440)},
            "site.added_loads.0.air_temperature_c",
            "Celsius",
        ),
        (
            PUMP | {"air_temperature_c": series([3], 1440, "2025-07-01T00:00")},
            "site.added_loads.0.air_temperature_c",
            "in common",
        ),
    ],
)
def test_a_heat_pump_with_no_usable_season_is_refused(pump, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        record_of(no_load(10, added_loads=[pump]))
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("load", "words"),
    [
        (CAR | {"power_kw": 0.5}, "raise power_kw"),
        (CAR | {"power_kw": 1, "days_per_week": 5}, "raise it to 6"),
        (CAR | {"days_per_week": 0}, "greater than or equal to 1"),
        (CAR | {"in_estimate": True}, "not an estimate"),
        ({"kind": "pool"}, "car or heat_pump"),
        (CAR | {"end": "25:00"}, "pattern"),
    ],
)
def test_an_impossible_load_is_refused(load, words):
    with pytest.raises(ValidationError, match=words):
        Site(dataset_id="x", added_loads=[load])


def test_a_simulation_charges_the_car_in_the_tariffs_cheap_hours():
    tariff = {"import_per_kwh": 0.3, "import_windows": [{"start": "21:00", "end": "23:00", "per_kwh": 0.1}]}
    car = DAILY_CAR | {"charging": "cheapest", "start": "18:00", "end": "24:00"}
    result = simulate(no_load(10, added_loads=[car]), tariff=tariff)
    assert (result.load_kwh, result.cost) == pytest.approx((100, 10))
    assert "cheap_hours_assumed" not in codes(result)


@pytest.mark.parametrize("kind", [SHORTFALL, ECONOMICS, SYSTEM], ids=lambda kind: kind.name)
def test_every_job_counts_them(kind):
    load, pv = random_days(5, 6, pv_to_load=4)
    car = DAILY_CAR | {"start": "20:00", "end": "22:00", "power_kw": 5}
    added = run(kind, {"site": site_of(load, pv, added_loads=[car])})
    load[:, 20:22] += 5
    by_hand = run(kind, {"site": site_of(load, pv)})
    assert added.model_dump(exclude={"inputs"}) == by_hand.model_dump(exclude={"inputs"})


def test_hours_read_in_utc_are_warned_of():
    in_utc = no_load(2, start="2025-01-01T00:00Z", added_loads=[CAR])
    assert codes(record_of(in_utc)) - codes(record_of(in_utc | {"timezone": "Asia/Tokyo"})) == {
        "car_hours_in_utc"
    }


def test_a_completed_year_gets_a_years_heat_and_names_its_place_once():
    site = Site(**site_of(*random_days(1, 30), timezone="Europe/Rome", added_loads=[PUMP]))
    before = resolve_site(site, Context(), whole_year=True, with_added_loads=False)
    after = add_loads(before)
    assert (after.load_kwh - before.load_kwh).sum() == pytest.approx(3000)
    assert [warning.code for warning in after.warnings].count("place_inferred") == 1


def by_day(site):
    return record_of(site).load_kwh.reshape(-1, 24).sum(axis=1)


EVENING_CAR = CAR | {"start": "12:00", "end": "24:00"}


@pytest.mark.parametrize("days", [None, 1, 2, 4, 6])
def test_charges_are_equal_spread_out_and_on_every_weekday_alike(days):
    kwh = by_day(no_load(49, start="2025-01-06T00:00", added_loads=[EVENING_CAR | {"days_per_week": days}]))
    days, charges = days or 3, kwh.reshape(7, 7) > 0
    assert charges.sum(axis=0).tolist() == charges.sum(axis=1).tolist() == [days] * 7
    assert kwh[kwh > 0] == pytest.approx(70 / days)
    assert np.diff(np.flatnonzero(kwh)).max() <= np.ceil(7 / days) + 1


@pytest.mark.parametrize("charging", ["on_arrival", "surplus", "cheapest"])
@pytest.mark.parametrize("days", [1, 2, 5, 365])
@pytest.mark.parametrize(("yearly_kwh", "needed"), [(3754, 3), (3755, 4), (7000, 6), (8760, 7)])
def test_whatever_seven_days_can_deliver_is_delivered(charging, days, yearly_kwh, needed):
    car = EVENING_CAR | {"yearly_kwh": yearly_kwh, "power_kw": 2, "charging": charging}
    record = record_of(no_load(days, added_loads=[car]))
    assert record.load_kwh.sum() == pytest.approx(yearly_kwh * days / 365)
    assert record.load_kwh.max() <= 2 + 1e-9
    said = [each.params["days"] for each in record.warnings if each.code == "car_charges_more_often"]
    assert said == [needed] * (needed > 3)
    if days == 365:
        assert (record.load_kwh.reshape(-1, 24).sum(axis=1) > 0).mean() * 7 == pytest.approx(needed, abs=0.04)


def test_a_car_follows_the_sun_on_any_day_and_buys_only_on_its_own():
    load, pv = np.zeros((2, 49, 24))
    pv[:, 12] = 2
    car = CAR | {"charging": "surplus", "start": "00:00", "end": "24:00"}
    kwh = record_of(site_of(load, pv, start="2025-01-06T00:00", added_loads=[car])).load_kwh.reshape(49, 24)
    assert (kwh.sum(), kwh[:, 12].sum()) == pytest.approx((490, 98))
    assert np.count_nonzero((kwh - pv).sum(axis=1) > 1e-9) == 21


def estimated(*loads, **estimate):
    estimate = {"yearly_load_kwh": 12000, "peak_kw": 5, "latitude_deg": 50} | estimate
    return {"estimate": estimate, "added_loads": [load | {"in_estimate": True} for load in loads]}


def test_loads_in_an_estimate_are_as_if_added_to_the_rest_of_its_use():
    held, rest = estimated(CAR, PUMP), estimated(yearly_load_kwh=12000 - 6650) | {"added_loads": [CAR, PUMP]}
    assert record_of(held).load_kwh == pytest.approx(record_of(rest).load_kwh)
    assert record_of(estimated(CAR, PUMP, year=2024)).load_kwh.sum() == pytest.approx(12000)


@pytest.mark.parametrize("charging", ["on_arrival", "surplus"])
def test_loads_in_an_estimate_keep_its_months(charging):
    months = [1500, 1300, 1100, 900, 800, 700, 700, 700, 800, 1000, 1200, 1300]
    site = estimated(CAR | {"charging": charging}, PUMP, monthly_load_kwh=months)
    assert by_month(record_of(site)) == pytest.approx(months)
    assert by_month(record_of(site | {"last_day": "2025-03-31"})) == pytest.approx(months[:3], abs=25)


def test_loads_that_are_more_than_the_estimate_are_refused():
    with pytest.raises(ValidationError, match="6,650 kWh a year"):
        Site(**estimated(CAR, PUMP, yearly_load_kwh=6000))
    with pytest.raises(InputError, match="in January") as refusal:
        record_of(estimated(PUMP, yearly_load_kwh=None, monthly_load_kwh=[100] + [1000] * 11))
    assert refusal.value.field == "site.added_loads"
