import json

import numpy as np
import pytest

from tests.sizing.meters.files import home, plain, read, refusal, table

HOME = home()
ROW = "{s:%Y-%m-%d %H:%M},{0},{1}"


def warning_of(dataset, code):
    return next(each for each in dataset.warnings if each.code == code)


def test_solar_at_night_is_a_caution_with_its_share():
    dataset = read(table("time,load_kwh,pv_kwh", ROW, HOME["load"], np.roll(HOME["pv"], 24)))
    warning = warning_of(dataset, "solar_at_night")
    assert (warning.severity, warning.fields) == ("caution", ["timezone", "columns"])
    assert warning.text.startswith(f"{warning.params['share']:.0%} of the solar output falls at night.")
    assert 0.5 < warning.params["share"] <= 1
    assert "of pv falls" in warning.message


def test_a_probably_wrong_unit_is_a_caution_and_hourly_steps_are_a_note():
    dataset = read(plain([500.0] * 47 + [900.0], step=60))
    warning = warning_of(dataset, "unlike_a_home")
    assert (warning.severity, warning.fields) == ("caution", ["unit", "columns"])
    assert warning.params["peak_kw"] == 900
    assert warning.text.startswith("The electricity use averages 508 kW and peaks at 900 kW")
    assert warning_of(dataset, "hourly_data").severity == "note"


def test_one_repeat_is_counted_in_the_singular():
    text = plain(HOME["load"])
    warning = warning_of(read(text + text.splitlines()[-1] + "\n"), "repeated_readings")
    assert warning.text.startswith("1 interval was given more than once")
    assert warning.params == {"intervals": 1, "differing": 0}


@pytest.mark.parametrize(
    ("content", "field", "code", "text"),
    [
        (b"%PDF-1.4", "file", "wrong_kind_of_file", "This is a PDF; upload the readings"),
        (plain(HOME["load"] * 20, "load"), "unit", "unit_needed", '"load" states no unit'),
        ("t,load_kwh\n03/04/2024 00:00,1\n03/04/2024 00:30,1\n", "date_order", "date_order_needed", "Line 2"),
        (plain([1, 1, -1, 1]), "file", "negative_reading", "Line 4: the electricity use is negative."),
    ],
    ids=["pdf", "unit", "date order", "negative"],
)
def test_a_refusal_has_a_code_and_a_text_with_no_option_in_it(content, field, code, text):
    error = refusal(content)
    assert (error.field, error.code) == (field, code)
    assert error.text.startswith(text)
    assert not set(error.text) & set("`_=")


def test_a_refusal_keeps_its_figures_when_it_names_one_of_several_files():
    error = refusal(plain(HOME["load"]), plain([1, 1, "{x}", 1, 1, 1], "pv_kwh"))
    assert (error.code, error.params["file"], error.params["line"]) == ("not_a_number", 2, 4)
    assert error.message.startswith('file 2, line 4: "{x}"')
    assert error.text.startswith('File 2: Line 4: "{x}"')


def test_a_refusal_of_json_counts_entries_in_both_sentences():
    entries = [{"time": f"2025-01-01T0{at}:00", "load_kwh": kwh} for at, kwh in enumerate([1, 1, -1, 1])]
    error = refusal(json.dumps(entries))
    assert (error.message[:8], error.text[:8], error.params["entry"]) == ("entry 3:", "Entry 3:", 3)
    assert "line" not in error.params
