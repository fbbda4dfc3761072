"""The physics of an upload: a meter joined to an inverter, unlogged nights, signs and batteries."""

from datetime import timedelta

import numpy as np
import pytest

from sizing.core.context import Context
from sizing.site.resolve import resolve_site
from sizing.site.schema import Site
from tests.sizing.meters.files import START, codes, home, plain, read, table
from tests.sizing.meters.table.test_portals import STAMP, long

HOME = home(days=20)
LOAD, PV, IN, OUT = HOME.values()
METER = long({"Import (kWh)": IN, "Export (kWh)": OUT})


def with_battery(capacity_kwh):
    """Its discharge, and the net import, under self-consumption with no losses."""
    stored, discharge = 0.0, []
    for need in LOAD - PV:
        discharge.append(round(min(max(need, stored - capacity_kwh), stored), 3))
        stored -= discharge[-1]
    return np.array(discharge), (LOAD - PV - discharge).round(3)


DISCHARGE, NET = with_battery(8)


def assert_channels(dataset, **expected):
    for name, values in expected.items():
        np.testing.assert_allclose(dataset.channels[name.rstrip("_")], values, atol=1e-6, err_msg=name)


def without_rows(text, is_dropped):
    header, *rows = text.splitlines()
    return "\n".join([header, *(row for row, drop in zip(rows, is_dropped, strict=True) if not drop)])


