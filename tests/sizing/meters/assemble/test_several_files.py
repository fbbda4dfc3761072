import gzip
from datetime import datetime, timedelta

import numpy as np

from sizing.core.context import Context
from sizing.site.resolve import resolve_site
from sizing.site.schema import Site
from tests.sizing.meters.files import (
    START,
    codes,
    home,
    nem12,
    plain,
    pvwatts,
    read,
    refusal,
    table,
    totals,
    zipped,
)

LOAD, PV, IN, OUT = home().values()
NEXT_DAY = START + timedelta(days=1)


def test_import_and_export_as_two_files():
    files = plain(IN, "Verbrauch (kWh)"), plain(OUT, "Einspeisung (kWh)")
    for upload in (files, [zipped(a=files[0], b=gzip.compress(files[1].encode()))]):
        assert totals(read(*upload)) == {"import": IN.sum(), "export": OUT.sum()}


def test_consumption_is_load_beside_a_file_of_pv_at_another_step():
    fine = home(10)["pv"]
    dataset = read(plain(LOAD, "Consumption (kWh)"), plain(6 * fine, "PV (kW)", step=10))
    assert (totals(dataset), dataset.grid.interval_minutes) == ({"load": LOAD.sum(), "pv": fine.sum()}, 10)


def test_a_file_a_day_in_any_order_and_overlapping():
    dataset = read(plain(LOAD[48:], start=NEXT_DAY), plain(LOAD[:50]))
    np.testing.assert_array_equal(dataset.channels["load"], LOAD)
    assert "repeated_readings" in codes(dataset)


def test_the_same_readings_in_two_formats_count_once():
    as_table = table("Time,Import (kWh)", "{s:%Y-%m-%dT%H:%M}+10:00,{0}", IN)
    assert totals(read(nem12({"E1": IN}), as_table)) == {"import": IN.sum()}


def test_a_controlled_load_in_its_own_file_adds_up():
    dataset = read(plain(IN, "Import (kWh)"), plain(LOAD, "Controlled load (kWh)"))
    assert totals(dataset) == {"import": (IN + LOAD).sum(), "controlled_load_kwh": LOAD.sum()}


def test_a_replaced_meter_carries_on():
    files = [
        table("Meter,Time,Usage (kWh)", name + ",{s},{0}", IN[:48], start=day)
        for name, day in (("A", START), ("B", NEXT_DAY))
    ]
    assert totals(read(*files)) == {"import": 2 * IN[:48].sum()}


def test_a_zip_may_hold_other_things():
    dataset = read(
        zipped(
            **{
                "data.csv": plain(LOAD),
                "notes.txt": "Thank you",
                "bill.pdf": "%PDF-1.7",
                "__MACOSX/._data.csv": "\0",
            }
        )
    )
    assert totals(dataset) == {"load": LOAD.sum()}
    assert dataset.understood["notes"][0].startswith("File 1 was passed over")


def test_a_bad_file_is_named_and_never_passed_over():
    assert refusal(plain(LOAD), plain([1, "x", 1, 2, 1], "pv_kwh")).message.startswith("file 2, line 3:")


def test_a_file_with_offsets_and_one_without_need_a_zone():
    files = plain(LOAD), table("Time,pv_kwh", "{s:%Y-%m-%dT%H:%M}+02:00,{0}", PV)
    assert refusal(*files).field == "timezone"
    np.testing.assert_array_equal(read(*files, timezone="Europe/Rome").channels["pv"], PV)


def test_a_typical_year_pairs_by_day_of_year():
    watts = np.repeat(np.arange(1, 366), 24) * np.tile(np.arange(24) == 12, 365)
    meter = plain(home(days=3)["load"], "Import (kWh)", start=datetime(2024, 2, 28))
    together = read(meter, pvwatts(watts))
    by_series = Site(dataset_id="meter", pv_kwh={"dataset_id": "pv", "channel": "pv"})
    context = Context({"both": together, "meter": read(meter), "pv": read(pvwatts(watts))})
    for site in (Site(dataset_id="both"), by_series):
        record = resolve_site(site, context)
        assert record.basis == "load_and_pv"
        np.testing.assert_allclose(record.pv_kwh.reshape(3, 48)[:, 24:26].sum(axis=1), [0.059, 0.059, 0.06])
    assert not together.typical_year
