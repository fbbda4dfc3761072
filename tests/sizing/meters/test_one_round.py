"""Kinds of file that were dead ends or misread. Each must end right, at once or by the choices offered."""

from datetime import timedelta

import numpy as np
import pytest

from sizing.core.errors import InputError
from sizing.meters.options import parse_rule
from tests.sizing.meters.files import START, codes, home, read, refusal, table

DAYS = 8
HOME = home(days=DAYS)
LOAD, PV, IN, OUT = HOME.values()
RNG = np.random.default_rng(3)


def sheet(columns, above=""):
    row = ",".join(["{s:%Y-%m-%d %H:%M}", *(f"{{{at}}}" for at in range(len(columns)))])
    return above + table(",".join(["Time", *columns]), row, *columns.values())


def answered(files, wanted, unit=None):
    """`wanted` maps a header to what follows its name in a choice. Other columns are left out."""
    try:
        questions = read(*files).questions
    except InputError as error:
        questions = [error, *error.others]
    columns = []
    for question in (each for each in questions if each.field == "columns"):
        ending = next((end for name, end in wanted.items() if f'"{name}"' in question.message), "ignore")
        columns.append(f"{parse_rule(question.choices[0].value).name}:{ending}")
        assert columns[-1] in [choice.value for choice in question.choices]
    assert any(each.field == "unit" for each in questions) == bool(unit)
    dataset = read(*files, columns=columns, unit=unit)
    again = read(*files, **dataset.options)
    for name in HOME:
        np.testing.assert_array_equal(again.channels.get(name, []), dataset.channels.get(name, []))
    return dataset


def assert_holds(dataset, *names):
    assert dataset.channels.keys() & HOME.keys() == set(names)
    for name in names:
        np.testing.assert_allclose(dataset.channels[name], HOME[name], atol=1e-9)


METER = {"Import (kWh)": IN, "Export (kWh)": OUT}


def test_columns_with_no_unit_may_be_in_different_units():
    text = sheet({"Aa": (2000 * LOAD).round(), "Bb": PV})
    assert_holds(answered([text], {"Aa": "load", "Bb": "pv:kWh"}, "W"), "load", "pv")


def test_solar_output_in_the_wrong_unit_is_warned_of():
    assert "unlike_a_home" in codes(read(sheet({"load": 2000 * LOAD, "pv": PV}), unit="W"))


def test_flows_are_asked_about_before_any_number_of_voltages():
    volts = {f"Z{a}{b}": RNG.uniform(220, 240, PV.size).round(1) for a in "abcde" for b in "abcdef"}
    text = sheet(volts | {"Aa": (2000 * LOAD).round(), "Bb": (2000 * PV).round()})
    assert_holds(answered([text], {"Aa": "load", "Bb": "pv"}, "W"), "load", "pv")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_chosen_channel_drops_its_standby_use(sign):
    dataset = answered([sheet({"Bb": sign * (2000 * PV - 150 * (PV == 0)).round()})], {"Bb": "pv"}, "W")
    assert_holds(dataset, "pv")
    [warning] = (each for each in dataset.warnings if each.code == "reverse_readings_dropped")
    assert warning.params["share"] == pytest.approx(150 * (PV == 0).sum() / (2000 * PV).sum(), rel=1e-3)


def test_a_column_that_is_left_out_of_a_plants_file_is_no_channel():
    text = sheet({"Aa (kW)": 2000 * PV, "Bb (kW)": IN - OUT})
    dataset = read(text, columns=["#2:pv", read(text).questions[-1].choices[-1].value])
    assert "ignore" not in dataset.channels
    assert dataset.channels["pv"].sum() == pytest.approx(1000 * PV.sum())


def test_a_net_counter_falls_by_the_export():
    totals = (5000 + np.r_[0, np.cumsum(IN - OUT)]).round(3)
    assert_holds(answered([sheet({"Aa": totals})], {"Aa": "net:kWh:counter"}, "kWh"), "import", "export")
    named = sheet({"Net (kWh)": totals})
    assert refusal(named).field == "readings"
    assert_holds(read(named, readings="counter"), "import", "export")


@pytest.mark.parametrize(
    "junk",
    [{"Load state": RNG.choice(["1", "on", "off"], IN.size)}, {"x": IN * 0 + 1, "x ": IN * 0 + 2}],
    ids=["a state", "one name twice"],
)
def test_a_bad_column_does_not_refuse_the_meter(junk):
    assert_holds(read(sheet(METER | junk)), "import", "export")


def test_a_word_for_load_with_no_unit_can_be_left_out():
    text = sheet(METER | {"Load rate": RNG.uniform(0, 90, IN.size).round(1)})
    assert_holds(answered([text], {}, "kWh"), "import", "export")


