"""A small client for the service. It imports nothing heavier than httpx."""

import contextlib
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, TypeVar, cast
from urllib.parse import quote

import httpx

__all__ = ["Batch", "Client", "DatasetInfo", "Job", "JobFailedError", "ServiceError"]

DEFAULT_URL = "http://127.0.0.1:8000"
# Both mean that the request took no effect, or, with an idempotency key, no second effect.
_BUSY = (429, 503)
_GATEWAY_FAULTS = (502, 504)
_BULK_TIMEOUT = httpx.Timeout(1800, connect=5)


class Job(TypedDict):
    id: str
    kind: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float
    attempts: int
    result: dict[str, Any] | None
    error: dict[str, Any] | None
    created_at: str
    started_at: str | None
    finished_at: str | None
    expires_at: str | None
    label: str | None


class Batch(TypedDict):
    id: str
    kind: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float
    counts: dict[str, int]
    paused_for: str | None
    created_at: str
    started_at: str | None
    finished_at: str | None
    expires_at: str | None
    label: str | None


_Work = TypeVar("_Work", Job, Batch)


class DatasetInfo(TypedDict):
    id: str
    format: str
    interval_minutes: int
    start: str
    end: str
    channels: dict[str, dict[str, Any]]
    warnings: list[dict[str, Any]]
    label: str | None
    created_at: str | None
    expires_at: str | None


class ServiceError(Exception):
    """The service refused a request. `status` is None if it could not be reached."""

    job_id: str | None = None
    """Set if the request was about a job, which may still be running: `wait` or `cancel` it later."""

    def __init__(self, detail: str, status: int | None = None, errors: list[dict[str, Any]] | None = None):
        super().__init__(detail)
        self.status, self.errors = status, errors or []
        self.code: str | None = None
        """The service's name for the error. None if it gave none."""
        self.text = detail
        """The error in words for the person whose site it is."""
        self.params: dict[str, Any] = {}

    def _described_by(self, error: Mapping[str, Any]) -> Self:
        self.code, self.params = error.get("code"), error.get("params", {})
        self.text = error.get("text", self.text)
        return self


class JobFailedError(ServiceError):
    """A job ended without a result."""

    def __init__(self, job: Job) -> None:
        super().__init__(job["error"]["message"] if job["error"] else f"the job was {job['status']}")
        self.job, self.job_id = job, job["id"]
        self._described_by(job["error"] or {})


