"""A simulation's warnings name the fields that settle them, and are cautions only where it matters."""

import pytest

from sizing.core.context import Context
from sizing.library import Workspace
from sizing.simulation.home import resolve_home
from sizing.simulation.schema import SimulationRequest
from sizing.simulation.warnings import change_warnings
from tests.sizing.homes import random_days, site_of

HOME = {"site": site_of(*random_days(0, 10)), "battery": {"capacity_kwh": 5}}
FLAT = {"import_per_kwh": 0.3, "export_per_kwh": 0.05}


def warnings_of(tariff, **more):
    result = Workspace().run("simulation", HOME | {"tariff": tariff} | more)
    return {each["code"]: each for each in result["warnings"]}


def evening(direction, per_kwh):
    return FLAT | {f"{direction}_windows": [{"start": "17:00", "end": "20:00", "per_kwh": per_kwh}]}


@pytest.mark.parametrize(
    ("direction", "per_kwh", "severity"),
    [
        ("import", 0.6, "caution"),
        ("export", 0.45, "caution"),
        ("import", 0.31, "note"),
        ("export", 0.06, "note"),
    ],
)
def test_self_consumption_says_which_prices_it_ignores(direction, per_kwh, severity):
    warning = warnings_of(evening(direction, per_kwh))["prices_ignored"]
    assert (warning["params"], warning["severity"]) == ({"made": "solar", "direction": direction}, severity)


def test_no_prices_are_ignored_if_flat_or_planned_for():
    assert "prices_ignored" not in warnings_of(FLAT)
    assert "prices_ignored" not in warnings_of(evening("export", 0.45), dispatch="predictive")


def test_giving_the_fields_of_a_default_price_settles_it():
    warning = warnings_of({})["default_tariff"]
    assert warning["params"]["import_per_kwh"] == 0.3
    given = {field.removeprefix("tariff."): 0.2 for field in warning["fields"]}
    assert "default_tariff" not in warnings_of(given)


def test_a_warning_of_the_first_terms_names_the_tariff():
    warning = warnings_of(FLAT | {"true_up_per_kwh": 0.02})["unused_input"]
    assert warning["fields"] == ["tariff.true_up_per_kwh", "tariff.metering"]


def test_a_warning_under_a_change_names_that_change_and_is_not_repeated():
    changes = [{"from_date": "2030-01-01", "true_up_per_kwh": 0.02}]
    tariff = FLAT | {"controlled_load": {"per_kwh": 0.1}, "start_date": "2026-01-01", "changes": changes}
    home = resolve_home(SimulationRequest(**HOME, tariff=tariff), Context())
    fields = {each.code: each.fields for each in change_warnings(home)}
    assert fields["unused_input"][0] == "tariff.changes.0.true_up_per_kwh"
    assert "controlled_load_not_billed" not in fields
    [read] = Workspace().run("tariffs/read", tariff)["warnings"]
    assert read["fields"][0] == "changes.0.true_up_per_kwh"