def test_a_list_of_alarms_below_the_readings():
    alarms = "\nTime,Code,Count\n2024-05-14 10:03,Grid lost,1\n2024-05-15 11:07,Fan,2\n"
    assert_holds(read(sheet(METER) + alarms), "import", "export")


def test_a_long_preamble_with_a_date_on_each_line():
    above = "".join(f"Part {name},{name}.dat,28/02/18 13:56\n" for name in "abcdef")
    assert_holds(read(sheet(METER, above)), "import", "export")


def test_units_above_the_header():
    text = sheet({"Pac": 2000 * PV, "Total": 9 + PV.cumsum(), "FeedInTime": (PV > 0).cumsum() / 2})
    assert_holds(read(",Watt,kWh,Hours\n" + text), "pv")


def test_numbered_columns_of_use_are_never_added_in_silence():
    assert "direction_assumed" in codes(read(sheet({f"Consumption {n} (kWh)": LOAD + n for n in (1, 2)})))


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("name", ["Home {} (kWh)", "Flat {} usage (kWh)", "Wohnung {} Bezug (kWh)"])
def test_numbered_homes_are_asked_about(name, count):
    homes = sheet({name.format(n + 1): np.roll(LOAD, n) for n in range(count)})
    assert refusal(homes).field == "columns"
    assert_holds(answered([homes], {name.format(1): "load"}), "load")


def test_a_circuit_monitors_mains_are_one_home():
    leg = LOAD * RNG.uniform(0, 2, LOAD.size)
    text = sheet({"Home_1 (kWatts)": leg, "Home_2 (kWatts)": 2 * LOAD - leg})
    assert_holds(read(text.replace("Time", "Time Bucket (America/Denver)")), "load")


@pytest.mark.parametrize("form", ["%Y.%m.%d. %H:%M", "%Y. %m. %d. %H:%M"])
def test_a_date_may_end_in_a_dot(form):
    dataset = read(table("Time,load_kwh", f"{{s:{form}}},{{0}}", LOAD))
    assert_holds(dataset, "load")
    assert dataset.grid.stamp(0) == START


@pytest.mark.parametrize("uptime", [1_234_567, 482_576_950])
@pytest.mark.parametrize("sleeps", [True, False])
@pytest.mark.parametrize(("timezone", "noon_hour"), [(None, 12), ("Europe/Berlin", 13)])
def test_seconds_from_installation_are_placed_by_the_sun(uptime, sleeps, timezone, noon_hour):
    """The larger count would pass for Unix time in 1985."""
    rows = [f"{uptime + 1800 * at}\t{2000 * each:.0f}" for at, each in enumerate(PV) if each or not sleeps]
    text = "\n".join(["Zeit\tPac (W)", *rows[3 * (not sleeps) :]])
    assert refusal(text).field == "day"
    dataset = read(text, day=START.date(), timezone=timezone)
    pv = np.nan_to_num(dataset.channels["pv"])
    assert pv.sum() == pytest.approx(PV.sum(), rel=0.01)
    assert np.average(dataset.grid.local_minutes() % 1440, weights=pv) == pytest.approx(
        60 * noon_hour, abs=15
    )
    assert dataset.grid.stamp(0).date() == START.date()
    assert "clock_assumed" in codes(dataset)


def test_the_unit_asked_for_outranks_a_legend_above_the_table():
    text = sheet({"AC1 P": 2000 * PV, "AC1 U": 230 + PV}, above="Log of U[V] P[W] E[kWh]\n")
    assert_holds(answered([text], {"AC1 P": "pv"}, unit="W"), "pv")


@pytest.mark.parametrize(("header", "scale"), [("PV (W)", 2000), ("PV (kWh)", 1)])
def test_an_event_between_two_readings_is_no_gap(header, scale):
    rows = sheet({header: scale * PV, "Event": [""] * PV.size}).splitlines()
    rows.insert(26, f"{START:%Y-%m-%d} 12:07,,restart")
    np.testing.assert_allclose(read("\n".join(rows)).channels["pv"], PV)


def test_a_clash_with_the_meter_may_be_a_battery():
    meter = sheet({"Import (kWh)": IN, "Export (kWh)": OUT})
    inverter = sheet({"Opwek (kWh)": PV, "Laden (kWh)": OUT / 9, "Ontladen (kWh)": IN / 9})
    assert "2/Ontladen (kWh):battery" in [choice.value for choice in refusal(meter, inverter).choices]


def test_seconds_with_no_sun_to_go_by_are_refused():
    text = "\n".join(
        ["Zeit,Load (kWh)", *(f"{1_234_567 + 1800 * at},{each}" for at, each in enumerate(LOAD))]
    )
    assert refusal(text, day=START.date()).code == "no_dates"


