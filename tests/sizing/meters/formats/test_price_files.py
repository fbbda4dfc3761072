"""Generated prices in the layouts of Octopus, aWATTar, ENTSO-E, Nord Pool and PG&E."""

import json
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sizing.library import Workspace
from sizing.timeseries.series import Series, resolve_series
from tests.sizing.meters.files import codes, read, refusal, start_of, workbook

BRUSSELS = ZoneInfo("Europe/Brussels")
SPRING, AUTUMN = datetime(2024, 3, 29, 23, tzinfo=UTC), datetime(2024, 10, 25, 22, tzinfo=UTC)
PRICES = np.random.default_rng(0).normal(60, 50, 72).round(2)


def periods(start=SPRING, step=60, prices=PRICES):
    length = timedelta(minutes=step)
    return [(start + at * length, start + (at + 1) * length, price) for at, price in enumerate(prices)]


def per_kwh(dataset, channel, timezone="UTC"):
    context = SimpleNamespace(dataset=lambda _: dataset)
    return resolve_series(Series(dataset_id="d", channel=channel), context, "import_per_kwh", timezone)


def assert_prices(dataset, channel, start, expected_per_kwh, step=60):
    """At the right instants, for a site in any zone."""
    trace = per_kwh(dataset, channel, "Europe/Helsinki")
    assert (trace.grid.stamp(0), trace.grid.interval_minutes) == (start, step)
    np.testing.assert_allclose(trace.values, expected_per_kwh)


def octopus(spans, following=None, **more):
    results = [
        {
            "value_exc_vat": price,
            "value_inc_vat": 1.05 * price,
            "valid_from": f"{start:%Y-%m-%dT%H:%M:%SZ}",
            "valid_to": end and f"{end:%Y-%m-%dT%H:%M:%SZ}",
            **more,
        }
        for start, end, price in reversed(spans)
    ]
    return {"count": len(results), "next": following, "previous": None, "results": results}


def test_octopus_half_hours_in_pages():
    spans = periods(step=30)
    dataset = read(json.dumps(octopus(spans[40:], "page 2")), json.dumps(octopus(spans[:40])))
    assert_prices(dataset, "value_inc_vat", SPRING, 1.05 * PRICES / 100, 30)
    assert (dataset.format, "more_pages" in codes(dataset)) == ("octopus", True)


def test_octopus_rates_that_hold_for_months():
    change = SPRING + timedelta(days=90)
    spans = [(SPRING, change, 20.0), (change, None, 30.0)]
    document = octopus(spans, payment_method="DIRECT_DEBIT")
    document["results"] += octopus([(SPRING, change, 22.0)], payment_method="NON_DIRECT_DEBIT")["results"]
    dataset = read(json.dumps(document))
    prices = dataset.channels["value_exc_vat DIRECT_DEBIT"]
    assert (set(prices[: 90 * 24]), set(prices[90 * 24 :])) == ({20}, {30})
    assert dataset.grid.stamp(dataset.grid.count) > datetime.now(UTC)
    assert "price_held" in codes(dataset)
    assert "standing" in refusal(json.dumps(octopus(spans, "/standing-charges/?page=2"))).message


def test_awattar():
    data = [
        {
            "start_timestamp": 1000 * int(start.timestamp()),
            "end_timestamp": 1000 * int(end.timestamp()),
            "marketprice": price,
            "unit": "Eur/MWh",
        }
        for start, end, price in periods()
    ]
    assert_prices(read(json.dumps({"object": "list", "data": data})), "marketprice", SPRING, PRICES / 1000)
    data[5]["end_timestamp"] = 0
    assert "price 6" in refusal(json.dumps({"data": data})).message


def test_nord_pool_json_that_goes_from_hours_to_quarters():
    spans = periods(prices=PRICES[:24]) + periods(SPRING + timedelta(days=1), 15, PRICES[24:])
    entries = [
        {
            "deliveryStart": start.isoformat(),
            "deliveryEnd": end.isoformat(),
            "entryPerArea": {"NO1": price, "SE3": 1},
        }
        for start, end, price in spans
    ]
    dataset = read(json.dumps({"currency": "NOK", "multiAreaEntries": entries}))
    assert_prices(dataset, "NO1", SPRING, np.r_[np.repeat(PRICES[:24], 4), PRICES[24:]] / 1000, 15)
    assert dataset.units == {"NO1": "NOK/MWh", "SE3": "NOK/MWh"}
    assert "resampled" not in codes(dataset)


