"""Records to store, and ways to look at what a store holds."""

import json
import random

import pytest

from sizing.catalog import KINDS
from sizing.site.sample import sample_home
from workers.database import Caller
from workers.datasets import dataset_key
from workers.jobs import Submission
from workers.objects.parts import MARKER
from workers.objects.sweep import sweep_due

CALLER = Caller("", "local", 100, 10**9, 100, 0)
BULKY = random.Random(0).randbytes(20_000)
LARGE_RESULT = json.dumps(["é", BULKY.hex()], ensure_ascii=False)
HOME = sample_home()
on_a_folder = pytest.mark.parametrize("url", ["folder"], indirect=True)
on_s3 = pytest.mark.parametrize("url", ["s3"], indirect=True)


def objects(stores):
    """As the store itself lists them."""
    return {path for some in stores.database.objects.paths("") for path in some if not path.endswith(MARKER)}


def swept(stores):
    sweep_due(stores.database)
    return objects(stores)


def submit(stores, uses=(), caller=CALLER, kind="shortfall", request="{}"):
    return stores.jobs.create(Submission(kind, request, caller, None), "quick", list(uses), 100)


def finished(stores, uses=()):
    job_id = submit(stores, uses)
    assert stores.jobs.succeed(stores.jobs.claim(job_id), LARGE_RESULT, {"table": BULKY})
    return job_id


def simulation_of(stores, dataset_id):
    request = json.dumps({"site": {"dataset_id": dataset_id}, "battery": {"capacity_kwh": 5}})
    return submit(stores, [dataset_key(dataset_id)], kind="simulation", request=request)


def redis_bytes(stores):
    client = stores.database.redis
    return sum(client.memory_usage(key, 0) for key in client.scan_iter())


def simulation_of_the_sample(api):
    return api.post("/v1/jobs/simulation", json=KINDS["simulation"].example).raise_for_status().json()["id"]
