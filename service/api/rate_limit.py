"""Requests a minute, counted in Redis so that the limit holds across API processes."""

import time
from collections import Counter

from redis import RedisError

from workers.database import connect
from workers.redis_faults import log_fault

_TIMEOUT_SECONDS = 0.25
_REST_SECONDS = 2


class RateLimiter:
    def __init__(self, redis_url: str) -> None:
        self._redis_url = redis_url
        self._redis = connect(redis_url, _TIMEOUT_SECONDS)
        self._resting_until = 0.0
        self._minute, self._own_counts = 0, Counter[str]()

    def count(self, account: str) -> int:
        """The account's requests in this clock minute, this one included.

        Inline routes must answer while Redis is away, so each process then goes by its own count.
        """
        minute = int(time.time() // 60)
        if minute != self._minute:
            self._minute, self._own_counts = minute, Counter()
        self._own_counts[account] += 1
        if time.monotonic() >= self._resting_until:
            key = f"sizer:account:{account}:requests:{minute}"
            try:
                pipeline = self._redis.pipeline()
                pipeline.incr(key)
                pipeline.expire(key, 120)
                return int(pipeline.execute()[0])
            except RedisError as error:
                log_fault("count a request", error, self._redis_url)
                self._resting_until = time.monotonic() + _REST_SECONDS
        return self._own_counts[account]

    def close(self) -> None:
        self._redis.close()
