from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sizing.core.errors import InputError
from sizing.timeseries.clock import DAY_MINUTES, Clock, Grid, day_number
from sizing.timeseries.dataset import Dataset
from tests.sizing.homes import codes, record_of, series, site_of


def dataset(start=date(2025, 1, 1), interval_minutes=60, clock=None, **channels):
    channels = {name.rstrip("_"): np.array(values, float) for name, values in channels.items()}
    count = len(next(iter(channels.values())))
    return Dataset(Grid(day_number(start) * DAY_MINUTES, interval_minutes, count, clock or Clock()), channels)


@given(load_step=st.integers(1, 60), pv_step=st.integers(1, 60))
def test_any_two_steps_keep_their_energy(load_step, pv_step):
    random = np.random.default_rng(0)
    load, pv = (
        np.append(random.random(1440 // step), [0] * (200 // step + 2)) for step in (load_step, pv_step)
    )
    record = record_of({"load_kwh": series(load, load_step), "pv_kwh": series(pv, pv_step)})
    assert (record.load_kwh.sum(), record.pv_kwh.sum()) == pytest.approx((load.sum(), pv.sum()))
    assert record.grid.interval_minutes <= min(load_step, pv_step)
    assert len(record.whole_days) == 1


def test_series_are_paired_by_time_across_offsets():
    load = series(np.arange(48), start="2025-01-01T00:00+10:00")
    record = record_of({"load_kwh": load, "pv_kwh": series(np.arange(48), start="2025-01-01T00:00Z")})
    assert (record.load_kwh - record.pv_kwh).tolist() == [10] * 38
    assert record.grid.stamp(0).isoformat() == "2025-01-01T10:00:00+10:00"


def test_days_outside_the_overlap_are_counted_in_a_warning():
    [warning] = record_of(site_of(np.ones(80), np.ones(24))).warnings
    assert warning.code == "partial_overlap"
    assert warning.message.startswith("2 days of load_kwh")


def test_short_gaps_are_filled_and_long_ones_left_out():
    load = np.arange(72.0)
    load[[5, 6, 30, 31, 32]] = np.nan
    record = record_of(site_of(load, np.ones(72)))
    assert record.load_kwh[4:8].tolist() == [4, 5, 6, 7]
    assert np.isnan(record.pv_kwh[30:33]).all()
    assert [(gap.start.hour, gap.intervals, gap.treatment) for gap in record.gaps] == [
        (5, 2, "filled"),
        (6, 3, "left_out"),
    ]
    assert (record.coverage().whole_days, record.coverage().filled_intervals) == (2, 2)


def test_partial_days_are_not_whole_and_a_leap_day_is():
    record = record_of(site_of(np.ones(72), np.ones(72), start="2024-02-27T12:00"))
    assert record.whole_days.numbers.tolist() == [
        day_number(date(2024, 2, 28)),
        day_number(date(2024, 2, 29)),
    ]


@pytest.mark.parametrize(("start", "hours"), [("2025-03-29T00:00", 23), ("2025-10-25T00:00", 25)])
def test_a_day_that_changes_the_clock_is_whole(start, hours):
    ones = np.ones(48 + hours)
    record = record_of(site_of(ones, ones, start=start, timezone="Europe/Berlin"))
    assert record.whole_days.lengths.tolist() == [24, hours, 24]


@pytest.mark.parametrize(("start", "filled"), [(date(2025, 3, 29), 0), (date(2025, 10, 25), 1)])
def test_a_file_with_24_rows_on_every_day_keeps_its_energy_in_a_zone(start, filled):
    stored = dataset(start, load=np.ones(72), pv=np.ones(72))
    record = record_of({"dataset_id": "a", "timezone": "Europe/Berlin"}, {"a": stored})
    assert (record.load_kwh.sum(), record.filled_intervals) == (72 + filled, filled)


def test_days_are_cut_on_the_local_clock():
    site = site_of(np.arange(96), np.ones(96), start="2025-01-01T00:00Z", timezone="Asia/Tokyo")
    record = record_of(site | {"first_day": "2025-01-02", "last_day": "2025-01-03"})
    assert record.load_kwh.tolist() == list(range(15, 63))


def test_a_dataset_gives_load_and_pv_before_import_and_export():
    both = dataset(load=[1, 1], pv=[2, 2], import_=[3, 3], export=[4, 4])
    assert record_of({"dataset_id": "a", "pv_scale": 3}, {"a": both}).pv_kwh.tolist() == [6, 6]
    meter = dataset(load=[1, 1], import_=[3, 3], export=[4, 4])
    assert record_of({"dataset_id": "a"}, {"a": meter}).basis == "import_and_export"


def test_a_typical_year_pairs_by_date_and_standard_time():
    typical = replace(dataset(date(2001, 1, 1), pv=np.arange(8760)), typical_year=True)
    site = {"load_kwh": series(np.ones(8784), start="2024-01-01T00:00"), "timezone": "Europe/Berlin"}
    record = record_of(site | {"pv_kwh": {"dataset_id": "t", "channel": "pv"}}, {"t": typical})
    assert record.pv_kwh[59 * 24 : 60 * 24].tolist() == record.pv_kwh[58 * 24 : 59 * 24].tolist()
    assert record.pv_kwh[60 * 24 :].tolist() == list(range(59 * 24, 8760))


def test_days_of_zero_load_are_pointed_out():
    assert "days_without_load" in codes(record_of(site_of([0] * 24 + [1] * 24, [1] * 48)))


@pytest.mark.parametrize(
    ("site", "field", "words"),
    [
        (site_of([1, -2], [1, 1]), "site.load_kwh", "value 1"),
        (site_of([np.nan] * 2, [1, 1]), "site.load_kwh", "no readings"),
        (site_of([1, 1], [1, 1], 120), "site.load_kwh", "1 to 60"),
        (site_of([1, 1], [1, 1], first_day="2025-02-01"), "site.first_day", "2025-01-01"),
        (
            {"load_kwh": series([1]), "pv_kwh": series([1], start="2026-01-01T00:00")},
            "site.pv_kwh",
            "overlap",
        ),
        (
            {"load_kwh": series([1]), "pv_kwh": series([1], start="2025-01-01T00:00Z")},
            "site.pv_kwh",
            "timezone",
        ),
        ({"import_kwh": series([1]), "export_kwh": series([1]), "pv_scale": 2}, "site.pv_scale", "rescaled"),
        ({"dataset_id": "unknown"}, "site.dataset_id", "upload"),
        ({"dataset_id": "pv"}, "site.dataset_id", "has pv"),
        ({"dataset_id": "meter", "pv_kwh": series([1, 1])}, "site.dataset_id", "already"),
        ({"load_kwh": {"dataset_id": "pv", "channel": "load"}}, "site.load_kwh.channel", "has pv"),
    ],
)
def test_bad_sites_name_the_field(site, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        record_of(site, {"pv": dataset(pv=[1, 1]), "meter": dataset(import_=[1, 1], export=[1, 1])})
    assert refusal.value.field == field
