"""Prices that each hold from a start to an end, and the JSON of the Octopus, aWATTar and Nord Pool APIs."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints, ranges
from sizing.core.errors import InputError
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import FIRST_YEAR, LARGEST_NUMBER, LAST_YEAR
from sizing.meters.limits import MOST_REGISTERS, MOST_VALUES, check_limit
from sizing.meters.refusals import damaged
from sizing.meters.registers import Register, Source, Times, quoted
from sizing.meters.stated_units import stated_unit
from sizing.timeseries.clock import DAY_MINUTES
from sizing.timeseries.dataset import ENERGY_CHANNELS
from sizing.timeseries.series import MOST_INTERVALS

Spans = tuple[Ints, Ints, Floats]
"""Starts and ends in minutes of UTC, and the price between them."""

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
        raise damaged(f"{quoted(str(stamp))} is not a time like 2025-01-31T23:00Z")
    return round(moment.timestamp() / 60)


def price_register(name: str, times: Times, prices: Floats, unit: str | None) -> Register:
    name = "".join(filter(str.isprintable, name))[:_LONGEST_NAME]
    if not name or name in (*ENERGY_CHANNELS, "consumption", "generation"):
        name = f"{name} price".strip()
    return Register("keep", times, prices, None, {}, tag=name, stated_unit=unit)


def price_registers(by_channel: dict[tuple[str, str | None], list[Spans]]) -> list[Register]:
    """A register for each name and unit."""
    check_limit(len(by_channel), MOST_REGISTERS, "registers", "download fewer areas")
    registers, count = [], 0
    for (name, unit), spans in by_channel.items():
        starts, ends, prices = map(np.concatenate, zip(*spans, strict=True))
        registers.append(_held_prices(name, starts, ends, prices, unit))
        check_limit(count := count + registers[-1].values.size, MOST_VALUES, "readings in all")
    return registers


def _held_prices(name: str, starts: Ints, ends: Ints, prices: Floats, unit: str | None) -> Register:
    """Times are minutes of UTC. A price that holds for more than an hour is repeated."""
    is_sound = (starts >= _FIRST_MINUTE) & (ends > starts) & (ends <= _LAST_MINUTE)
    is_sound &= ~(np.abs(prices) > LARGEST_NUMBER)
    if not is_sound.all():
        raise damaged(f"price {is_sound.argmin() + 1} or its period is out of range")
    entries = np.argsort(starts, kind="stable")
    starts, lengths = starts[entries], (ends - starts)[entries]
    step = int(np.gcd.reduce(np.r_[lengths, np.diff(starts), 60]))
    counts = lengths // step
    check_limit(int(counts.sum()), MOST_INTERVALS, "intervals from first to last")
    minutes = np.repeat(starts, counts) + step * ranges(np.zeros_like(counts), counts)
    entries = np.repeat(entries, counts)
    times = Times(60 * minutes, entries + 1, np.zeros_like(minutes), np.full(minutes.size, step))
    return price_register(name, times, prices[entries], unit)


class _Price(NamedTuple):
    channel: str
    unit: str | None
    start_minute: int
    end_minute: int
    price: Any


Entries = list[dict[str, Any]]


def _octopus(document: dict[str, Any], entries: Entries, source: Source) -> Iterator[_Price]:
    """Pence for each kWh, with and without VAT, and sometimes for each way of paying."""
    if any("standing-charges" in str(document.get(link)) for link in ("next", "previous")):
        raise refusal(
            "file",
            "standing_charges",
            "these are standing charges; download the tariff's standard-unit-rates",
        )
    if document.get("next"):
        source.account.warn(
            caution(
                "more_pages", "Octopus gave these prices in pages. Upload every page of the period together."
            )
        )
    has_methods = len({str(entry.get("payment_method")) for entry in entries}) > 1
    for entry in entries:
        start = utc_minute(entry["valid_from"])
        end = utc_minute(entry["valid_to"]) if entry["valid_to"] else _end_of_open_rate(start, source)
        method = f" {entry.get('payment_method') or 'ANY'}" * has_methods
        for name in ("value_inc_vat", "value_exc_vat"):
            yield _Price(name + method, "p/kWh", start, end, entry[name])


def _end_of_open_rate(start_minute: int, source: Source) -> int:
    source.account.warn(
        note(
            "price_held",
            "The latest rate has no end, so it was held to the day of the upload. If the file is old, "
            "download it again.",
        )
    )
    return (max(int(time.time()) // 60, start_minute) // DAY_MINUTES + 1) * DAY_MINUTES


def _awattar(document: dict[str, Any], entries: Entries, source: Source) -> Iterator[_Price]:
    units = {text: stated_unit(text) for text in {str(entry.get("unit")) for entry in entries}}
    for entry in entries:
        start, end = (int(entry[name]) // 60_000 for name in ("start_timestamp", "end_timestamp"))
        yield _Price("marketprice", units[str(entry.get("unit"))], start, end, entry["marketprice"])


def _nord_pool(document: dict[str, Any], entries: Entries, source: Source) -> Iterator[_Price]:
    """A channel for each delivery area, per MWh."""
    unit = stated_unit(f"price ({document['currency']}/MWh)")
    for entry in entries:
        start, end = utc_minute(entry["deliveryStart"]), utc_minute(entry["deliveryEnd"])
        for area, price in entry["entryPerArea"].items():
            yield _Price(area, unit, start, end, price)


Reader = Callable[[dict[str, Any], Entries, Source], Iterator[_Price]]
# The format, the list of entries, a key that its entries have, and its reader.
_LAYOUTS: tuple[tuple[str, str, str, Reader], ...] = (
    ("octopus", "results", "value_inc_vat", _octopus),
    ("awattar", "data", "marketprice", _awattar),
    ("nord_pool", "multiAreaEntries", "entryPerArea", _nord_pool),
    ("nord_pool", "multiIndexEntries", "entryPerArea", _nord_pool),
)


def read_price_json(document: Any, source: Source) -> list[Register] | None:
    """None if it is in none of these layouts."""
    for name, list_key, entry_key, reader in _LAYOUTS:
        entries: Any = document.get(list_key) if isinstance(document, dict) else document
        is_listed = isinstance(entries, list) and entries and isinstance(entries[0], dict)
        if is_listed and entry_key in entries[0]:
            source.facts.update(format=name, stamps="start and end")
            try:
                return _registers(reader(document if isinstance(document, dict) else {}, entries, source))
            except InputError:
                raise
            except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
                raise damaged("an entry lacks its period, price or currency") from None
    return None


def _registers(prices: Iterator[_Price]) -> list[Register]:
    by_channel = defaultdict(list)
    for price in prices:
        by_channel[price.channel, price.unit].append(price)
    return price_registers({key: [_spans(listed)] for key, listed in by_channel.items()})


def _spans(prices: list[_Price]) -> Spans:
    starts, ends = np.array([(each.start_minute, each.end_minute) for each in prices], np.int64).T
    return starts, ends, np.array([np.nan if each.price is None else float(each.price) for each in prices])