class Client:
    """Retries for `retry_seconds` from the first failure. A retry never makes a second record."""

    def __init__(self, url: str = DEFAULT_URL, api_key: str | None = None, retry_seconds: float = 15) -> None:
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        try:
            is_local = httpx.URL(url).host in ("127.0.0.1", "localhost", "::1")
        except httpx.InvalidURL as error:
            raise ServiceError(f"{url} is not an address such as {DEFAULT_URL}") from error
        timeout = httpx.Timeout(120, connect=5)
        self._http = httpx.Client(base_url=url, headers=headers, timeout=timeout, trust_env=not is_local)
        self._retry_seconds = retry_seconds

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def upload(
        self, *files: bytes | str | Path, idempotency_key: str | None = None, **options: Any
    ) -> DatasetInfo:
        """Upload paths or contents as one dataset. Options are the route's query options."""
        parts = _file_parts(files)
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        answer = self._send("POST", "/v1/datasets", files=parts, params=_given(**options), headers=headers)
        return cast(DatasetInfo, answer.json())

    def upload_meters(
        self, *files: bytes | str | Path, idempotency_key: str | None = None, **options: Any
    ) -> list[dict[str, Any]]:
        """Upload files of many meters. Each entry has its `meter`, and its `dataset` or else its `errors`."""
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        sent = {
            "files": _file_parts(files),
            "params": _given(**options),
            "headers": headers,
            "timeout": _BULK_TIMEOUT,
        }
        return list(self._send("POST", "/v1/datasets/by-meter", True, **sent).json()["meters"])

    def delete_dataset(self, dataset_id: str, with_results: bool = False) -> None:
        self._send(
            "DELETE", f"/v1/datasets/{quote(dataset_id, '')}", False, params={"with_results": with_results}
        )

    def submit(
        self,
        kind: str,
        request: Mapping[str, Any],
        idempotency_key: str | None = None,
        *,
        label: str | None = None,
        keep_seconds: int | None = None,
    ) -> Job:
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        sent = {"json": request, "headers": headers, "params": _given(label=label, keep_seconds=keep_seconds)}
        return cast(Job, self._send("POST", f"/v1/jobs/{quote(kind, '')}", True, **sent).json())

    def job(self, job_id: str, wait_seconds: float = 0) -> Job:
        headers = {"Prefer": f"wait={wait_seconds:.3f}"}
        return self._about_job("GET", job_id, headers)

    def wait(
        self,
        job_id: str,
        timeout_seconds: float | None = None,
        on_progress: Callable[[float], None] | None = None,
    ) -> Job:
        """The job once it has ended, however it ended. Raises TimeoutError, and leaves it running."""
        return _until_ended(partial(self.job, job_id), f"job {job_id}", timeout_seconds, on_progress)

    def cancel(self, job_id: str) -> Job:
        return self._about_job("DELETE", job_id, {})

    def run(
        self,
        kind: str,
        request: Mapping[str, Any],
        timeout_seconds: float | None = None,
        on_progress: Callable[[float], None] | None = None,
    ) -> dict[str, Any]:
        """Submit, wait and return the result. A timeout or Ctrl-C cancels the job."""
        job_id = self.submit(kind, request)["id"]
        try:
            job = self.wait(job_id, timeout_seconds, on_progress)
        except (KeyboardInterrupt, TimeoutError):
            with contextlib.suppress(ServiceError):  # it must not hide why we stopped
                self.cancel(job_id)
            raise
        if job["result"] is None:
            raise JobFailedError(job)
        return job["result"]

    def ask(self, route: str, request: Mapping[str, Any]) -> dict[str, Any]:
        """An inline answer, such as `ask("newsvendor", …)`."""
        return dict(self._send("POST", f"/v1/{route}", json=request).json())

    def submit_batch(
        self,
        kind: str,
        request: Mapping[str, Any],
        items: Mapping[str, Mapping[str, Any]] | Iterable[Mapping[str, Any]],
        keep_trajectories: bool = False,
        idempotency_key: str | None = None,
        *,
        label: str | None = None,
        keep_seconds: int | None = None,
    ) -> Batch:
        """Items map each name to its merge patch on `request`, or are a list of `{name, request}`."""
        if isinstance(items, Mapping):
            items = [{"name": name, "request": patch} for name, patch in items.items()]
        body = {
            "kind": kind,
            "request": request,
            "items": list(items),
            "keep_trajectories": keep_trajectories,
        }
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        params = _given(label=label, keep_seconds=keep_seconds)
        return cast(
            Batch, self._send("POST", "/v1/batches", json=body, params=params, headers=headers).json()
        )

    def batch(self, batch_id: str, wait_seconds: float = 0) -> Batch:
        headers = {"Prefer": f"wait={wait_seconds:.3f}"}
        return cast(Batch, self._about_batch("GET", batch_id, headers=headers).json())

    def wait_for_batch(
        self,
        batch_id: str,
        timeout_seconds: float | None = None,
        on_progress: Callable[[float], None] | None = None,
    ) -> Batch:
        """The batch once it has ended, however it ended. Raises TimeoutError, and leaves it running."""
        return _until_ended(partial(self.batch, batch_id), f"batch {batch_id}", timeout_seconds, on_progress)

    def cancel_batch(self, batch_id: str, erase: bool = False) -> Batch:
        return cast(Batch, self._about_batch("DELETE", batch_id, params={"erase": erase}).json())

    def batch_results(self, batch_id: str, fields: Sequence[str] = (), **options: Any) -> dict[str, Any]:
        """Returns `rows`, `totals` and `warnings`. Options: `sort`, `offset`, `limit` and `totals`."""
        return dict(self._batch_table(batch_id, "/results", fields, options).json())

    def batch_csv(self, batch_id: str, fields: Sequence[str] = (), **options: Any) -> str:
        return self._batch_table(batch_id, "/results.csv", fields, options).text

    def _batch_table(
        self, batch_id: str, route: str, fields: Sequence[str], options: Mapping[str, Any]
    ) -> httpx.Response:
        params = _given(fields=fields, **options)
        return self._about_batch("GET", batch_id, route, params=params, timeout=_BULK_TIMEOUT)

    def _about_batch(self, method: str, batch_id: str, route: str = "", **options: Any) -> httpx.Response:
        try:
            return self._send(method, f"/v1/batches/{quote(batch_id, '')}{route}", **options)
        except ServiceError as error:
            error.args = (f"{error} (batch {batch_id})",)
            raise

    def jobs(
        self, label: str | None = None, kind: str | None = None, status: str | None = None
    ) -> Iterator[Job]:
        """Your own jobs, newest first, fetched page by page. Each `result` is None: `job` gives it."""
        listed = self._listed("jobs", label=label, kind=kind, status=status)
        return (cast(Job, each | {"result": None}) for each in listed)

    def batches(
        self, label: str | None = None, kind: str | None = None, status: str | None = None
    ) -> Iterator[Batch]:
        return self._listed("batches", label=label, kind=kind, status=status)

    def datasets(self, label: str | None = None) -> Iterator[DatasetInfo]:
        return self._listed("datasets", label=label)

    def _listed(self, things: str, **filters: str | None) -> Iterator[Any]:
        after = None
        while True:
            page = self._send("GET", f"/v1/{things}", params=_given(after=after, **filters)).json()
            yield from page[things]
            if (after := page["next_after"]) is None:
                return

    def keep_job(self, job_id: str, *, label: str | None = None, keep_seconds: int | None = None) -> Job:
        """`keep_seconds` counts from now, or from its end. An empty label removes the one that it has."""
        return cast(Job, self._keep("jobs", job_id, label, keep_seconds) | {"result": None})

    def keep_batch(
        self, batch_id: str, *, label: str | None = None, keep_seconds: int | None = None
    ) -> Batch:
        return cast(Batch, self._keep("batches", batch_id, label, keep_seconds))

    def keep_dataset(
        self, dataset_id: str, *, label: str | None = None, keep_seconds: int | None = None
    ) -> DatasetInfo:
        return cast(DatasetInfo, self._keep("datasets", dataset_id, label, keep_seconds))

    def _keep(self, things: str, record_id: str, label: str | None, keep_seconds: int | None) -> Any:
        change = _given(label=label, keep_seconds=keep_seconds)
        return self._send("PATCH", f"/v1/{things}/{quote(record_id, '')}", json=change).json()

    def _about_job(self, method: str, job_id: str, headers: dict[str, str]) -> Job:
        try:
            return cast(Job, self._send(method, f"/v1/jobs/{quote(job_id, '')}", headers=headers).json())
        except ServiceError as error:
            error.job_id, error.args = job_id, (f"{error} (job {job_id})",)
            raise

    def _send(self, method: str, path: str, is_repeatable: bool = True, **options: Any) -> httpx.Response:
        deadline, pause_seconds = None, 0.1
        while True:
            try:
                answer = self._http.request(method, path, **options)
            except httpx.TransportError as cause:
                error = ServiceError(f"no answer from {self._http.base_url}: {cause}")
                was_not_sent = isinstance(cause, httpx.ConnectError | httpx.ConnectTimeout)
                may_retry = was_not_sent or (
                    is_repeatable and not isinstance(cause, httpx.UnsupportedProtocol)
                )
            else:
                if answer.is_success:
                    return answer
                error, status = _refusal(answer), answer.status_code
                may_retry = status in _BUSY or (is_repeatable and status in _GATEWAY_FAULTS)
                asked = answer.headers.get("Retry-After", "")
                pause_seconds = float(asked) if asked.isdigit() else pause_seconds
            # Counted from the first failure, since a held wait may have lasted longer than the whole budget.
            deadline = deadline or time.monotonic() + self._retry_seconds
            if not may_retry or time.monotonic() + pause_seconds > deadline:
                raise error
            time.sleep(pause_seconds)
            pause_seconds = min(2 * pause_seconds + 0.05, 2)