def test_unlogged_darkness_is_zero_but_a_lost_day_stays_missing():
    is_lost = np.arange(PV.size) // 48 == 7
    dataset = read(plain(LOAD), without_rows(plain(PV, "pv_kwh"), (PV == 0) | is_lost))
    pv = dataset.channels["pv"]
    assert np.isnan(pv[is_lost & (PV > 0)]).all()
    far = np.abs(np.arange(PV.size) // 48 - 7) > 1
    np.testing.assert_array_equal(pv[far], PV[far])


def test_a_log_that_is_cut_in_daylight_is_not_filled():
    hours = np.arange(PV.size) % 48 / 2
    dataset = read(plain(LOAD), without_rows(plain(PV, "pv_kwh"), (hours < 10) | (hours > 14)))
    assert np.isnan(dataset.channels["pv"][hours < 10]).all()


@pytest.mark.parametrize(
    "inverter",
    [{"Produced (kWh)": PV, "Consumed (kWh)": LOAD}, {"Production (kWh)": PV}, {"pv_kwh": PV}],
    ids=["both", "production", "pv"],
)
def test_a_meter_and_an_inverter_give_all_four(inverter):
    dataset = read(METER, long(inverter))
    assert_channels(dataset, **HOME)
    assert not codes(dataset)


def test_a_second_copy_of_the_meter_is_not_an_inverter():
    dataset = read(METER, long({"Consumption (kWh)": IN, "Generation (kWh)": OUT}))
    assert list(dataset.channels) == ["import", "export"]
    assert_channels(dataset, import_=IN, export=OUT)


def test_a_week_from_the_inverter_does_not_displace_the_meter():
    week = table(
        "Time,load_kwh,pv_kwh", STAMP + ",{0},{1}", LOAD[96:432], PV[96:432], start=START + timedelta(2)
    )
    dataset = read(METER, week)
    [warning] = dataset.warnings
    assert "7 days, from 2024-05-15 to 2024-05-21" in warning.text
    assert "20, from 2024-05-13 to 2024-06-01" in warning.text
    record = resolve_site(Site(dataset_id="both"), Context({"both": dataset}))
    assert record.basis == "import_and_export"
    np.testing.assert_allclose(record.load_kwh, IN)


@pytest.mark.parametrize("grid_sign", [1, -1])
@pytest.mark.parametrize("battery_sign", [1, -1])
@pytest.mark.parametrize("has_load", [True, False])
def test_the_balance_settles_the_signs(grid_sign, battery_sign, has_load):
    columns = {"PV (kWh)": PV, "Battery (kWh)": battery_sign * DISCHARGE, "Grid (kWh)": grid_sign * NET}
    text = long(columns | ({"Load (kWh)": LOAD} if has_load else {}))
    # With no load to check it by, a meter that is negative at night is asked about.
    dataset = read(text, columns=["Grid (kWh):net_export"] * (not has_load and grid_sign < 0))
    for each in (dataset, read(text, **dataset.options)):
        assert_channels(each, load=LOAD, import_=np.maximum(NET, 0), export=np.maximum(-NET, 0))
        assert codes(each) == {"battery_columns"}


def test_the_load_follows_from_a_batterys_two_columns():
    flows = {"Import": NET, "Export": -NET, "Battery A": -DISCHARGE, "Battery B": DISCHARGE, "PV": PV}
    assert_channels(
        read(long({f"{name} (kWh)": each.clip(0) + 0.0 for name, each in flows.items()})), load=LOAD
    )


def test_no_load_is_made_up_where_a_batterys_flow_is_unknown():
    columns = {"PV (kWh)": PV, "Grid (kWh)": NET, "Battery SOC (%)": 50 + np.arange(PV.size) % 7}
    assert "load" not in read(long(columns)).channels


def test_channels_that_cannot_balance_are_a_caution_whoever_named_them():
    text = long({"A (kWh)": PV, "B (kWh)": IN, "C (kWh)": OUT})
    dataset = read(text, columns=["#2:export", "#3:import", "#4:pv"])
    assert "load" not in dataset.channels
    assert "readings_disagree" in codes(dataset)
    assert [each.choices[0].value.split(":")[1] for each in dataset.questions] == ["export", "import", "pv"]


def test_a_blank_total_does_not_hide_the_paths_of_pv():
    paths = {
        "PV to grid": OUT,
        "PV to home": (PV - OUT).round(3),
        "Grid to home": IN,
        "Solar yield": [""] * 960,
    }
    assert_channels(read(long({f"{name} (kWh)": each for name, each in paths.items()})), **HOME)


def test_a_battery_that_takes_all_the_surplus_is_no_late_start_of_export():
    _, net = with_battery(150)
    assert (net < 0).argmax() > 15 * 48
    assert "export_begins_late" not in codes(read(long({"Net (kWh)": net})))


def test_a_factory_is_not_warned_of_its_size_but_watt_hours_under_kwh_are():
    assert not codes(read(plain((400 * LOAD + 0.01).round(2))))
    assert codes(read(plain((1000 * LOAD).round()))) == {"unlike_a_home"}


def test_a_battery_that_no_file_gives_is_not_taken_for_load():
    dataset = read(long({"Net (kWh)": NET}), long({"PV (kWh)": PV}))
    assert "load" not in dataset.channels
    [warning] = dataset.warnings
    assert warning.code == "battery_suspected"
    is_dark = PV.reshape(-1, 2).sum(axis=1) == 0
    resting = NET.reshape(-1, 2).sum(axis=1)[is_dark] < 0.03
    assert warning.params["share"] == pytest.approx(resting.mean())
    assert resolve_site(Site(dataset_id="d"), Context({"d": dataset})).basis == "import_and_export"


@pytest.mark.parametrize("cause", ["switched off", "whole kWh", "export limit"])
def test_other_zeros_at_the_meter_are_no_battery(cause):
    load = LOAD * (np.arange(LOAD.size) < 500) if cause == "switched off" else LOAD
    pv = np.minimum(PV, load) if cause == "export limit" else PV
    flows = [(sign * (load - pv)).clip(0).round(3) + 0.0 for sign in (1, -1)]
    if cause == "whole kWh":
        flows = [np.diff(each.cumsum() // 1, prepend=0) for each in flows]
    dataset = read(long({"Import (kWh)": flows[0], "Export (kWh)": flows[1], "PV (kWh)": pv}))
    assert not codes(dataset) & {"battery_suspected", "clocks_differ"}


@pytest.mark.parametrize("days", [3, 20])
@pytest.mark.parametrize("sides", [[1], [1, -1]])
def test_a_batterys_flow_given_twice_counts_once(sides, days):
    columns = {"PV (kWh)": PV, "Grid (kWh)": NET, "Battery (kWh)": DISCHARGE}
    columns |= {f"Battery {'AB'[side < 0]} (kWh)": (side * DISCHARGE).clip(0) + 0.0 for side in sides}
    dataset = read(long({name: each[: 48 * days] for name, each in columns.items()}))
    assert_channels(dataset, load=LOAD[: 48 * days])


def test_a_battery_cannot_give_more_than_it_took():
    flows = {"Battery in": -DISCHARGE, "Battery out": DISCHARGE, "Battery supply": DISCHARGE}
    columns = {f"{name} (kWh)": each.clip(0) + 0.0 for name, each in flows.items()}
    assert_channels(read(long({"PV (kWh)": PV, "Grid (kWh)": NET} | columns)), load=LOAD)


@pytest.mark.parametrize(("late_hours", "advice"), [(-1, "1 hour later"), (2, "2 hours earlier")])
def test_an_inverter_on_another_clock_gives_no_load(late_hours, advice):
    dataset = read(METER, plain(PV, "pv_kwh", start=START + timedelta(hours=late_hours)))
    assert "load" not in dataset.channels
    assert advice in next(each.text for each in dataset.warnings if each.code == "clocks_differ")


@pytest.mark.parametrize(
    "headers", [("Produktion", "Eigenverbrauch", "Netzbezug"), ("PV", "Self-consumption", "Import")]
)
def test_own_use_and_import_are_the_load(headers):
    text = long(
        {f"{name} (kWh)": each for name, each in zip(headers, (PV, (PV - OUT).round(3), IN), strict=True)}
    )
    for dataset in (read(text), read(text, **read(text).options)):
        assert_channels(dataset, load=LOAD, pv=PV, import_=IN)
