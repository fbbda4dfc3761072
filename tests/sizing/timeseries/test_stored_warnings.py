from dataclasses import replace

from sizing.core.records import pack, unpack
from sizing.site.sample import sample_home
from sizing.timeseries.dataset import FORMAT_VERSION, Dataset


def test_warnings_stored_with_only_a_message_open_with_a_text_and_a_severity():
    stored = [
        {"code": "utc_clock", "message": "The stamps are in UTC. Give `timezone`."},
        {"code": "hourly_data", "message": "Hourly readings hide short peaks."},
    ]
    _, fields, channels = unpack(sample_home().to_bytes(), FORMAT_VERSION)
    utc, hourly = Dataset.from_bytes(pack(2, fields | {"warnings": stored}, channels)).warnings
    assert [utc.message, hourly.message] == [each["message"] for each in stored]
    assert (utc.severity, utc.fields, "`" in utc.text) == ("caution", ["timezone"], False)
    assert (hourly.severity, hourly.text) == ("note", hourly.message)


def test_a_warning_stored_now_opens_as_it_was():
    dataset = sample_home()
    warning = dataset.warnings[0].model_copy(update={"severity": "note", "params": {"days": 3}})
    assert Dataset.from_bytes(replace(dataset, warnings=[warning]).to_bytes()).warnings == [warning]
