import json
from pathlib import Path

import pytest

from sizing.catalog import KINDS

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    return json.loads((EXAMPLES / f"{name}.json").read_text())


def finished(client, kind, body):
    job = client.wait(client.submit(kind, body)["id"])
    assert job["status"] == "succeeded", job["error"]
    assert KINDS[kind].chart(KINDS[kind].result(**job["result"])).lines
    return job


@pytest.mark.parametrize(
    ("name", "path"),
    [
        *((kind, f"/v1/jobs/{kind}") for kind in ("market-fit", "procurement", "procurement-backtest")),
        *((f"procurement-{ask}", f"/v1/jobs/{{job_id}}/policy/{ask}") for ask in ("decision", "commitment")),
    ],
)
def test_the_example_files_are_those_of_the_schema(http, name, path):
    body = http.get("/openapi.json").json()["paths"][path]["post"]["requestBody"]
    assert body["content"]["application/json"]["schema"]["examples"] == [example(name)]


def test_the_policy_routes_answer_their_examples(http, sizer_client):
    job = finished(sizer_client, "procurement", example("procurement"))
    policy = f"/v1/jobs/{job['id']}/policy"
    decision = http.post(f"{policy}/decision", json=example("procurement-decision")).json()
    assert (decision["run"], decision["reason"]) == (False, "above_threshold")
    commitment = http.post(f"{policy}/commitment", json=example("procurement-commitment")).json()
    assert (commitment["status"], commitment["run"][1], commitment["run"][9]) == ("optimal", True, False)
    curve = http.get(f"{policy}/marginal-values", params={"points": 7}).json()
    assert curve["expected_cost"][1] == pytest.approx(job["result"]["expected_cost"], rel=1e-6)
    contours = http.get(f"{policy}/thresholds", params={"contour_per_mwh": [80, 120.5], "price": 1}).json()
    assert [contour["threshold_per_mwh"] for contour in contours["contours"]] == [80, 120.5]
    assert (len(contours["threshold_per_mwh"]), contours["state"]["price"]) == (30, 1)
    for query, field in (({"day": 31}, "day"), ({"reservoir": 2}, "reservoir"), ({"dya": 1}, "dya")):
        refusal = http.get(f"{policy}/marginal-values", params=query)
        assert (refusal.status_code, refusal.json()["errors"][0]["field"]) == (422, field)
    assert http.get(f"/v1/jobs/{job['id']}/market").status_code == 404


def test_a_fit_is_planned_on_by_its_id(http, sizer_client):
    fit = finished(sizer_client, "market-fit", example("market-fit"))
    day = http.get(f"/v1/jobs/{fit['id']}/market").json()
    curves = day["duration_curves"][fit["result"]["initial_state"]["reservoir"]]
    assert curves == fit["result"]["prices"]["first_day_curves_per_mwh"]
    plan = finished(
        sizer_client, "procurement", example("procurement") | {"market": {"market_fit_id": fit["id"]}}
    )
    assert plan["result"]["first_day"] == day["date"] == "2026-01-01"
    asked = {"stock_tonnes": 100, "price_per_mwh": 1, "demand_mw": 1000}
    decision = http.post(f"/v1/jobs/{plan['id']}/policy/decision", json=asked).json()
    assert decision["threshold_per_mwh"] == pytest.approx(plan["result"]["threshold_per_mwh"], rel=1e-6)
    assert http.post(f"/v1/jobs/{fit['id']}/policy/decision", json=asked).status_code == 404


def test_the_backtest_example_beats_running_flat_out(sizer_client):
    result = finished(sizer_client, "procurement-backtest", example("procurement-backtest"))["result"]
    assert result["hindsight"]["cost"] < result["policy"]["cost"] < result["flat_out"]["cost"]


@pytest.mark.parametrize(
    ("part", "change", "field"),
    [
        ("market", {"price_transition": [[0.8, 0.2], [0.3, 0.6]]}, "market.price_transition.1"),
        ("plant", {"tonnes_per_day": 0.001}, "plant.max_stock_tonnes"),
    ],
)
def test_a_bad_row_or_too_many_states_gets_422_and_no_job(http, part, change, field):
    body = example("procurement")
    refusal = http.post("/v1/jobs/procurement", json=body | {part: body[part] | change})
    assert (refusal.status_code, refusal.json()["errors"][0]["field"]) == (422, field)
