"""Prometheus metrics. Latency is this process's own; the rest, from Redis, is the whole system's."""

from collections import defaultdict
from collections.abc import Iterator
from typing import cast

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError

from workers.batches.store import BatchStore
from workers.broker import SINGLE_JOB_LANES
from workers.database import JOB_SECONDS_BUCKETS, Database
from workers.jobs import QUEUED, RUNNING
from workers.presence import live_workers
from workers.redis_faults import log_fault

_PROCESS = CollectorRegistry()
ProcessCollector(registry=_PROCESS)
REQUEST_SECONDS = Histogram(
    "sizer_http_request_seconds",
    "Time to answer",
    ["method", "route", "status"],
    buckets=(0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 60),
    registry=_PROCESS,
)


class _StoreCollector(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        try:
            families = [*self._gauges(), *self._totals()]
        except RedisError as error:
            log_fault("read the metrics", error, self._database.settings.redis_url)
            families = []
        yield GaugeMetricFamily("sizer_redis_up", "Whether Redis answers", value=bool(families))
        yield from families

    def _gauges(self) -> Iterator[Metric]:
        for name, key in (("queued", QUEUED), ("running", RUNNING)):
            yield GaugeMetricFamily(f"sizer_jobs_{name}", f"Jobs {name}", self._database.redis.zcard(key))
        waiting_items = BatchStore(self._database).waiting_items()
        yield GaugeMetricFamily("sizer_batch_items_queued", "Items of batches not yet begun", waiting_items)
        workers = GaugeMetricFamily("sizer_workers", "Workers alive", labels=["lane"])
        for lane in SINGLE_JOB_LANES:
            workers.add_metric([lane], len(live_workers(self._database, lane)))
        yield workers

    def _totals(self) -> Iterator[Metric]:
        totals: dict[tuple[str, ...], float] = defaultdict(float)
        for name, value in cast(dict[bytes, bytes], self._database.redis.hgetall("sizer:metrics")).items():
            totals[tuple(name.decode().split())] = float(value)
        ended = CounterMetricFamily("sizer_jobs_ended", "Jobs ended", labels=["kind", "status"])
        seconds = HistogramMetricFamily(
            "sizer_job_seconds", "Run time of jobs that succeeded", labels=["kind"]
        )
        for (measure, kind, status), count in list(totals.items()):
            if measure == "count":
                ended.add_metric([kind, status], count)
            if (measure, status) == ("count", "succeeded"):
                buckets = [(bound, totals["seconds", kind, bound]) for bound in JOB_SECONDS_BUCKETS]
                seconds.add_metric([kind], [*buckets, ("+Inf", count)], totals["seconds", kind, "sum"])
        yield from (ended, seconds)
        yield CounterMetricFamily("sizer_leases_expired", "Attempts lost", totals["expired", "leases", "all"])


def render_metrics(database: Database) -> bytes:
    store = CollectorRegistry()
    store.register(_StoreCollector(database))
    return generate_latest(_PROCESS) + generate_latest(store)
