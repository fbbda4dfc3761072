from service.api.keys import hash_key
from workers.batches.store import BatchStore
from workers.jobs import JobStore
from workers.runner import run_claimed, run_job

KEYS = {"api_keys": [f"{name}:{hash_key(name)}" for name in ("ann", "bob", "cy")]}
TWO_DAYS = {"start": "2025-06-01T00:00", "interval_minutes": 60}
SHARED = {
    "site": {
        "load_kwh": TWO_DAYS | {"values": [0.5] * 48},
        "pv_kwh": TWO_DAYS | {"values": ([0] * 9 + [2.125] * 6 + [0] * 9) * 2},
    },
    "tariff": {"import_per_kwh": 0.3, "export_per_kwh": 0.05},
    "battery": {"capacity_kwh": 1, "power_kw": 5},
}
ON_DATASET = {"site": {"load_kwh": None, "pv_kwh": None}}


def sized(*capacities_kwh):
    return [{"name": f"{kwh} kWh", "request": {"battery": {"capacity_kwh": kwh}}} for kwh in capacities_kwh]


def on_dataset(dataset_id):
    return {"name": "home", "request": {"site": {"load_kwh": None, "pv_kwh": None, "dataset_id": dataset_id}}}


def as_caller(name):
    return {"X-API-Key": name} if name else {}


class Bench:
    def __init__(self, http, database):
        self.http, self.database = http, database
        self.batches, self.jobs, self.redis = BatchStore(database), JobStore(database), database.redis

    def post(self, items, caller=None, headers=None, **changes):
        body = {"kind": "simulation", "request": SHARED, "items": items} | changes
        return self.http.post("/v1/batches", json=body, headers=as_caller(caller) | (headers or {}))

    def submit(self, items, caller=None, **changes):
        answer = self.post(items, caller, **changes)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def upload(self, load_kwh=0.5, caller=None):
        rows = (
            f"2025-06-0{1 + hour // 24} {hour % 24:02}:00,{load_kwh},{hour % 24 // 12}" for hour in range(48)
        )
        table = "timestamp,load_kwh,pv_kwh\n" + "\n".join(rows)
        return self.http.post("/v1/datasets", content=table, headers=as_caller(caller)).json()["id"]

    def take(self):
        return self.batches.take(["sizer:no-such-queue"])

    def run(self, claim):
        run_claimed(self.database, claim, lambda: False, lambda: None)

    def work(self, count=10_000):
        while count and (claim := self.take()):
            self.run(claim)
            count -= 1

    def single(self, request, kind="simulation"):
        job_id = self.http.post(f"/v1/jobs/{kind}", json=request).json()["id"]
        run_job(self.database, job_id, lambda: False)
        return self.http.get(f"/v1/jobs/{job_id}").json()

    def state(self, batch_id, caller=None):
        return self.http.get(f"/v1/batches/{batch_id}", headers=as_caller(caller)).json()

    def counts(self, batch_id, caller=None):
        """Those that are not zero. The batch's own counters must agree with its items' records."""
        counts = self.state(batch_id, caller)["counts"]
        assert counts == self.results(batch_id, caller)["counts"]
        return {name: count for name, count in counts.items() if count and name != "total"}

    def results(self, batch_id, caller=None, **query):
        answer = self.http.get(f"/v1/batches/{batch_id}/results", params=query, headers=as_caller(caller))
        assert answer.status_code == 200, answer.text
        return answer.json()

    def rows(self, batch_id, caller=None, **query):
        return self.results(batch_id, caller, **query)["rows"]

    def stored_bytes(self, account="local"):
        return int(self.redis.get(f"sizer:account:{account}:bytes") or 0)
