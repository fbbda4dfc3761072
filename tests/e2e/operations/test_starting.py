"""A service that can never work stops at once, and says why without printing a password."""

import os
import socketserver
import subprocess
import sys
import threading

import pytest

from storage_sizer.throwaway import free_port
from tests.e2e.operations.commands import assert_fails, sizer
from workers.redis_faults import UnusableRedisError, check_server

BROKEN_WORKER = """
import service.cli.operate, service.cli, workers.main
service.cli.operate.preload = lambda: None
def refuse(lane, settings, on_ready):
    raise ValueError(f"cannot use {settings.redis_url}")
workers.main.run_worker = refuse
service.cli.app()
"""


@pytest.mark.parametrize(
    ("command", "old", "new", "words"),
    [
        ("serve", "a-test-password", "a-test-mistake", "user name or password"),
        ("api", "/0", "/99", "DB index"),
        ("worker", "/0", "/0?colour=red", "colour"),
        ("worker", "a-test-password", "a-test-pass/word", "percent-encoded"),
    ],
)
def test_a_wrong_redis_url_is_refused(empty_redis, command, old, new, words):
    outcome = sizer(command, redis_url=empty_redis.url.replace(old, new), port=free_port())
    assert_fails(outcome, words)
    assert "a-test-" not in outcome.stderr


def test_a_user_without_the_right_to_scripts_or_a_half_restored_server_is_refused(empty_redis):
    empty_redis.client.execute_command("ACL", "SETUSER", "weak", "on", ">pw", "~*", "+@all", "-@scripting")
    with pytest.raises(UnusableRedisError, match="denies"):
        check_server(empty_redis.url.replace(":a-test-password", "weak:pw"))
    empty_redis.client.set("sizer:restoring", 1)
    with pytest.raises(UnusableRedisError, match="restore"):
        check_server(empty_redis.url)


@pytest.mark.parametrize(
    ("info", "words"), [(b"redis_version:6.2.14", "Redis 6.2.14"), (b"redis_mode:cluster", "cluster mode")]
)
def test_an_old_server_or_a_cluster_is_refused(info, words):
    class StandIn(socketserver.StreamRequestHandler):
        def handle(self):
            while header := self.rfile.readline():
                command = [self.rfile.readline() for _ in range(2 * int(header[1:]))][1]
                self.wfile.write(
                    b"$%d\r\n%b\r\n" % (len(info), info) if command == b"INFO\r\n" else b"+OK\r\n"
                )

    with socketserver.TCPServer(("127.0.0.1", 0), StandIn) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(UnusableRedisError, match=words):
            check_server(f"redis://127.0.0.1:{server.server_address[1]}?protocol=2")


def test_a_server_that_is_only_away_is_waited_for(caplog):
    check_server(f"redis://127.0.0.1:{free_port()}")
    assert "Connection refused" in caplog.text


def test_a_child_that_never_starts_stops_the_supervisor_with_its_last_lines(empty_redis):
    outcome = sizer("worker", command=[sys.executable, "-c", BROKEN_WORKER], redis_url=empty_redis.url)
    assert_fails(outcome, "cannot start", "ValueError: cannot use redis://:***@")
    assert "a-test-" not in outcome.stderr


def test_with_no_writable_home_processes_share_one_private_cache(tmp_path):
    (tmp_path / "home").write_text("a file, in which even root can make no folder")
    (temporary := tmp_path / "tmp").mkdir()
    environment = {"HOME": str(tmp_path / "home"), "TMPDIR": str(temporary)}
    command = [sys.executable, "-c", "from sizing.core.compiled import cache_root; print(cache_root())"]

    def chosen():
        return subprocess.check_output(command, env=environment, text=True).strip()

    shared = temporary / f"storage-sizer-{os.getuid()}"
    assert chosen() == chosen() == str(shared)
    shared.chmod(0o777)  # others could now plant compiled code
    assert chosen() != str(shared)
    assert list(temporary.iterdir()) == [shared]
