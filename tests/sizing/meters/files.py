"""Generated meter files for the tests, and short ways to read them."""

import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from sizing.core.errors import InputError
from sizing.meters import ReadOptions, read_dataset

START = datetime(2024, 5, 13)


def read(*files, **options):
    return read_dataset(
        [each.encode() if isinstance(each, str) else each for each in files], ReadOptions(**options)
    )


def refusal(*files, **options):
    with pytest.raises(InputError) as caught:
        read(*files, **options)
    return caught.value


def totals(dataset):
    return {name: pytest.approx(np.nansum(values), rel=1e-6) for name, values in dataset.channels.items()}


def codes(dataset):
    return {warning.code for warning in dataset.warnings}


def start_of(dataset):
    return dataset.grid.stamp(0).isoformat(timespec="minutes")


def home(step=30, days=2, seed=0):
    """kWh in whole watt-hours for each interval."""
    hours = np.arange(days * 1440 // step) * step / 60 % 24
    load = np.round(np.random.default_rng(seed).uniform(0.3, 1.5, hours.size) * step / 60, 3)
    pv = np.round(np.clip(4 * np.sin((hours - 6) * np.pi / 12), 0, None) * step / 60, 3)
    net = np.round(load - pv, 3)
    return {"load": load, "pv": pv, "import": np.maximum(net, 0), "export": np.maximum(-net, 0) + 0.0}


def table(header, row, *columns, step=30, start=START):
    """`row` is a format: {s} and {e} are an interval's start and end, and {0}, {1} its values."""
    length = timedelta(minutes=step)
    rows = (
        row.format(*values, s=start + at * length, e=start + (at + 1) * length)
        for at, values in enumerate(zip(*columns, strict=True))
    )
    return "\n".join([header, *rows, ""])


def plain(values, header="load_kwh", **timing):
    return table(f"timestamp,{header}", "{s:%Y-%m-%d %H:%M},{0}", values, **timing)


def nem12(streams, step=30, nmi="4100000001", unit="kWh", start=START):
    rows = ["100,NEM12,202406010000,FROM,TO"]
    for suffix, values in streams.items():
        rows.append(f"200,{nmi},{''.join(streams)},1,{suffix},N1,SERIAL77,{unit},{step},")
        for day, readings in enumerate(np.reshape(values, (-1, 1440 // step))):
            rows.append(
                f"300,{start + timedelta(days=day):%Y%m%d},{','.join(map(str, readings))},A,,,20240601000000,"
            )
    return "\n".join([*rows, "900", ""])


def green_button(flows, first_second=1_715_583_600, step=3600, power_of_ten=0, service=0, uom=72, point="7"):
    """`flows` maps a flow direction to its values. The clock is US Pacific."""

    def entry(own, related, content):
        links = "".join(f'<link rel="related" href="{each}"/>' for each in related)
        return (
            f'<entry><link rel="self" href="{own}"/>{links}<title>12 Example Road</title><content>'
            f"{content}</content></entry>\n"
        )

    base = f"/UsagePoint/{point}"
    entries = [
        entry(
            base, [], f"<UsagePoint><ServiceCategory><kind>{service}</kind></ServiceCategory></UsagePoint>"
        ),
        entry(
            "/LocalTimeParameters/1",
            [],
            "<LocalTimeParameters><dstEndRule>B40E2000</dstEndRule><dstOffset>3600</dstOffset>"
            "<dstStartRule>360E2000</dstStartRule><tzOffset>-28800</tzOffset></LocalTimeParameters>",
        ),
    ]
    for flow, values in flows.items():
        readings = "".join(
            f"<IntervalReading><cost>5</cost><timePeriod><duration>{step}</duration><start>"
            f"{first_second + at * step}"
            f"</start></timePeriod><value>{value}</value></IntervalReading>\n"
            for at, value in enumerate(values)
        )
        kind = (
            f"<flowDirection>{flow}</flowDirection><powerOfTenMultiplier>"
            f"{power_of_ten}</powerOfTenMultiplier><uom>{uom}</uom>"
        )
        entries += [
            entry(
                f"{base}/MeterReading/{flow}/IntervalBlock/1",
                [],
                f"<IntervalBlock>{readings}</IntervalBlock>",
            ),
            entry(f"{base}/MeterReading/{flow}", [f"/ReadingType/{flow}"], "<MeterReading/>"),
            entry(f"/ReadingType/{flow}", [], f"<ReadingType>{kind}</ReadingType>"),
        ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<feed xmlns="http://www.w3.org/2005/Atom">'
        f"{''.join(entries)}</feed>"
    )


def pvwatts(watts):
    moments = (datetime(2001, 1, 1) + timedelta(hours=hour) for hour in range(len(watts)))
    rows = (
        f"{at.month},{at.day},{at.hour},12,{1.05 * each:.1f},{each}"
        for at, each in zip(moments, watts, strict=True)
    )
    preamble = (
        "PVWatts Hourly PV Performance Data\nRequested Location,12 Example Road W\nDC System Size (kW),4\n\n"
    )
    header = "Month,Day,Hour,Ambient Temperature (C),DC Array Output (W),AC System Output (W)"
    return preamble + "\n".join([header, *rows, f"Totals,,,1,2,{sum(watts)}"])


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(*sheets):
    import openpyxl

    book, packed = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(packed)
    return packed.getvalue()
