"""Run one API process."""

import socket
from collections.abc import Callable

import uvicorn

from service.api.app import create_app
from service.settings import Settings
from workers.memory import settle_after_imports


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, on_ready: Callable[[], None]) -> None:
        super().__init__(config)
        self._on_ready = on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            self._on_ready()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Held answers (`Prefer: wait`) go out now, so that no caller is cut off without its job's id.
        self.config.app.state.backend.is_closing = True  # type: ignore[union-attr]
        await super().shutdown(sockets)


def run_api(settings: Settings, on_ready: Callable[[], None] = lambda: None) -> None:
    settings.check_exposure()
    config = uvicorn.Config(
        create_app(settings),
        host=settings.host,
        port=settings.port,
        proxy_headers=False,  # the app reads them, once it has seen who sent them
        timeout_graceful_shutdown=10,
        timeout_keep_alive=75,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
    )
    settle_after_imports()
    _Server(config, on_ready).run()
