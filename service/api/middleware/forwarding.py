"""Find a request's real sender behind a proxy. In private mode, refuse requests that other web pages send.

Private mode trusts whatever reaches loopback, which a page in the user's own browser can. It may post across
sites, which `Origin` shows, or point its own name at 127.0.0.1 (DNS rebinding), which `Host` shows.
"""

import ipaddress
import logging
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from service.api.problems import problem
from service.settings import Settings, is_loopback
from sizing.core.messages import failure

_PROBES = ("/healthz", "/readyz")
_PROXY_HEADERS = ("x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip", "forwarded")
logger = logging.getLogger(__name__)


class Forwarding:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._settings = settings
        self._behind_proxies = ProxyHeadersMiddleware(app, settings.trusted_proxies)  # type: ignore[arg-type]
        self._allowed_names = {_name_and_port(host)[0] or host for host in settings.allowed_hosts}
        self._cors_names = {_name_and_port(origin)[0] for origin in settings.cors_origins} - {""}
        self._has_named_untrusted_proxy = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"] not in _PROBES:
            headers = Headers(scope=scope)
            if not self._settings.is_private_loopback:
                self._name_untrusted_proxy(scope, headers)
            elif cause := self._refuse_host(scope, headers) or self._refuse_origin(headers):
                refused = failure(
                    "address_not_allowed",
                    "{cause}",
                    text="This service is private, and does not answer from this address.",
                    cause=cause,
                )
                return await problem(403, refused)(scope, receive, send)
        return await self._behind_proxies(scope, receive, send)  # type: ignore[arg-type]

    def _is_from_trusted_proxy(self, scope: Scope) -> bool:
        return bool(scope.get("client")) and scope["client"][0] in self._behind_proxies.trusted_hosts

    def _name_untrusted_proxy(self, scope: Scope, headers: Headers) -> None:
        if self._has_named_untrusted_proxy or not self._settings.public or "x-forwarded-for" not in headers:
            return
        if scope.get("client") and not self._is_from_trusted_proxy(scope):
            self._has_named_untrusted_proxy = True
            logger.warning(
                "X-Forwarded-For from %s is ignored, so its anonymous callers count as one; "
                "if that is your proxy, add it to SIZER_TRUSTED_PROXIES",
                scope["client"][0],
            )

    def _is_allowed(self, name: str) -> bool:
        is_local = is_loopback(name) or name.endswith(".localhost")
        return is_local or name in self._allowed_names

    def _refuse_host(self, scope: Scope, headers: Headers) -> str | None:
        name, port = _name_and_port(headers.get("host", "localhost"))
        if (
            self._is_allowed(name)
            or _is_address(name)
            or name in self._cors_names
            or "*" in self._allowed_names
        ):
            return None
        # A rebound page is on loopback too, and can add a proxy's headers. But its Host has our own port.
        is_forwarded = self._is_from_trusted_proxy(scope) and any(each in headers for each in _PROXY_HEADERS)
        if is_forwarded and (port or 80) != scope["server"][1]:
            return None
        return (
            "This service is private, and answers only to loopback names such as localhost. "
            "To call it by this name, add the name to SIZER_ALLOWED_HOSTS."
        )

    def _refuse_origin(self, headers: Headers) -> str | None:
        origin, allowed = headers.get("origin"), self._settings.cors_origins
        if (
            origin is None
            or origin in allowed
            or "*" in allowed
            or headers.get("sec-fetch-site") == "same-origin"
        ):
            return None
        name = _name_and_port(origin)[0]
        own_names = [_name_and_port(headers.get(each, ""))[0] for each in ("host", "x-forwarded-host")]
        if name and (self._is_allowed(name) or name in own_names):
            return None
        return (
            "This service is private, and refuses requests from other sites' pages. "
            "To allow this one, add its origin to SIZER_CORS_ORIGINS."
        )


def _name_and_port(host_or_origin: str) -> tuple[str, int | None]:
    try:
        parts = urlsplit(host_or_origin if "://" in host_or_origin else f"//{host_or_origin}")
        return (parts.hostname or "").removesuffix("."), parts.port
    except ValueError:
        return "", None


def _is_address(name: str) -> bool:
    """DNS rebinding needs a host name, so a bare IP address is safe."""
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
