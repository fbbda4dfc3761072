"""An API and a real Redis with no worker: the test is the worker, so it decides when each item runs."""

from contextlib import ExitStack, closing

import pytest

from tests.service.batches.bench import Bench
from workers.batches.items import forget_parts
from workers.database import Database
from workers.settings import WorkerSettings


@pytest.fixture
def start_bench(start_api, empty_redis, tmp_path):
    with ExitStack() as stack:

        def start(**settings):
            settings = {"object_store_url": (tmp_path / "objects").as_uri()} | settings
            (tmp_path / "objects").mkdir(exist_ok=True)
            own = {name: value for name, value in settings.items() if name in WorkerSettings.model_fields}
            database = stack.enter_context(
                closing(Database(WorkerSettings(redis_url=empty_redis.url, **own)))
            )
            return Bench(start_api(**settings), database)

        yield start
    forget_parts()


@pytest.fixture
def bench(start_bench):
    return start_bench()
