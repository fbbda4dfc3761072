from pathlib import Path

import numpy as np
import pvlib
import pytest

from sizing.core.errors import InputError
from sizing.site import Site, with_added_pv
from sizing.site.planned_pv import plan_pv
from sizing.site.planned_pv_schema import PlannedPanels
from tests.sizing.homes import codes, random_days, record_of, series, site_of
from tests.sizing.site.test_solar import pvlib_hourly_kwh

START, GREENSBORO = "2023-01-01T00:00-05:00", {"latitude_deg": 36.1, "longitude_deg": -79.95}
NO_PV = {"load_kwh": series(np.ones(8760), start=START), **GREENSBORO}


def planned(site, **panels):
    return plan_pv(PlannedPanels(**panels), Site(**site), record_of(site))


def daily(hourly):
    return hourly.reshape(-1, 24).sum(axis=1)


@pytest.fixture(scope="module")
def greensboro():
    """What pvlib's own chain gives on the typical year, for a south roof and a west one."""
    weather, _ = pvlib.iotools.read_tmy3(
        Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", coerce_year=2023
    )
    return [np.maximum(pvlib_hourly_kwh(weather, 30, azimuth), 0) for azimuth in (180, 270)]


@pytest.mark.parametrize(("is_net", "daily_error"), [(False, 0.09), (True, 0.12)])
def test_new_panels_follow_the_weather_that_the_old_ones_saw(greensboro, is_net, daily_error):
    south, west = greensboro
    load, pv = random_days(0, 365)[0].ravel(), 4 * south
    flows = {"import_kwh": np.maximum(load - pv, 0), "export_kwh": np.maximum(pv - load, 0)}
    site = {
        name: series(values, start=START)
        for name, values in (flows if is_net else {"load_kwh": load, "pv_kwh": pv}).items()
    }
    faces = [{"tilt_deg": 30, "azimuth_deg": 270}]
    new = planned(site | GREENSBORO, faces=faces)
    assert new.kwh_per_kw.sum() == pytest.approx(west.sum(), rel=0.06)
    assert np.abs(daily(new.kwh_per_kw) - daily(west)).mean() < daily_error * daily(west).mean()
    # The simple thing, a copy of the old panels' output, puts the energy in the wrong hours.
    assert np.abs(new.kwh_per_kw - west).sum() < 0.6 * np.abs(south * west.sum() / south.sum() - west).sum()
    assert codes(new) == {"default_yield"}


def test_a_year_gives_the_yield_and_a_month_its_seasons_share():
    year = planned(NO_PV, yearly_yield_kwh_per_kw=1400)
    assert year.kwh_per_kw.sum() == pytest.approx(1400, rel=1e-3)
    assert codes(year) == {"estimated_pv"}
    december = planned(NO_PV | {"first_day": "2023-12-01"}, yearly_yield_kwh_per_kw=1400)
    assert december.kwh_per_kw.sum() == pytest.approx(year.kwh_per_kw[-744:].sum(), rel=0.05)
    assert december.kwh_per_kw.sum() < 0.8 * 1400 / 12


def test_faces_add_up_by_their_shares():
    east, west = ({"azimuth_deg": azimuth} for azimuth in (90, 270))
    both = planned(NO_PV, faces=[east | {"share": 6}, west | {"share": 2}]).kwh_per_kw
    parts = 0.75 * planned(NO_PV, faces=[east]).kwh_per_kw + 0.25 * planned(NO_PV, faces=[west]).kwh_per_kw
    assert both.sum() == pytest.approx(parts.sum())
    # Bright moments are capped for the array as a whole.
    assert np.abs(both - parts).sum() < 0.04 * parts.sum()


def test_an_inverter_clips():
    fixed, growing = planned(NO_PV, inverter_kw=3), planned(NO_PV, dc_ac_ratio=2)
    assert fixed.output_kwh(2) == pytest.approx(2 * fixed.kwh_per_kw)
    assert (fixed.output_kwh(10).max(), growing.output_kwh(10).max()) == (3, 5)


@pytest.mark.parametrize(
    ("site", "field"),
    [
        ({"load_kwh": series(np.ones(48))}, "site.latitude_deg"),
        (
            {"load_kwh": series(np.ones(48), start="2025-01-01T00:00Z"), "latitude_deg": 40},
            "site.longitude_deg",
        ),
        (NO_PV | {"longitude_deg": 79.95}, "site.longitude_deg"),
    ],
)
def test_panels_that_cannot_be_placed_are_refused(site, field):
    with pytest.raises(InputError) as refusal:
        planned(site)
    assert refusal.value.field == field


def test_added_pv_gives_the_same_flows_on_every_kind_of_record():
    load, pv = (each.ravel() for each in random_days(2, 4))
    load[30:40] = np.nan
    new = np.roll(pv, 2)
    net = record_of(
        {"import_kwh": series(np.maximum(load - pv, 0)), "export_kwh": series(np.maximum(pv - load, 0))}
    )
    net, whole = (with_added_pv(record, new) for record in (net, record_of(site_of(load, pv))))
    assert net.load_kwh == pytest.approx(np.maximum(whole.load_kwh - whole.pv_kwh, 0), nan_ok=True)
    assert net.pv_kwh == pytest.approx(np.maximum(whole.pv_kwh - whole.load_kwh, 0), nan_ok=True)
    first_panels = with_added_pv(record_of({"load_kwh": series(load)}), new)
    assert first_panels.basis == "load_and_pv"
    assert first_panels.pv_kwh == pytest.approx(np.where(np.isnan(load), np.nan, new), nan_ok=True)
