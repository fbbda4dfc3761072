"""Waiting for a job on a real API, through a relay that can drop connections."""

import contextlib
import select
import socket
import socketserver
import threading

import pytest

from storage_sizer import Client, ServiceError
from storage_sizer.throwaway import free_port
from tests.servers import until

HOUSEHOLD = {"site": {"dataset_id": "sample"}}


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(self.server.target) as api, contextlib.suppress(OSError):
            while ready := select.select([api, self.request], [], [], self.server.idle_seconds)[0]:
                if not (chunk := ready[0].recv(65536)):
                    return
                self.server.polls += chunk.startswith(b"GET")
                (self.request if ready[0] is api else api).sendall(chunk)
            self.server.idle_seconds = 60  # it drops only one


@contextlib.contextmanager
def relay_to(api, idle_seconds):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.target, relay.idle_seconds, relay.polls = ("127.0.0.1", api.base_url.port), idle_seconds, 0
        relay.url = f"http://127.0.0.1:{relay.server_address[1]}"
        threading.Thread(target=relay.serve_forever, args=(0.02,)).start()
        try:
            yield relay
        finally:
            relay.shutdown()


def test_a_connection_lost_late_in_a_held_wait_is_retried(start_api):
    api = start_api(max_wait_seconds=5)
    job_id = api.post("/v1/jobs/shortfall", json=HOUSEHOLD).json()["id"]
    with relay_to(api, idle_seconds=0.6) as relay, Client(relay.url, retry_seconds=0.4) as client:

        def cancel_at_second_poll():
            until(lambda: relay.polls > 1, 20)
            api.delete(f"/v1/jobs/{job_id}")

        canceller = threading.Thread(target=cancel_at_second_poll)
        canceller.start()
        assert client.wait(job_id)["status"] == "cancelled"
        canceller.join()


def test_an_error_while_waiting_carries_the_jobs_id():
    with (
        Client(f"http://127.0.0.1:{free_port()}", retry_seconds=0) as client,
        pytest.raises(ServiceError, match="job abc") as error,
    ):
        client.wait("abc")
    assert error.value.job_id == "abc"


def test_polls_are_spaced_out_when_the_service_will_not_hold(start_api):
    with relay_to(start_api(max_wait_seconds=0), idle_seconds=60) as relay, Client(relay.url) as client:
        job_id = client.submit("shortfall", HOUSEHOLD)["id"]
        with pytest.raises(TimeoutError):
            client.wait(job_id, timeout_seconds=0.7)
        assert 1 <= relay.polls <= 6
