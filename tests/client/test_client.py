"""When the client retries. A scripted transport stands in for a flaky network."""

import httpx
import pytest

from storage_sizer import Client, JobFailedError, ServiceError

QUEUED = {"id": "a", "status": "queued", "progress": 0, "result": None, "error": None}


def scripted(*outcomes, retry_seconds=30):
    sent, script = [], iter(outcomes)

    def answer(request):
        sent.append(request)
        outcome = next(script)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    client = Client(retry_seconds=retry_seconds)
    client._http = httpx.Client(base_url="http://127.0.0.1", transport=httpx.MockTransport(answer))
    return client, sent


def test_a_submission_is_retried_under_one_idempotency_key():
    busy = httpx.Response(503, headers={"Retry-After": "0"})
    client, sent = scripted(httpx.ReadTimeout("lost"), busy, httpx.Response(202, json=QUEUED))
    assert client.submit("shortfall", {})["id"] == "a"
    assert len(sent) == 3
    assert len({request.headers["Idempotency-Key"] for request in sent}) == 1


def test_an_upload_is_retried_under_one_idempotency_key():
    client, sent = scripted(
        httpx.ConnectError("refused"), httpx.ReadTimeout("lost"), httpx.Response(201, json={})
    )
    client.upload(b"x")
    assert len(sent) == 3
    assert len({request.headers["Idempotency-Key"] for request in sent}) == 1


def test_bad_input_is_not_retried_and_keeps_its_fields():
    errors = [{"field": "site", "message": "required"}]
    client, _ = scripted(httpx.Response(422, json={"detail": "site: required", "errors": errors}))
    with pytest.raises(ServiceError) as refusal:
        client.submit("shortfall", {})
    assert (refusal.value.status, refusal.value.errors) == (422, errors)


def test_a_wait_longer_than_the_retry_budget_is_not_taken():
    client, _ = scripted(httpx.Response(429, headers={"Retry-After": "3600"}, text="<html>"))
    with pytest.raises(ServiceError, match="429"):
        client.job("a")


def test_a_failed_job_raises_with_its_message():
    failed = QUEUED | {"status": "failed", "error": {"code": "time_limit", "message": "too long"}}
    client, _ = scripted(httpx.Response(202, json=QUEUED), httpx.Response(200, json=failed))
    with pytest.raises(JobFailedError, match="too long"):
        client.run("shortfall", {})


def test_a_run_that_times_out_cancels_its_job():
    client, sent = scripted(*(httpx.Response(200, json=QUEUED) for _ in range(3)))
    with pytest.raises(TimeoutError):
        client.run("shortfall", {}, timeout_seconds=0)
    assert sent[-1].method == "DELETE"