def wall(moment, form, is_marked=False):
    local = moment.astimezone(BRUSSELS)
    return f"{local:{form}}" + f" ({local.tzname()})" * (is_marked and local.hour in (1, 2, 3))


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/London"}])
def test_market_tables_across_clock_changes(start, options):
    form = "%d.%m.%Y %H:%M"
    old = ['"MTU (CET/CEST)","Day-ahead Price","Currency","BZN|BE"']
    for opens, _, price in periods(start):
        local = opens.astimezone(BRUSSELS).replace(tzinfo=None)
        if local == datetime(2024, 3, 31, 3):
            old.append('"31.03.2024 02:00 - 31.03.2024 03:00","",""')
        old.append(f'"{local:{form}} - {local + timedelta(hours=1):{form}}","{price}","EUR"')
    old_dataset = read("\n".join(old), **options)
    assert_prices(old_dataset, "Day-ahead Price", start, PRICES / 1000)
    assert old_dataset.units == {"Day-ahead Price": "EUR/MWh"}

    name, form = "Day-ahead Price (EUR/MWh)", "%d/%m/%Y %H:%M:%S"
    new = [
        f'"MTU (CET/CEST)","Area","Sequence","{name}","Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"'
    ]
    quarters = np.repeat(PRICES, 4) + np.tile(np.arange(4), 72)
    for opens, closes, price in periods(start, 15, quarters):
        stamp = f"{wall(opens, form, True)} - {wall(closes, form, True)}"
        new += [f'"{stamp}","BZN|AT","Sequence {n}","{price * n}","",""' for n in (2, 1)]
    dataset = read("\n".join(new), **options)
    assert set(dataset.channels) == {name, f"{name} Sequence 2"}
    assert_prices(dataset, name, start, quarters / 1000, 15)

    form = "%d.%m.%Y %H:%M:%S"
    rows = [[wall(opens, form), wall(closes, form), price] for opens, closes, price in periods(start)]
    stamps = ["Delivery Start (CET)", "Delivery End (CET)"]
    text = "\n".join(";".join(map(str, row)) for row in [[*stamps, "SE3 Price (SEK)"], *rows])
    for content in (text, workbook([[*stamps, "SE3"], [None, None, "Price (SEK)"], *rows])):
        assert_prices(read(content, **options), "SE3 Price (SEK)", start, PRICES / 1000)


def test_a_market_table_pairs_with_a_site_that_has_no_zone_and_says_so():
    rows = (
        f"14.01.2023 0{at}:00 - 14.01.2023 0{at + 1}:00,{cell}"
        for at, cell in enumerate(["5 EUR", "n/e", "7"])
    )
    dataset = read("\n".join(["MTU (CET),Day-ahead Price [EUR/MWh]", *rows]))
    trace = per_kwh(dataset, "Day-ahead Price [EUR/MWh]", None)
    np.testing.assert_allclose(trace.values, [0.005, np.nan, 0.007])
    assert start_of(dataset) == "2023-01-14T00:00"
    assert {each.code for each in trace.warnings} == {"market_clock", "unit_converted"}


def entsoe_series(points, start="2024-03-29T23:00Z", end="2024-03-30T03:00Z", step=60, curve="A03", more=""):
    listed = "".join(
        f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>"
        for at, price in points.items()
    )
    return (
        f"<TimeSeries>{more}<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH"
        f"</price_Measure_Unit.name><curveType>{curve}</curveType><Period><timeInterval><start>{start}</start>"
        f"<end>{end}</end></timeInterval><resolution>PT{step}M</resolution>{listed}</Period></TimeSeries>"
    )


def entsoe(*series):
    return f'<Publication_MarketDocument xmlns="urn:example">{"".join(series)}</Publication_MarketDocument>'


