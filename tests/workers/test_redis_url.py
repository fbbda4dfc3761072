"""Celery's transport must reach the server, database and user that redis-py does."""

import pytest
from kombu import Connection
from redis.connection import parse_url

from workers.redis_url import broker_url, url_parts


@pytest.mark.parametrize(
    "url",
    [
        "redis://host",
        "redis://host?db=2",
        "redis://host:7000/1?db=2&socket_keepalive=true",
        "redis://ann:p%40ss%2Fw%3Frd@[::1]:7000/3",
        "redis://host?password=p%26w&username=ann",
        "rediss://:pw@host/4?ssl_ca_certs=/etc/ca.pem",
        "unix:///run/redis.sock?db=5&password=pw",
        "unix://ann:pw@/run/my%20redis.sock",
    ],
)
def test_both_clients_read_a_url_alike(url):
    connection, wanted = Connection(broker_url(url)), parse_url(url)
    channel = object.__new__(connection.transport.Channel)  # a real one would connect
    channel.connection = connection.transport
    found = channel._connparams()
    for name in ("host", "path", "username", "password", "ssl_ca_certs"):
        assert (found.get(name) or None) == wanted.get(name), name
    assert (found["db"], found.get("port", 6379)) == (wanted.get("db", 0), wanted.get("port", 6379))
    assert bool(found.get("ssl_cert_reqs")) == url.startswith("rediss")


@pytest.mark.parametrize(
    "url",
    [
        "http://secret",
        "redis://:secret/x@h",
        "redis://:1/secret@h",
        "redis://h/secret",
        "redis://h?db=secret",
        "unix://secret",
    ],
)
def test_a_url_that_cannot_be_read_is_not_quoted(url):
    with pytest.raises(ValueError, match="://") as refusal:
        url_parts(url)
    assert "secret" not in str(refusal.value)