def test_a_batterys_own_file_enters_the_balance():
    discharge = 0.9 * IN
    charge = OUT * discharge.sum() / OUT.sum()
    dataset = read(
        sheet({"Import (kWh)": IN - discharge, "Export (kWh)": OUT - charge}),
        sheet({"PV (kWh)": PV}),
        sheet({"Battery charge (kWh)": charge, "Battery discharge (kWh)": discharge}),
    )
    np.testing.assert_allclose(dataset.channels["load"], LOAD, atol=1e-8)
    assert "battery_columns" in codes(dataset)


@pytest.mark.parametrize("order", [1, -1])
def test_the_meter_outranks_an_inverters_account_of_the_grid(order):
    """The inverter's clamp reads 3% high, and its log runs a day past the meter's."""
    inverter = sheet({"PV (kWh)": PV, "Load (kWh)": LOAD, "Grid (kWh)": 1.03 * (IN - OUT)})
    dataset = read(*[sheet({name: flow[:-48] for name, flow in METER.items()}), inverter][::order])
    np.testing.assert_allclose(dataset.channels["import"], np.r_[IN[:-48], 1.03 * IN[-48:]])
    assert dataset.grid.stamp(0) + timedelta(minutes=30 * dataset.grid.count) == START + timedelta(DAYS)


def test_a_meter_and_an_inverter_that_both_say_consumption():
    files = sheet({"Consumption (kWh)": IN}), sheet({"Produced (kWh)": PV, "Consumed (kWh)": LOAD})
    answer = "1/Consumption (kWh):import"
    assert answer in [choice.value for choice in refusal(*files).choices]
    assert_holds(read(*files, columns=[answer]), "load", "pv", "import")


@pytest.mark.parametrize("header", ["PV (kWh)", "Production (kWh)", "PV total (kWh)"])
def test_two_inverters_files_are_added_only_on_the_callers_word(header):
    parts = [np.r_[0, share * PV.cumsum()] + 90 if "total" in header else share * PV for share in (0.7, 0.3)]
    files = [sheet({header: part}) for part in parts]
    dataset = read(*files, columns=[refusal(*files).choices[0].value])
    assert_holds(dataset, "pv")
    assert "direction_assumed" in codes(dataset)
    same_twice = read(files[0], files[0], columns=[f"{header}:pv"])
    np.testing.assert_allclose(same_twice.channels["pv"], 0.7 * PV, atol=1e-9)


def test_two_inverters_rows_can_be_added():
    row = "{s:%Y-%m-%d %H:%M},HV2150012345,{0}\n{s:%Y-%m-%d %H:%M},HV2150012399,{1}"
    text = table("Time,Serial number,PV (kWh)", row, 0.7 * PV, 0.3 * PV)
    asked = refusal(text)
    assert_holds(read(text, columns=[each.choices[0].value for each in (asked, *asked.others)]), "pv")


def test_an_inverters_output_is_not_added_to_its_strings():
    assert_holds(read(sheet({"PV1 (kWh)": 0.62 * PV, "PV2 (kWh)": 0.44 * PV, "AC output (kWh)": PV})), "pv")


def test_a_mark_for_no_reading_is_warned_of_with_its_share():
    watts = np.where(np.arange(PV.size) == 120, 65535, 2000 * PV)
    [warning] = read(sheet({"PV (W)": watts})).warnings
    assert (warning.code, warning.severity, warning.params["intervals"]) == (
        "spikes_in_readings",
        "caution",
        1,
    )
    assert warning.params["first_day"] == "2024-05-15"
    assert warning.params["share"] == pytest.approx(65535 / watts.sum())
    with_a_car = LOAD + 11 * (np.arange(LOAD.size) == 120)
    assert not read(sheet({"Load (kWh)": with_a_car})).warnings


def test_solar_output_a_thousand_times_the_load_is_warned_of():
    assert "unlike_a_home" in codes(read(sheet({"PV (kW)": 2000.5 * PV, "Load (W)": 2000 * LOAD})))


def test_the_day_of_a_file_is_asked_for_along_with_its_columns():
    asked = refusal(table("Time,Roof (kWh)", "{s:%H:%M},{0}", PV))
    assert [each.field for each in (asked, *asked.others)] == ["day", "columns"]


def test_an_inverters_serial_number_does_not_rule_out_the_load():
    text = sheet({"Serial number": ["HV2150012345"] * PV.size, "Aa": 2000 * LOAD, "Bb": 2000 * PV})
    assert_holds(answered([text], {"Aa": "load", "Bb": "pv"}, "W"), "load", "pv")
