"""A real Redis, with both a folder and a real S3 server."""

import contextlib
import uuid
from types import SimpleNamespace

import pytest

from tests.object_stores import WEED, S3Server
from workers.database import Database
from workers.datasets import DatasetStore
from workers.jobs import JobStore
from workers.objects.parts import PartStore
from workers.settings import WorkerSettings


@pytest.fixture(scope="module")
def _s3_server(tmp_path_factory):
    with S3Server(tmp_path_factory.mktemp("s3")) if WEED else contextlib.nullcontext() as server:
        yield server


@pytest.fixture
def s3(_s3_server):
    if _s3_server is None:
        pytest.skip("SeaweedFS's `weed` is not on PATH")
    return _s3_server.wait_until_ready()


@pytest.fixture(params=["folder", "s3"])
def url(request, tmp_path):
    if request.param == "folder":
        return (tmp_path / "objects").as_uri()
    return request.getfixturevalue("s3").url(f"tests/{uuid.uuid4().hex}")


@pytest.fixture
def connect(empty_redis):
    with contextlib.ExitStack() as stack:

        def stores(url, **settings):
            database = Database(WorkerSettings(redis_url=empty_redis.url, object_store_url=url, **settings))
            stack.callback(database.close)
            return SimpleNamespace(
                database=database,
                jobs=JobStore(database),
                datasets=DatasetStore(database),
                parts=PartStore(database),
            )

        yield stores


@pytest.fixture
def stores(connect, url):
    return connect(url)
