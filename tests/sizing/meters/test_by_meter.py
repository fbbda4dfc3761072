"""Each meter's dataset must be the one that the `meter` option gives from the whole upload."""

import io
import zipfile

import numpy as np
import pytest

from sizing.core.errors import InputError
from sizing.meters import ReadOptions, by_meter, read_dataset
from sizing.meters.by_meter import MeterFiles

STAMPS = [f"2025-06-{day} {hour:02}:00" for day in (13, 14) for hour in range(24)]


def kwh(meter, step):
    return round(0.1 + meter / 100 + step / 1000, 3)


def long_table(names, is_interleaved=False, line_end="\n", first=0):
    places = [(meter, step) for meter in range(len(names)) for step in range(48)]
    places.sort(key=lambda place: place[::-1] if is_interleaved else place)
    rows = [f"{names[meter]},{STAMPS[step]},{kwh(first + meter, step)}" for meter, step in places]
    return line_end.join(["meter_id,timestamp,import_kwh", *rows, ""]).encode()


def nem12(names):
    lines = ["100,NEM12,202506150000,MDP,RETAILER"]
    for day in (0, 1):  # each meter comes twice
        for meter, name in enumerate(names):
            values = ",".join(str(kwh(meter, 24 * day + step // 2) / 2) for step in range(48))
            lines += [f"200,{name},E1,E1,E1,N1,M1,kWh,30,", f"300,202506{13 + day},{values},A,,,,"]
    return "\r\n".join([*lines, "900"]).encode()


def sections(names):
    lines = []
    for meter, name in enumerate(names):
        lines += [f"Meter,{name}", "timestamp,import_kwh"]
        lines += [f"{stamp},{kwh(meter, step)}" for step, stamp in enumerate(STAMPS)] + [""]
    return "\n".join(lines).encode()


def zipped(*contents):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return file.getvalue()


def read_each(*uploads, most_meters=100, **options):
    return dict(MeterFiles(uploads, ReadOptions(**options), most_meters).datasets())


THREE = ["A100", "B200", "C300"]
NUMBERS = ["4102000001", "4102000002", "4102000003"]
SIXTY = [f"M{number:03}" for number in range(60)]
UPLOADS = {
    "more than the reader lists": (SIXTY, long_table(SIXTY)),
    "interleaved": (THREE, long_table(THREE, is_interleaved=True, line_end="\r\n")),
    "old line ends": (THREE, long_table(THREE, line_end="\r")),
    "one name begins another": (["A", "A-1", "A-12"], long_table(["A", "A-1", "A-12"])),
    "numbers": (["1", "2", "3"], long_table(["1", "2", "3"])),
    "quoted": (["a,b", "c d"], long_table(['"a,b"', '"c d"'])),
    "utf-16": (THREE, long_table(THREE).decode().encode("utf-16")),
    "nem12": (THREE, nem12(THREE)),
    "sections": (NUMBERS, sections(NUMBERS)),
    "zip": (THREE, zipped(long_table(THREE[:2]), long_table(THREE[2:], first=2))),
    "only one": (["A100"], long_table(["A100"])),
}


@pytest.mark.parametrize("form", UPLOADS)
def test_each_meter_gets_its_own_readings(form):
    names, content = UPLOADS[form]
    datasets = read_each(content)
    assert list(datasets) == names
    for meter, name in enumerate(names):
        assert datasets[name].channels["import"].sum() == pytest.approx(
            sum(kwh(meter, at) for at in range(48))
        )
    for name in (names[0], names[-1]):
        whole = read_dataset(content, ReadOptions(meter=name))
        assert datasets[name].grid == whole.grid
        np.testing.assert_equal(datasets[name].channels, whole.channels)


@pytest.mark.parametrize("content", [long_table(SIXTY, True), nem12(SIXTY)], ids=["table", "nem12"])
def test_a_file_is_not_read_again_for_each_meter(content, monkeypatch):
    sizes = []

    def counting(uploads, options):
        sizes.append(len(uploads) if isinstance(uploads, bytes) else sum(map(len, uploads)))
        return read_dataset(uploads, options)

    monkeypatch.setattr(by_meter, "read_dataset", counting)
    assert len(read_each(content)) == 60
    assert sum(sizes) < 3 * len(content)


def test_a_bad_meter_fails_alone_with_its_line_in_the_whole_file():
    content = long_table(THREE).replace(b"C300,2025-06-14 05:00,", b"C300,2025-06-14 05:00,-9")
    content = content.replace(b"B200,2025-06-14 05:00,0.139", b"B200,2025-06-14 05:00,1e30")
    with pytest.raises(InputError) as alone:
        read_dataset(content, ReadOptions(meter="B200"))
    datasets = read_each(content)
    assert datasets["B200"].message == alone.value.message
    assert "line 79" in alone.value.message
    assert datasets["A100"].channels["import"].size == 48


UNNAMED = "\n".join(["timestamp,import_kwh", *(f"{stamp},0.5" for stamp in STAMPS)]).encode()


@pytest.mark.parametrize(
    ("uploads", "options", "code"),
    [
        ([UNNAMED], {}, "no_meter_named"),
        ([long_table(THREE), UNNAMED], {}, "no_meter_named"),
        ([b""], {}, "no_meter_named"),
        ([long_table(THREE)], {"meter": "A100"}, "meter_with_every_meter"),
        ([long_table(THREE)], {"most_meters": 2}, "upload_too_large"),
    ],
)
def test_what_cannot_be_shared_out_is_refused(uploads, options, code):
    with pytest.raises(InputError) as refused:
        read_each(*uploads, **options)
    assert refused.value.code == code


def test_prices_go_with_every_meter():
    prices = "\n".join(["timestamp,price", *(f"{stamp},0.25" for stamp in STAMPS)]).encode()
    assert [each.channels["price"].mean() for each in read_each(long_table(THREE), prices).values()] == [
        0.25
    ] * 3
