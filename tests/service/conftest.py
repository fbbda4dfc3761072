import contextlib
import threading

import httpx
import pytest
import uvicorn

from service.app import create_app
from service.settings import Settings
from service.throwaway import free_port
from tests.servers import until


@pytest.fixture
def start_api(empty_redis):
    """Starts an API in this process, with the given settings, on a real Redis that has no worker."""
    with contextlib.ExitStack() as stack:

        def start(**settings):
            app, port = create_app(Settings(redis_url=empty_redis.url, **settings)), free_port()
            server = uvicorn.Server(
                uvicorn.Config(app, port=port, log_config=None, access_log=False, ws="none")
            )
            thread = threading.Thread(target=server.run)
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            until(lambda: server.started)
            client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False)
            return stack.enter_context(client)

        yield start