def _until_ended(
    ask: Callable[[float], _Work],
    name: str,
    timeout_seconds: float | None,
    on_progress: Callable[[float], None] | None,
) -> _Work:
    deadline = time.monotonic() + (float("inf") if timeout_seconds is None else timeout_seconds)
    pause_seconds = 0.05
    while True:
        asked_at = time.monotonic()
        left_seconds = max(deadline - asked_at, 0)
        work = ask(min(0.5 if on_progress else 30, left_seconds))
        if on_progress:
            on_progress(work["progress"])
        if work["status"] not in ("queued", "running"):
            return work
        if not left_seconds:
            raise TimeoutError(f"{name} is still {work['status']}")
        # The service, or a proxy before it, may answer at once where it was asked to hold.
        time.sleep(max(min(asked_at + pause_seconds, deadline) - time.monotonic(), 0))
        pause_seconds = min(2 * pause_seconds, 0.5 if on_progress else 1)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _file_parts(files: Iterable[bytes | str | Path]) -> list[tuple[str, tuple[str, bytes]]]:
    return [
        ("file", ("file", each if isinstance(each, bytes) else Path(each).read_bytes())) for each in files
    ]


def _refusal(answer: httpx.Response) -> ServiceError:
    try:
        problem = answer.json()
        return ServiceError(problem["detail"], answer.status_code, problem.get("errors"))._described_by(
            problem
        )
    except (ValueError, LookupError, TypeError):
        return ServiceError(f"the service answered {answer.status_code}", answer.status_code)
