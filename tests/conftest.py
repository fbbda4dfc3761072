import contextlib
import os
import threading
from pathlib import Path

import httpx
import pytest
import uvicorn
from hypothesis import HealthCheck, settings

from service.api.app import create_app
from service.settings import Settings
from storage_sizer.throwaway import free_port
from tests.servers import RedisServer, until

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """No test may reach a developer's own cloud account."""
    for name in [name for name in os.environ if name.upper().startswith(("AWS_", "SIZER_OBJECT_STORE"))]:
        del os.environ[name]


@pytest.fixture(scope="session")
def real_data():
    """The folder of measured data that is kept beside the checkout."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the measured data in ../shared/data is not here")
    return SHARED_DATA


@pytest.fixture(scope="session")
def sizer_settings():
    return {"concurrency": 1, "log_level": "DEBUG"}


@pytest.fixture
def http(sizer_service):
    """Plain HTTP to the one real service that the tests share."""
    with httpx.Client(base_url=sizer_service.url, timeout=120, trust_env=False) as client:
        yield client


@pytest.fixture(scope="session")
def _redis_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def empty_redis(_redis_server):
    """A real Redis with nothing in it, and no worker."""
    _redis_server.client.config_set("maxmemory", 0)
    _redis_server.client.flushall()
    return _redis_server


@pytest.fixture
def start_api(empty_redis):
    """Starts an API in this process, with the given settings, on a real Redis that has no worker."""
    with contextlib.ExitStack() as stack:

        def start(**settings):
            app, port = create_app(Settings(redis_url=empty_redis.url, **settings)), free_port()
            server = uvicorn.Server(
                uvicorn.Config(
                    app, port=port, log_config=None, access_log=False, ws="none", proxy_headers=False
                )
            )
            thread = threading.Thread(target=server.run)
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            until(lambda: server.started)
            client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False)
            return stack.enter_context(client)

        yield start
