"""Generated readings in the shapes of JSON that portals answer with."""

import contextlib
import json
import random
from datetime import UTC, timedelta

import numpy as np
import pytest

from sizing.core.errors import InputError
from tests.sizing.meters.files import START, codes, home, read, refusal, start_of

FLOWS = home(15)
WH = {name: np.round(1000 * kwh).astype(int).tolist() for name, kwh in FLOWS.items()}
MOMENTS = [START + timedelta(minutes=15 * at) for at in range(192)]
STAMPS = [str(each) for each in MOMENTS]
UNIX = [int(each.replace(tzinfo=UTC).timestamp()) for each in MOMENTS]
ROWS = range(192)


def dated(values):
    return [{"date": stamp, "value": value} for stamp, value in zip(STAMPS, values, strict=True)]


def fronius(values):
    return {"Unit": "Wh", "Values": {str(900 * at): value for at, value in values}}


METERS = {"Production": "pv", "Consumption": "load", "FeedIn": "export", "Purchased": "import"}
SHAPES = {
    "records": (
        [{"time": STAMPS[at], "load_wh": WH["load"][at], "pv_wh": WH["pv"][at]} for at in ROWS],
        "load pv",
    ),
    "nested records": (
        {"data": [{"ts": UNIX[at], "energy": {"import_wh": WH["import"][at]}} for at in ROWS]},
        "import",
    ),
    "parallel lists": (
        {"hourly_units": {"load": "Wh"}, "hourly": {"time": STAMPS, "load": WH["load"]}},
        "load",
    ),
    "pairs": (
        {
            "series": [
                {"name": name, "unit": "Wh", "data": [[1000 * UNIX[at], WH[name][at]] for at in ROWS]}
                for name in ("import", "export")
            ]
        },
        "import export",
    ),
    "keyed by time": ({"unit": "Wh", "import": dict(zip(STAMPS, WH["import"], strict=True))}, "import"),
    "a list for each day": (
        [
            {
                "date": STAMPS[day][:10],
                "readings": [
                    {"time": STAMPS[at][11:16], "import_wh": WH["import"][at]} for at in range(day, day + 96)
                ],
            }
            for day in (0, 96)
        ],
        "import",
    ),
    "numbered records in two places": (
        {
            name: {
                str(at): {
                    "date": STAMPS[at][:10],
                    "hour": at // 4 % 24,
                    "minute": at % 4 * 15,
                    "wh": WH[name][at],
                }
                for at in ROWS
            }
            for name in ("import", "export")
        },
        "import export",
    ),
    "named channels": (
        {
            "data": [
                {
                    "logDateTime": STAMPS[at],
                    "channels": [
                        {"channelName": name, "unit": "Wh", "value": WH[name][at]} for name in ("load", "pv")
                    ],
                }
                for at in ROWS
            ]
        },
        "load pv",
    ),
    "a unit in each entry": (
        {
            "nodes": [
                {"from": STAMPS[at], "consumption": WH["import"][at], "consumptionUnit": "Wh"} for at in ROWS
            ]
        },
        "import",
    ),
    "SolarEdge power": (
        {
            "power": {
                "timeUnit": "QUARTER_OF_AN_HOUR",
                "unit": "W",
                "values": dated([4 * each for each in WH["pv"]]),
            }
        },
        "pv",
    ),
    "SolarEdge meters": (
        {
            "energyDetails": {
                "unit": "Wh",
                "meters": [{"type": kind, "values": dated(WH[name])} for kind, name in METERS.items()],
            }
        },
        "load pv import export",
    ),
    "Enphase": (
        {
            "intervals": [
                {"end_at": UNIX[at] + 900, "devices_reporting": 9, "powr": 1, "enwh": WH["pv"][at]}
                for at in ROWS
            ]
        },
        "pv",
    ),
    "Tesla power": (
        {
            "response": {
                "time_series": [
                    {
                        "timestamp": STAMPS[at],
                        "solar_power": 4 * WH["pv"][at],
                        "battery_power": 100,
                        "grid_power": 4 * (WH["load"][at] - WH["pv"][at]) - 100,
                        "grid_services_power": 0,
                    }
                    for at in ROWS
                ]
            }
        },
        "load pv",
    ),
    "Tesla energy": (
        {
            "time_series": [
                {
                    "timestamp": STAMPS[at],
                    "solar_energy_exported": WH["pv"][at],
                    "battery_energy_exported": 0,
                    "consumer_energy_imported_from_grid": WH["import"][at],
                    "consumer_energy_imported_from_solar": WH["load"][at] - WH["import"][at],
                }
                for at in ROWS
            ]
        },
        "load pv",
    ),
    "Fronius": (
        {
            "Body": {
                "Data": {
                    "inverter/1": {
                        "Start": START.isoformat(),
                        "Data": {
                            "EnergyReal_WAC_Sum_Produced": fronius(sorted(enumerate(WH["pv"], 1), key=str)),
                            "Temperature_Powerstage": fronius(enumerate(WH["load"], 1)),
                        },
                    }
                }
            }
        },
        "pv",
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    document, names = SHAPES[shape]
    dataset = read(json.dumps(document))
    assert (dataset.format, start_of(dataset)[:16]) == ("json", "2024-05-13T00:00")
    assert dataset.channels.keys() & FLOWS.keys() == set(names.split())
    for name in names.split():
        np.testing.assert_allclose(dataset.channels[name], FLOWS[name], atol=1e-9)


def test_an_object_on_each_line():
    dataset = read("\n".join(map(json.dumps, SHAPES["records"][0])))
    np.testing.assert_allclose(dataset.channels["load"], FLOWS["load"])


def test_daily_totals_beside_the_intervals_are_left_out():
    days = [{"time": STAMPS[at], "load_wh": 9999} for at in (0, 96)]
    dataset = read(json.dumps({"days": days, "intervals": SHAPES["records"][0]}))
    np.testing.assert_allclose(dataset.channels["load"], FLOWS["load"])
    assert "series_left_out" in codes(dataset)


def test_refusals_name_the_entry():
    records = [dict(each) for each in SHAPES["records"][0]]
    records[6]["load_wh"] = "lots"
    assert refusal(json.dumps(records)).message.startswith("entry 7:")
    assert "no time series" in refusal('{"a": [1, 2]}').message
    assert "cut short" in refusal(json.dumps(records)[:500]).message
    assert "nesting" in refusal('{"a":' * 100 + "1" + "}" * 100).message


def damaged(node, draw):
    """With one part somewhere replaced by a thing of another type."""
    if not (isinstance(node, dict | list) and node) or draw.random() < 0.15:
        return draw.choice(
            [None, True, "x", "", "²", 1e308, -1, 10**400, [], {}, [[]], [None], {"a": {}}, "\ud800"]
        )
    key = draw.choice(list(node) if isinstance(node, dict) else [0, len(node) - 1])
    copy = node.copy()
    copy[key] = damaged(node[key], draw)
    return copy


def test_damaged_documents_are_read_or_refused():
    draw, read_count = random.Random(0), 0
    for document, _ in SHAPES.values():
        for _ in range(12):
            with contextlib.suppress(InputError):
                read(json.dumps(damaged(document, draw))).summary("d")
                read_count += 1
    assert read_count > 10


def test_two_inverters_add_up():
    archive = SHAPES["Fronius"][0]["Body"]["Data"]["inverter/1"]
    east = np.roll(WH["pv"], -4)
    other = archive | {"Data": {"EnergyReal_WAC_Sum_Produced": fronius(enumerate(east.tolist(), 1))}}
    document = {"Body": {"Data": {"inverter/1": archive, "inverter/2": other}}}
    np.testing.assert_allclose(read(json.dumps(document)).channels["pv"], FLOWS["pv"] + east / 1000)
