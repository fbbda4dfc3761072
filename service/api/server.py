"""Run one API process."""

import socket

import uvicorn

from service.api.app import create_app
from service.settings import Settings
from workers.logs import configure_logging
from workers.memory import settle_after_imports


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Held answers (`Prefer: wait`) go out now, so that no caller is cut off without its job's id.
        self.config.app.state.backend.is_closing = True  # type: ignore[union-attr]
        await super().shutdown(sockets)


def run_api(settings: Settings) -> None:
    settings.check_exposure()
    configure_logging(settings.log_level)
    config = uvicorn.Config(
        create_app(settings),
        host=settings.host,
        port=settings.port,
        forwarded_allow_ips=settings.trusted_proxies,
        timeout_graceful_shutdown=10,
        timeout_keep_alive=75,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
    )
    settle_after_imports()
    _Server(config).run()
