"""Every error has a code, a text and its figures."""

import json
from datetime import UTC, datetime

from service.api.job_views import job_json
from sizing.core.messages import refusal
from workers.jobs import Job, error_json

JOB = {"site": {"dataset_id": "sample"}}


def test_a_limit_is_given_by_name_and_size(start_api):
    api = start_api(max_unfinished_jobs=1, max_json_bytes=2000)
    assert api.post("/v1/jobs/shortfall", json=JOB).status_code == 202
    for body, status, code, name, limit in [
        (JOB, 429, "too_many_jobs", "max_unfinished_jobs", 1),
        (JOB | {"months": [1] * 2000}, 413, "body_too_large", "max_json_bytes", 2000),
    ]:
        problem = api.post("/v1/jobs/shortfall", json=body).json()
        assert (problem["status"], problem["code"]) == (status, code)
        assert (problem["params"]["limit_name"], problem["params"]["limit"]) == (name, limit)


def test_what_is_missing_has_a_code(start_api):
    api = start_api()
    assert api.get(f"/v1/jobs/{'0' * 32}").json()["code"] == "not_found"
    assert api.get("/v1/nothing").json()["code"] == "no_such_route"
    expired = api.post("/v1/jobs/shortfall", json={"site": {"dataset_id": "0" * 32}})
    assert expired.json()["code"] == "dataset_not_found"


def shown_error(stored):
    now = datetime.now(UTC)
    job = Job("0" * 32, "shortfall", "failed", 0, 1, now, now, now, None, None, stored.encode(), None)
    return json.loads(job_json(job))["error"]


def test_a_job_that_failed_on_its_input_names_the_field():
    error = refusal("site", "few_days", "it has {days} days", text="There are too few days.", days=3)
    assert shown_error(error_json(error)) == {
        "code": "invalid_input",
        "message": "site: it has 3 days",
        "text": "There are too few days.",
        "params": {"days": 3},
        "field": "site",
        "cause": "few_days",
    }


def test_an_error_stored_with_only_a_message_opens():
    shown = shown_error('{"code": "time_limit", "message": "Too slow."}')
    assert (shown["text"], shown["params"]) == ("Too slow.", {})
