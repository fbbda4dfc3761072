import numpy as np
import pytest

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.site.resolve import resolve_site
from sizing.site.schema import Site
from tests.sizing.homes import series
from tests.sizing.meters.files import home, read, table


def warnings_of(site, whole_year=False, **datasets):
    record = resolve_site(Site(**site), Context(datasets), whole_year=whole_year)
    return {warning.code: warning for warning in record.warnings}


@pytest.mark.parametrize(("missing", "severity"), [(5, "note"), (60, "caution")])
def test_long_gaps_are_a_caution_only_when_they_are_much_of_the_record(missing, severity):
    load = {**series(np.ones(240)), "values": [1.0] * 50 + [None] * missing + [1.0] * (190 - missing)}
    warning = warnings_of({"load_kwh": load})["gaps_left_out"]
    assert (warning.severity, warning.params["intervals"]) == (severity, missing)
    assert f"{missing} readings, or {missing / 240:.1%} of the record" in warning.text


def test_a_completed_year_asks_only_for_what_was_not_given():
    site = {"load_kwh": series(np.ones(240))}
    warning = warnings_of(site, whole_year=True)["completed_year"]
    assert (warning.severity, warning.fields) == ("caution", ["site.latitude_deg", "site.monthly_load_kwh"])
    assert (warning.params["whole_days"], warning.params["days"]) == (10, 355)
    assert "Enter where the home is." in warning.text
    assert "_" not in warning.text
    placed = warnings_of(site | {"latitude_deg": 50}, whole_year=True)["completed_year"]
    assert placed.fields == ["site.monthly_load_kwh"]
    assert "where" not in placed.text


def test_an_estimate_names_the_fields_that_would_settle_it():
    warnings = warnings_of({"estimate": {"yearly_load_kwh": 4000, "peak_kw": 4, "latitude_deg": 50}})
    assert warnings["estimated_site"].fields == ["site.dataset_id"]
    assert warnings["default_yield"].fields == ["site.estimate.yearly_yield_kwh_per_kw"]


def test_a_datasets_warnings_keep_only_the_fields_that_a_site_has():
    dataset = read(table("time,load_kwh", "{s:%Y-%m-%dT%H:%M}Z,{0}", home()["load"] * 1000))
    warnings = warnings_of({"dataset_id": "home"}, home=dataset)
    assert (warnings["utc_clock"].fields, warnings["unlike_a_home"].fields) == (["site.timezone"], [])
    assert "utc_clock" not in warnings_of({"dataset_id": "home", "timezone": "Asia/Tokyo"}, home=dataset)


def test_an_error_keeps_its_text_and_figures_under_the_sites_path():
    with pytest.raises(InputError) as caught:
        warnings_of({"load_kwh": series([1, -2, 1])})
    error = caught.value
    assert (error.field, error.code, error.params["value"]) == ("site.load_kwh", "negative_reading", -2)
    assert error.text.startswith(f"The reading at {error.params['time']} is negative (-2).")
