import json
from pathlib import Path

import pytest

from service.api.app import create_app
from service.settings import Settings
from tests.compatibility.breaking import breaking_changes

COMMITTED = Path(__file__).parents[2] / "openapi" / "openapi.json"


def test_the_service_keeps_every_promise_of_the_committed_schema():
    assert breaking_changes(json.loads(COMMITTED.read_text()), create_app(Settings()).openapi()) == []


def changed(edit):
    schema = json.loads(COMMITTED.read_text())
    edit(schema["paths"], schema["components"]["schemas"])
    return breaking_changes(json.loads(COMMITTED.read_text()), schema)


@pytest.mark.parametrize(
    "edit",
    [
        lambda paths, _: paths["/v1/jobs/{job_id}"].pop("delete"),
        lambda paths, _: paths["/v1/datasets"]["post"]["parameters"].pop(),
        lambda _, models: models["Site"]["properties"].pop("pv_scale"),
        lambda _, models: models["Site"]["properties"]["pv_scale"].update(maximum=10),
        lambda _, models: models["Site"]["properties"]["pv_scale"].update(default=2),
        lambda _, models: models["ShortfallRequest"]["required"].append("battery"),
        lambda _, models: models["ShortfallRequest"]["properties"]["metric"]["enum"].pop(),
        lambda _, models: models["Size"]["properties"].pop("capacity_low_kwh"),
        lambda _, models: models["Size"]["properties"].update(service_level={"type": "string"}),
        lambda _, models: models["Size"]["properties"].update(
            service_level={"anyOf": [{"type": "number"}, {"type": "null"}]}
        ),
    ],
)
def test_a_breaking_change_is_caught(edit):
    assert changed(edit)


def test_additions_are_not_breaks():
    def add(paths, models):
        paths["/v1/new"] = paths["/healthz"]
        for name in ("Site", "Size"):
            models[name]["properties"]["new"] = {"type": "number"}

    assert changed(add) == []
