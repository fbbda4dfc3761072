"""A quantity with two names means the same under each."""

import copy

import pytest

from service.api.app import create_app
from service.settings import Settings
from sizing.catalog import INLINE, KINDS
from sizing.core.schema import echo_inputs
from sizing.core.validation_messages import validated
from sizing.library import InputError, Workspace

QUOTES = [{"capacity_kwh": 5, "price": 3000}]
PRICE = "costs.per_kwh", "ageing.battery_cost_per_kwh"
PAIRS = [
    ("economics", "quotes", "products", QUOTES),
    ("shortfall", "hemisphere", "seasons", "south"),
    ("system", "costs.per_kwh", "costs.battery_per_kwh", 321),
    ("system", "costs.fixed", "costs.battery_fixed", 432),
    ("schedule", *PRICE, 123),
    ("pv-flexibility", *PRICE, [100, 200]),
    ("wind-firming", "battery.years", "battery.calendar_life_years", 7),
    ("wind-backtest", "battery.years", "battery.calendar_life_years", 7),
]
each_pair = pytest.mark.parametrize(("kind", "common", "released", "value"), PAIRS)
SCHEDULE = {"battery": {"capacity_kwh": 10}, "prices_per_kwh": [0.1, 0.5, 0.1, 0.2]}


def request_with(kind, values):
    example = SCHEDULE if kind == "schedule" else KINDS[kind].example
    request = {name: copy.deepcopy(part) for name, part in example.items() if name not in ("costs", "ageing")}
    for path, value in values.items():
        *parent, name = path.split(".")
        (request.setdefault(parent[0], {}) if parent else request)[name] = value
    return request


def parsed(kind, values):
    return validated((KINDS.get(kind) or INLINE[kind]).request, request_with(kind, values))


@each_pair
def test_inputs_hold_the_released_name_and_can_be_sent_again(kind, common, released, value):
    request = parsed(kind, {common: value})
    inputs = echo_inputs(request)
    assert inputs == echo_inputs(parsed(kind, {released: value})) != echo_inputs(parsed(kind, {}))
    top = released.partition(".")[0]
    assert echo_inputs(parsed(kind, {top: inputs[top]})) == inputs


@each_pair
def test_the_stored_request_keeps_the_callers_name(kind, common, released, value):
    for used, other in ((common, released), (released, common)):
        request = parsed(kind, {used: value})
        stored = request.model_dump_json(exclude_unset=True)
        assert f'"{used.split(".")[-1]}"' in stored
        assert f'"{other.split(".")[-1]}"' not in stored
        assert echo_inputs(type(request).model_validate_json(stored)) == echo_inputs(request)


@each_pair
def test_both_at_once_are_refused_by_name(kind, common, released, value):
    with pytest.raises(InputError) as refused:
        parsed(kind, {common: value, released: value})
    assert (refused.value.code, refused.value.field) == ("given_under_two_names", common)
    assert released.split(".")[-1] in refused.value.message


@each_pair
def test_a_bad_value_is_named_as_the_caller_wrote_it(kind, common, released, value):
    for name in (common, released):
        with pytest.raises(InputError) as refused:
            parsed(kind, {name: -1})
        assert refused.value.field == name


@pytest.mark.parametrize(("kind", "common", "released", "value"), [PAIRS[0], PAIRS[2], PAIRS[4]])
def test_the_result_is_the_same(kind, common, released, value):
    new, old = (Workspace().run(kind, request_with(kind, {name: value})) for name in (common, released))
    assert new == old


@pytest.mark.parametrize("name", ["quotes", "products"])
def test_a_jobs_own_errors_and_warnings_use_the_callers_name(name):
    request = {"site": {"dataset_id": "sample"}, name: [{"nameplate_kwh": 5, "price": 3000}]}
    with pytest.raises(InputError) as refused:
        Workspace().run("economics", request)
    assert refused.value.field == f"{name}.0.depth_of_discharge"
    result = Workspace().run("economics", request | {name: [{"capacity_kwh": 10, "price": 9}]})
    assert f"{name}.0.price" in [field for each in result["warnings"] for field in each["fields"]]


@pytest.mark.parametrize("name", ["hemisphere", "seasons"])
def test_an_errors_message_uses_the_callers_name(name):
    with pytest.raises(InputError) as refused:
        Workspace().run("shortfall", {"site": {"dataset_id": "sample"}, "months": [1], name: "south"})
    assert str(refused.value) == f"{name}: give months or {name}, not both"


@pytest.mark.parametrize("kind", ["schedule", "pv-flexibility"])
def test_ageing_needs_a_price_and_keeps_its_law(kind):
    with pytest.raises(InputError, match=r"costs\.per_kwh"):
        parsed(kind, {"ageing.exponent": 2})
    ageing = parsed(kind, {"ageing.exponent": 2, "costs.per_kwh": 50}).ageing
    assert (ageing.exponent, ageing.battery_cost_per_kwh) == (2, 50)


def test_a_generated_client_sends_no_default_under_a_released_name():
    components = create_app(Settings()).openapi()["components"]["schemas"]
    fields = [field for each in components.values() for field in each.get("properties", {}).values()]
    released = [field for field in fields if field.get("deprecated")]
    assert len(released) >= len(PAIRS)
    assert [field for field in released if field.get("default") is not None] == []
