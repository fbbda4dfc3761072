"""What the readers of price files share: prices that each hold from a start to an end."""

from datetime import UTC, datetime

import numpy as np

from sizing.core.arrays import Floats, Ints, ranges
from sizing.core.messages import refusal
from sizing.core.schema import FIRST_YEAR, LARGEST_NUMBER, LAST_YEAR
from sizing.meters.limits import check_limit
from sizing.meters.registers import Register, Times, quoted
from sizing.timeseries.dataset import ENERGY_CHANNELS
from sizing.timeseries.series import MOST_INTERVALS

_LONGEST_NAME = 190
_FIRST_MINUTE, _LAST_MINUTE = (
    int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) // 60 for year in (FIRST_YEAR, LAST_YEAR + 1)
)


def utc_minute(stamp: object) -> int:
    """Minutes since 1970 of an ISO 8601 stamp that has an offset."""
    try:
        moment = datetime.fromisoformat(str(stamp))
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None:
        raise refusal(
            "file",
            "bad_time",
            "{cell} is not a time like 2025-01-31T23:00Z; download the file again",
            cell=quoted(str(stamp)),
        )
    return round(moment.timestamp() / 60)


def price_register(name: str, times: Times, prices: Floats, unit: str | None) -> Register:
    name = "".join(filter(str.isprintable, name))[:_LONGEST_NAME]
    if not name or name in (*ENERGY_CHANNELS, "consumption", "generation"):
        name = f"{name} price".strip()
    return Register("keep", times, prices, None, {}, tag=name, stated_unit=unit)


def held_prices(name: str, starts: Ints, ends: Ints, prices: Floats, unit: str | None) -> Register:
    """Times are minutes of UTC. A price that holds for more than an hour is repeated."""
    is_sound = (starts >= _FIRST_MINUTE) & (ends > starts) & (ends <= _LAST_MINUTE)
    is_sound &= ~(np.abs(prices) > LARGEST_NUMBER)
    if not is_sound.all():
        raise refusal(
            "file",
            "bad_price_entry",
            "price {entry} or its period is out of range; download the file again",
            entry=int(is_sound.argmin()) + 1,
        )
    entries = np.argsort(starts, kind="stable")
    starts, lengths = starts[entries], (ends - starts)[entries]
    step = int(np.gcd.reduce(np.r_[lengths, np.diff(starts), 60]))
    counts = lengths // step
    check_limit(int(counts.sum()), MOST_INTERVALS, "intervals from first to last")
    minutes = np.repeat(starts, counts) + step * ranges(np.zeros_like(counts), counts)
    entries = np.repeat(entries, counts)
    times = Times(60 * minutes, entries + 1, np.zeros_like(minutes), np.full(minutes.size, step))
    return price_register(name, times, prices[entries], unit)