def test_entsoe_xml_repeats_left_out_points_only_in_a_curve_of_blocks():
    assert_prices(read(entsoe(entsoe_series({1: 10, 3: -5}))), "price", SPRING, [0.01, 0.01, -0.005, -0.005])
    assert_prices(
        read(entsoe(entsoe_series({1: 10, 3: 5}, curve="A01"))), "price", SPRING, [0.01, np.nan, 0.005]
    )
    assert "outside its period" in refusal(entsoe(entsoe_series({1: 10, 5: 5}))).message
    assert "no prices" in refusal(entsoe()).message


def test_entsoe_xml_keeps_auctions_apart():
    tag = "classificationSequence_AttributeInstanceComponent.position"
    later = entsoe_series({1: 4, 2: 5}, "2024-03-30T03:00Z", "2024-03-30T04:00Z", 15)
    others = entsoe_series({1: 2}, step=15), entsoe_series({1: 3}, more=f"<{tag}>2</{tag}>")
    dataset = read(entsoe(*others, entsoe_series({1: 1}), later))
    assert dataset.channels["price"].tolist() == [1] * 16 + [4, 5, 5, 5]
    assert [np.nanmax(dataset.channels[f"price {name}"]) for name in ("15 min", "sequence 2")] == [2, 3]


def test_pge_export_rates_are_in_utc_and_in_two_parts():
    rows = ["RIN,RateName,DateStart,TimeStart,DateEnd,TimeEnd,DayStart,DayEnd,ValueName,Value,Unit,RateType"]
    start = datetime(2025, 1, 1, 8, tzinfo=UTC)
    for rate, share in (("USCA-XXPG-NB25-0000", 1), ("USCA-PGXX-NB25-0000", 0.25)):
        for at, _, price in periods(start):
            date = f"{at.month}/{at.day}/{at.year}"
            cells = f"{date},{at.hour}:00:00,{date},{at.hour}:59:59,1,1,HS0,{share * price / 1000:.7f}"
            rows.append(f"{rate},NBT25,{cells},Export $/kWh,TOU")
    dataset = read("\n".join(rows))
    for name, share in (("generation_rate", 1), ("delivery_rate", 0.25), ("total_rate", 1.25)):
        assert_prices(dataset, name, start, share * PRICES / 1000)


def test_files_in_different_units_are_not_joined():
    one, other = (
        f"Prices in {unit}\ntime,spot\n2024-01-0{day} 00:00,5\n2024-01-0{day} 01:00,6\n"
        for day, unit in ((1, "EUR/MWh"), (2, "ct/kWh"))
    )
    assert "one unit" in refusal(one, other).message


@pytest.mark.parametrize(
    ("name", "channel", "first_per_kwh"),
    [
        ("octopus_agile_2022-11_2023-12.csv", "Agile Import price (p/kWh)", 0.1261),
        ("octopus_api_unit_rates.json", "value_inc_vat", 0.189),
        ("epex_at_2025.csv", "eur_per_mwh", 0.109),
        ("pge_nbt25_export_2025.json", "price", 0.08893),
    ],
)
def test_published_prices(real_data, name, channel, first_per_kwh):
    dataset = read((real_data / "tariffs" / "prices" / name).read_bytes())
    assert per_kwh(dataset, channel).values[0] == pytest.approx(first_per_kwh)


def test_a_bill_from_a_market_table_and_a_meter_in_another_zone():
    form, load_kwh = "%d.%m.%Y %H:%M", np.random.default_rng(1).uniform(0, 2, 72).round(3)
    prices = ["MTU (CET/CEST),Day-ahead Price [EUR/MWh]"]
    prices += [
        f"{wall(opens, form)} - {wall(closes, form)},{price}" for opens, closes, price in periods(AUTUMN)
    ]
    workspace = Workspace()
    series = {"dataset_id": workspace.upload("\n".join(prices).encode())["id"]}
    load = {"start": AUTUMN.isoformat(), "interval_minutes": 60, "values": load_kwh.tolist()}
    result = workspace.run(
        "simulation",
        {
            "site": {"load_kwh": load, "pv_kwh": load | {"values": [0] * 72}, "timezone": "Europe/Helsinki"},
            "battery": {"capacity_kwh": 0},
            "tariff": {"import_per_kwh": series | {"channel": "Day-ahead Price [EUR/MWh]"}},
        },
    )
    assert result["cost"] == pytest.approx(load_kwh @ PRICES / 1000, abs=1e-4)
    assert "unit_converted" in {warning["code"] for warning in result["warnings"]}
