import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from anyio.from_thread import start_blocking_portal

from service.api.app import create_app
from service.api.routes import newsvendor as routes
from service.settings import Settings
from tests.sizing.newsvendor.problems import LOSSLESS, PAPER, changed, empirical, uniform
from tests.sizing.newsvendor.sites import site_problem, square_days
from workers.database import new_id
from workers.datasets import DatasetStore

ROOT = Path(__file__).parents[2]
ROUTE, SWEEP = "/v1/newsvendor", "/v1/newsvendor/sensitivity"
STORED_SITE = {"site": {"dataset_id": new_id()}, "battery": PAPER["battery"], "prices": PAPER["prices"]}


@pytest.mark.parametrize(
    ("path", "names"), [(ROUTE, ["newsvendor", "newsvendor-site"]), (SWEEP, ["newsvendor-sensitivity"])]
)
def test_the_examples_are_those_of_the_schema_and_work(http, path, names):
    examples = [json.loads((ROOT / "examples" / f"{name}.json").read_text()) for name in names]
    body = http.get("/openapi.json").json()["paths"][path]["post"]["requestBody"]
    assert body["content"]["application/json"]["schema"]["examples"] == examples
    for example in examples:
        result = http.post(path, json=example).raise_for_status().json()
        assert http.post(path, json=result["inputs"]).json() == result


def test_the_manuals_example_gives_the_answer_it_quotes(http):
    page = (ROOT / "docs" / "newsvendor.md").read_text()
    request = json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])
    assert http.post(ROUTE, json=request).json()["summary"] in page


def test_the_papers_example_by_both_methods(http):
    exact, published = (http.post(ROUTE, json=PAPER | {"method": m}).json() for m in ("exact", "published"))
    assert (exact["charge_kwh"], exact["expected_cost"]) == pytest.approx((0, 684.47))
    assert (published["charge_kwh"], published["expected_cost"]) == pytest.approx(
        (1003.67, 1271.5), abs=0.005
    )


def test_an_uploaded_site(http):
    load, pv = (each.ravel() for each in square_days([10, 10, 10], [6, 6, 6]))
    rows = [f"2025-06-0{1 + hour // 24} {hour % 24:02}:00,{load[hour]},{pv[hour]}" for hour in range(72)]
    upload = http.post("/v1/datasets", content="\n".join(["timestamp,load_kwh,pv_kwh", *rows]))
    request = {"site": {"dataset_id": upload.json()["id"]}} | {k: LOSSLESS[k] for k in ("battery", "prices")}
    result = http.post(ROUTE, json=request).json()
    assert (result["charge_kwh"], result["days"]["days_used"]) == (6, 3)
    assert len(http.post(SWEEP, json=request).json()["sweeps"]) == 10


def with_demand(law):
    return changed(PAPER, charge_period={"demand_kwh": law})


DEMAND = "charge_period.demand_kwh"


@pytest.mark.parametrize("path", [ROUTE, SWEEP])
@pytest.mark.parametrize(
    ("body", "field", "remedy"),
    [
        (changed(PAPER, battery={"charge_efficiency": 90}), "battery.charge_efficiency", "0.95"),
        (
            changed(PAPER, battery={"fade_per_cycle": 0.01, "cycles_done": 900}),
            "battery.cycles_done",
            "0.0001",
        ),
        (
            changed(PAPER, battery={"cycles_done": 9, "end_of_life_cycles": 3}),
            "battery.end_of_life_cycles",
            "new",
        ),
        (PAPER | {"battery": {}}, "battery.nominal_capacity_kwh", "capacity_cost_per_kwh_day"),
        (
            changed(PAPER, prices={"import_per_kwh": -1}),
            "prices.import_per_kwh",
            "greater than or equal to 0",
        ),
        (changed(PAPER, charge_period={"hours": 0}), "charge_period.hours", "greater than 0"),
        (PAPER | {"discharge_period": None}, "discharge_period", "or a site"),
        (PAPER | {"site": {"dataset_id": "sample"}}, "site", "not both"),
        (STORED_SITE, "site.dataset_id", "upload it again"),
        (with_demand(5), DEMAND, "constant"),
        (with_demand({"kind": "weibull"}), DEMAND, "lognormal"),
        (with_demand({"kind": []}), DEMAND, "lognormal"),
        (with_demand(uniform(5, 4)), f"{DEMAND}.high", "at least 5"),
        (with_demand(uniform(0, float("nan"))), f"{DEMAND}.high", "finite"),
        (with_demand({"kind": "triangular", "low": 1, "mode": 4, "high": 3}), f"{DEMAND}.high", "at least 4"),
        (with_demand({"kind": "normal", "mean": 5}), f"{DEMAND}.std", "add it"),
        (with_demand({"kind": "gamma", "mean": 5, "std": 51}), f"{DEMAND}.std", "10 times"),
        (with_demand(empirical(1, -2)), f"{DEMAND}.values.1", "greater than or equal to 0"),
        (with_demand(empirical(*range(5001))), f"{DEMAND}.values", "at most 5000"),
    ],
)
def test_bad_input_names_the_field_and_the_remedy(http, path, body, field, remedy):
    response = http.post(path, content=json.dumps(body), headers={"Content-Type": "application/json"})
    assert response.status_code == 422
    (error,) = response.json()["errors"]
    assert error["field"] == field
    assert remedy in error["message"]


@pytest.fixture
def lone_api(tmp_path):
    """The API with no worker and no Redis."""
    app = create_app(Settings(redis_url=f"unix://{tmp_path}/none.sock"))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1")
    with start_blocking_portal() as loop, loop.wrap_async_context_manager(app.router.lifespan_context(app)):
        yield SimpleNamespace(post=lambda path, json: loop.call(lambda: client.post(path, json=json)))


def test_only_a_stored_dataset_needs_redis_and_nothing_needs_a_worker(lone_api):
    inline_site = site_problem(*square_days([5, 6], [4, 3]))
    for path in (ROUTE, SWEEP):
        for body in (PAPER, inline_site, STORED_SITE | {"site": {"dataset_id": "sample"}}):
            assert lone_api.post(path, json=body).status_code == 200
        assert lone_api.post(path, json=STORED_SITE).status_code == 503


@pytest.mark.parametrize(
    ("owner", "name", "path", "body", "callers", "status"),
    [
        (routes, "solve_newsvendor", ROUTE, PAPER, 1, 200),
        (routes, "sweep_newsvendor", SWEEP, PAPER, 1, 200),
        (DatasetStore, "unpacked_bytes", ROUTE, STORED_SITE, 20, 503),
    ],
)
def test_stalled_work_holds_up_no_other_request(
    lone_api, monkeypatch, owner, name, path, body, callers, status
):
    all_inside, release, real = threading.Barrier(callers + 1), threading.Event(), getattr(owner, name)

    def stalled(*arguments):
        all_inside.wait(30)
        assert release.wait(30)
        return real(*arguments)

    monkeypatch.setattr(owner, name, stalled)
    with ThreadPoolExecutor(callers) as pool:
        held = [pool.submit(lone_api.post, path, json=body) for _ in range(callers)]
        all_inside.wait(30)
        assert lone_api.post(SWEEP if path == ROUTE else ROUTE, json=PAPER).status_code == 200
        release.set()
        assert {each.result().status_code for each in held} == {status}
