"""Read the one Redis URL for both redis-py and Celery's transport, which spell it differently."""

import re
from typing import Any
from urllib.parse import quote, unquote, urlencode, urlsplit

from redis.connection import parse_url

_FORMS = "write redis://[USER:PASSWORD@]HOST[:PORT][/DB], rediss://… or unix:///PATH[?db=DB]"
_BROKER_TLS_OPTIONS = ("ssl_cert_reqs", "ssl_ca_certs", "ssl_certfile", "ssl_keyfile", "ssl_check_hostname")


def url_parts(url: str) -> dict[str, Any]:
    """Raises a ValueError that quotes none of the URL, since a misplaced password could be any part."""
    try:
        parts: dict[str, Any] = dict(parse_url(url))  # type: ignore[no-untyped-call]
        split = urlsplit(url)
    except ValueError:
        raise ValueError(f"{_FORMS}, with any / ? # or @ in the password percent-encoded") from None
    if split.fragment or "@" in split.query.partition("=")[0]:
        raise ValueError("percent-encode any / ? # or @ in the password")
    if split.scheme == "unix" and (split.hostname or not split.path):
        raise ValueError("give the socket's whole path, as in unix:///run/redis.sock")
    if parts.get("db", 0) < 0 or (split.scheme != "unix" and not re.fullmatch(r"/?\d*/?", split.path)):
        raise ValueError(f"the database must be a number; {_FORMS}")
    return parts


def broker_url(url: str) -> str:
    parts = url_parts(url)
    user, password = (quote(parts.get(name, ""), safe="") for name in ("username", "password"))
    login, database = f"{user}:{password}@" if user or password else "", parts.get("db", 0)
    if url.startswith("unix:"):
        return f"redis+socket://{login}{quote(parts['path'])}?virtual_host={database}"
    host = parts.get("host", "localhost")
    address = f"{login}{f'[{host}]' if ':' in host else host}:{parts.get('port', 6379)}/{database}"
    if url.startswith("redis:"):
        return f"redis://{address}"
    given = {name: parts[name] for name in _BROKER_TLS_OPTIONS if name in parts}
    tls = {"ssl_cert_reqs": "required"} | given  # kombu's default checks nothing
    return f"rediss://{address}?{urlencode(tls)}"


def without_password(text: str, url: str | None) -> str:
    password = url_parts(url).get("password") if url else None
    if not password:
        return text
    for spelling in {
        password,
        quote(password, safe=""),
        unquote(password),
        urlsplit(url).password or password,
    }:
        text = text.replace(str(spelling), "***")
    return text
