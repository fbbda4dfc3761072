"""Words and readings are weighed together."""

import numpy as np
import pandas as pd
import pytest

from sizing.core.errors import InputError
from sizing.timeseries.dataset import ENERGY_CHANNELS
from tests.sizing.meters.files import codes, home, plain, read, refusal, start_of, table, totals
from tests.sizing.meters.table.test_portals import STAMP, labelled, long

HOME = home(days=3)
LOAD, PV, IN, OUT = HOME.values()
NET = (IN - OUT).round(3)
METER = {"import": IN.sum(), "export": OUT.sum()}
NONSENSE = ("Frudo", "Gnarp", "Hylzo", "Jomb", "Kwef")


def wordless(*columns, unit="kWh"):
    return long({f"{name} ({unit})": values for name, values in zip(NONSENSE, columns, strict=False)})


def sums(*names):
    """PV, import and export give the load."""
    return {name: HOME[name].sum() for name in (ENERGY_CHANNELS if {*names} == {"pv", *METER} else names)}


def energy_of(dataset):
    return {name: total for name, total in totals(dataset).items() if name in ENERGY_CHANNELS}


@pytest.mark.parametrize(
    "names",
    [
        ("import", "export"),
        ("load", "pv"),
        ("pv", "import", "export"),
        ("load", "import", "export"),
        ("load", "pv", "import"),
        ("load", "pv", "export"),
        ENERGY_CHANNELS,
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_columns_in_any_order_are_known_by_their_readings(names, seed):
    shuffled = np.random.default_rng(seed).permutation(names)
    dataset = read(wordless(*(HOME[name] for name in shuffled)))
    assert totals(dataset) == sums(*names)
    assert codes(dataset) == {"direction_assumed"}
    assert all(column["grounds"] for column in dataset.understood["files"][0]["columns"])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_net_column_of_either_sign_beside_pv(sign):
    assert totals(read(wordless(sign * NET, PV))) == sums("pv", "import", "export")
    assert totals(read(wordless(PV, sign * NET, LOAD))) == sums(*ENERGY_CHANNELS)


def test_the_balance_allows_for_a_battery():
    battery = (NET / 2).round(3)
    taken, sent = np.maximum(NET - battery, 0).round(3), np.maximum(battery - NET, 0).round(3)
    expected = sums("load", "pv") | {"import": taken.sum(), "export": sent.sum()}
    assert totals(read(wordless(sent, battery, LOAD, taken, PV))) == expected


@pytest.mark.parametrize(
    "columns",
    [
        (IN, PV),
        (LOAD, OUT),
        (LOAD, (PV - OUT).round(3)),
        (PV, (PV / 2).round(3)),
        (IN, OUT, home(days=3, seed=1)["load"]),
        (np.where(PV > 1, 0, LOAD), np.where(PV > 1, LOAD, 0)),
    ],
    ids=[
        "import and PV",
        "load and export",
        "load and own use",
        "two arrays",
        "a third column",
        "a daytime tariff",
    ],
)
def test_readings_that_fit_more_than_one_way_are_all_asked_about(columns):
    error = refusal(wordless(*columns))
    assert [each.field for each in (error, *error.others)] == ["columns"] * len(columns)


def test_a_repeat_of_a_column_is_not_another_channel():
    counter = (700 + IN.cumsum() - IN).round(3)
    assert totals(read(wordless(counter, OUT, IN))) == METER


def test_an_inverters_bare_energy_beside_its_meter_is_pv():
    columns = {"Energy (Wh)": PV * 1000, "Import (Wh)": IN * 1000, "Export (Wh)": OUT * 1000}
    assert energy_of(read(long(columns))) == sums("pv", "import", "export")


def test_a_lone_column_is_known_by_where_it_comes_from():
    def file(above, values, header="Gnarp (kWh)"):
        return f"{above}\n{long({header: values})}"

    assert totals(read(file("Fronius Symo", PV, "kWh"))) == sums("pv")
    assert totals(read(file("Frudo,541400000000000001", IN))) == sums("import")
    assert totals(read(file("Frudo,541400000000000001", OUT))) == sums("export")
    assert refusal(file("Frudo,2000000001", PV)).field == "columns"
    assert refusal(long({"Energy (kWh)": PV})).field == "columns"


def test_vague_words_lose_to_the_readings_and_plain_ones_do_not():
    assert totals(read(long({"Delivered (kWh)": OUT, "Received (kWh)": IN}))) == METER
    swapped = read(long({"Import (kWh)": OUT, "Export (kWh)": IN}))
    assert totals(swapped) == {"import": OUT.sum(), "export": IN.sum()}
    assert codes(swapped) == {"use_like_solar", "solar_at_night"}


def test_the_side_of_the_meter_follows_the_readings():
    assert totals(read(long({"Usage (kWh)": IN, "PV (kWh)": PV}))) == sums("pv", "import")
    assert totals(read(long({"Usage (kWh)": LOAD, "Export (kWh)": OUT}))) == sums("load", "export")
    gross = long({"Consumption (kWh)": LOAD, "Generation (kWh)": PV}, ("NMI,", "A1,"))
    assert totals(read(gross)) == sums("load", "pv")


def test_named_channels_that_disagree_are_warned_of():
    columns = {f"{name}_kwh": values for name, values in HOME.items()}
    assert not codes(read(long(columns)))
    assert codes(read(long(columns | {"import_kwh": IN / 2, "export_kwh": OUT / 2}))) == {"readings_disagree"}
    assert codes(read(long({"load_kwh": IN, "pv_kwh": OUT}))) == {"readings_disagree"}


def test_mains_named_after_the_home_are_its_net_flow():
    columns = {"Home_1 (kWatts)": 1.5 * NET, "Home_2 (kWatts)": 0.5 * NET, "Solar (kWatts)": 2 * PV}
    assert totals(read(long(columns))) == sums("pv", "import", "export")


def test_night_in_utc_is_not_taken_for_the_sites():
    """Ten hours east of Greenwich, import is what stops in the night of UTC."""
    text = table("Time,Frudo (kWh),Gnarp (kWh)", STAMP + "Z,{0},{1}", np.roll(IN, -20), np.roll(OUT, -20))
    assert refusal(text).field == "columns"
    assert totals(read(text, timezone="Australia/Brisbane")) == METER


def test_units_and_registers_are_known_by_their_cells():
    rows = f"{STAMP},1-0:1.8.0,{{0}},Wh\n{STAMP},1-0:2.8.0,{{1}},Wh"
    assert energy_of(read(table("Frudo,Gnarp,Hylzo,Jomb", rows, 1000 * IN, 1000 * OUT))) == METER
    assert totals(read(labelled("Jomb", Frudo=OUT, Gnarp=IN))) == METER
    assert totals(read(labelled("Jomb", **{"7": OUT, "9": IN}))) == METER


@pytest.mark.parametrize(("lag", "start"), [(0, "2024-05-12T23:30"), (1, "2024-05-13T00:00")])
def test_a_counter_settles_whether_stamps_are_starts_or_ends(lag, start):
    dataset = read(
        long({"Import (kWh)": IN, "Import counter (kWh)": (900 + IN.cumsum() - lag * IN).round(3)})
    )
    assert (start_of(dataset), totals(dataset)) == (start, sums("import"))
    assert dataset.understood["files"][0]["stamps_known_from"] == "a counter's rises"


@pytest.mark.parametrize(
    ("columns", "energy"),
    [
        ({"a_kwh": IN, "b_kwh": OUT}, METER),
        ({"forbruk_kwh": IN, "kostnad": LOAD}, sums("import")),
        ({"Förbrukning (kW)": 2 * IN, "Utetemperatur": LOAD}, sums("import")),
        ({"a_kwh": IN, "b_kwh": PV}, {}),
        ({"energy_kwh": PV}, {}),
        ({"kulutus": IN}, {}),
        ({"tuotanto_kw": NET}, {}),
        ({"clouds": LOAD, "sunshine": PV}, {}),
    ],
)
def test_a_plain_series_keeps_its_name_and_is_never_refused(columns, energy):
    dataset = read(long(columns))
    assert totals(dataset) == energy | {name: values.sum() for name, values in columns.items()}
    assert ("no_energy_channel" in codes(dataset)) == (not energy)


@pytest.mark.parametrize("header", ["AT0050000000000000000000000000001", "meter_12345678", "12345678 (kW)"])
@pytest.mark.parametrize("values", [IN, 1e6 * PV])
def test_a_meters_number_is_never_a_channels_name(header, values):
    dataset = read(plain(values, header), unit="kWh")
    assert not [
        each for each in ("12345678", "AT005") if each.encode() in dataset.to_bytes().partition(b"\n")[0]
    ]


def test_a_wind_farms_or_a_grids_columns_keep_their_names():
    wind = long({"Active Power (kW)": 4000 * LOAD - 700, "Forecast (kW)": 4100 * LOAD, "Energy (MWh)": LOAD})
    assert list(read(wind).channels) == ["Active Power (kW)", "Forecast (kW)", "Energy (MWh)"]
    columns = {
        "Load (MW)": 900 * LOAD,
        "Solar (MW)": 200 * PV,
        "Rooftop PV (MW)": 90 * PV,
        "Coal (MWh)": LOAD,
    }
    assert totals(read(long(columns))) == {name: values.sum() for name, values in columns.items()}
    assert list(read(plain(400 * LOAD, "Demand (kW)")).channels) == ["import", "Demand (kW)"]


@pytest.mark.parametrize("header", ["Powerwall (kW)", "Battery SOC (%)", "State of charge", "蓄電池 (kWh)"])
def test_a_batterys_columns_are_warned_of(header):
    columns = {"Home (kWh)": LOAD, "Solar (kWh)": PV}
    assert codes(read(long(columns | {header: LOAD}))) == {"battery_columns"}
    assert not codes(read(long(columns | {header: 0 * LOAD})))


def wordless_outcomes(path, rng):
    """How sets of one home's flows are read, over a week or two months and with small or large PV."""
    frame = pd.read_csv(path, index_col=0, parse_dates=True).resample("h").sum(min_count=1).dropna()
    for scale, days in ((0.5, 7), (1, 7), (2, 7), (0.5, 60), (1, 60), (2, 60)):
        part = frame.iloc[rng.integers(len(frame) - 24 * days) :][: 24 * days]
        load, pv = part["load_kwh"], scale * part["pv_kwh"]
        flows = {
            "load": load,
            "pv": pv,
            "import": (load - pv).clip(lower=0),
            "export": (pv - load).clip(lower=0),
        }
        for names in (("load", "pv"), ("import", "export"), ("import", "pv"), ENERGY_CHANNELS):
            columns = pd.DataFrame(
                {f"{a} (kWh)": flows[b].round(3) for a, b in zip(NONSENSE, names, strict=False)}
            )
            try:
                found = totals(read(columns.rename_axis("Blixt").to_csv()))
            except InputError:
                yield names, "asked"
            else:
                yield names, "right" if found == dict(zip(names, columns.sum(), strict=True)) else "misread"


def test_measured_homes_with_no_words(real_data):
    rng = np.random.default_rng(0)
    paths = [real_data / "households" / f"fontana-{number}.csv" for number in (2, 3)]
    outcomes = [outcome for path in paths for _, outcome in wordless_outcomes(path, rng)]
    assert "misread" not in outcomes
    assert outcomes.count("right") > len(outcomes) / 2


def test_an_inverters_bare_column_in_utc_is_not_taken_for_import():
    text = table("Time,Energy (kWh)", STAMP + "Z,{0}", np.roll(PV, -20))
    assert refusal(text).field == "columns"


def test_a_counter_with_one_reading_is_no_evidence():
    columns = {"Import (kWh)": IN, "Gnarp counter (kWh)": [500] + [""] * (IN.size - 1)}
    dataset = read(long(columns), readings="counter", columns=["#2:import:kW"])
    assert energy_of(dataset) == {"import": IN.sum() / 2}
