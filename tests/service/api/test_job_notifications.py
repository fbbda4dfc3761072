import threading

from service.api.routes import waiting
from tests.servers import until


def test_a_held_answer_is_woken_by_the_end_of_its_job(start_api, empty_redis, monkeypatch):
    monkeypatch.setattr(waiting, "_RECHECK_SECONDS", 3600)  # so that only the announcement can wake it
    api = start_api(max_wait_seconds=3600)
    until(empty_redis.client.pubsub_channels)
    address = api.post("/v1/jobs/shortfall", json={"site": {"dataset_id": "sample"}}).headers["Location"]
    canceller = threading.Timer(0.2, api.delete, [address])
    canceller.start()
    assert api.get(address, headers={"Prefer": "wait=3600"}).json()["status"] == "cancelled"
    canceller.join()
