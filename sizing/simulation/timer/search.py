"""The search for the timer that saves most, among those that a person would care to set.

1. The day is cut into a few periods of like prices. A *move* sets one action over a period, over its last
   hours or over the hours before those. Actions that the prices could not reward are left out.
2. Each month takes its best move in each period in turn, until none gains.
3. The months are joined into one season or two, each with the best of their timers, and those climb again.
4. A second season or a window that gains little is dropped.

Timers are costed on a sample of the record at the marginal prices, so the result is a proposal: its saving
comes from running it on the whole record and billing that.
"""

from collections.abc import Iterator
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np

from sizing.battery.model import NO_BATTERY, BatteryModel
from sizing.core.arrays import Bools, Floats, Ints
from sizing.simulation.home import Home
from sizing.simulation.timer.running import settings_of
from sizing.simulation.timer.sample import SAMPLED_DAYS, Sample, sample_of
from sizing.simulation.timer.schema import Action, Timer, TimerWindow
from sizing.timeseries.clock import DAY_MINUTES

_MOST_PERIODS = 6
"""The most periods of like prices that a day is cut into. This and the other limits were chosen by judgement,
and `benchmarks/running` measures what the timers earn."""
_TENTHS, _FIFTHS = range(11), range(0, 11, 2)
"""The states of charge that are tried, in tenths: all of them in the last climb, and every other in the
first."""
_ACTIONS: list[tuple[Action, float]] = [(act, at / 10) for act in ("charge", "sell") for at in _TENTHS]
_HOLD, _EXPORT_SURPLUS = 1, len(_ACTIONS)
"""Rows of the settings, which follow `_ACTIONS` after one for self-consumption."""
_SELL_ALL = _HOLD + len(_TENTHS)
_MOST_SWEEPS = 2
_SEASONS_NEED_MONTHS = 10
"""With fewer months than this, a record cannot show where the seasons change."""
_WORTH_A_SEASON, _WORTH_A_WINDOW = 0.015, 0.006
"""A second season, or a window, must add these shares of the saving, or the simpler timer is preferred."""
_MOST_WINDOWS_A_SEASON = 4
"""Common inverters offer three to six."""


class _Move(NamedTuple):
    slots: Ints
    row: int


def best_timer(home: Home, battery: BatteryModel, may_sell: bool, days: int = SAMPLED_DAYS) -> Timer:
    """Find the best timer that the connection allows. It has no windows if none could gain on
    self-consumption."""
    if not (np.ptp(home.prices.import_per_kwh) or np.ptp(home.prices.export_per_kwh) or home.prices.demand):
        return Timer(windows=[])
    may_buy, may_sell = home.connection.allow_grid_charging, may_sell and home.connection.allow_battery_export
    return _Search(sample_of(home, days), battery, may_buy, may_sell).run()


def _periods(sample: Sample) -> list[Ints]:
    """Cut the day into periods of like prices, and give the slots of each. Neighbours are merged by Ward's
    rule."""
    prices = np.vstack(sample.prices).T
    starts = np.flatnonzero(np.abs(prices - np.roll(prices, 1, 0)).max(axis=1) > 1e-9 * np.abs(prices).max())
    if not starts.size:
        return []
    periods = np.split(np.roll(np.arange(sample.day_slots), -starts[0]), starts[1:] - starts[0])
    means = np.array([prices[each].mean(axis=0) for each in periods])
    while len(periods) > _MOST_PERIODS:
        sizes = np.array([each.size for each in periods])
        spread = np.square(means - np.roll(means, 1, 0)).sum(axis=1) / (1 / sizes + 1 / np.roll(sizes, 1))
        later = int(spread.argmin())
        periods[later - 1] = np.append(periods[later - 1], periods[later])
        means[later - 1] = prices[periods[later - 1]].mean(axis=0)
        means = np.delete(means, later, 0)
        del periods[later]
    return periods


def _runs(rows: Ints) -> Iterator[Ints]:
    """The slots of each window in one day's rows, joined across midnight."""
    starts = np.flatnonzero(rows != np.roll(rows, 1))
    order = np.roll(np.arange(rows.size), -starts[0] if starts.size else 0)
    for row, slots in groupby(order.tolist(), rows.__getitem__):
        if row:
            yield np.array([*slots])


class _Search:
    """A timer is here a row of the settings for each month and slot of the day."""

    def __init__(self, sample: Sample, battery: BatteryModel, may_buy: bool, may_sell: bool) -> None:
        self._sample, self._battery, self._may_buy, self._may_sell = sample, battery, may_buy, may_sell
        self._settings, self._periods = settings_of(_ACTIONS, battery), _periods(sample)

    def _costs(self, timers: Ints) -> Floats:
        return self._sample.costs(self._battery, self._settings, timers)

    def run(self) -> Timer:
        months, plain = self._sample.months, np.zeros((12, self._sample.day_slots), np.int64)
        by_month, costs = self._climb(plain, [months[at : at + 1] for at in range(months.size)], _FIFTHS)
        if not by_month.any():
            return Timer(windows=[])
        bare = self._sample.costs(NO_BATTERY, settings_of([], NO_BATTERY), plain[None])
        saving = abs(float(bare.sum() - costs.sum()))
        timer, seasons = self._in_seasons(by_month, _WORTH_A_SEASON * saving)
        timer, _ = self._climb(timer, seasons, _TENTHS)
        return self._as_windows(self._simplified(timer, seasons, _WORTH_A_WINDOW * saving), seasons)

    def _moves(self, period: Ints, tenths: range) -> Iterator[_Move]:
        """List the moves in this period that the prices could reward."""
        battery, sample = self._battery, self._sample
        buy, sell = (each[:, period].mean(axis=1) for each in sample.prices)
        all_buy, all_sell = sample.prices
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        dearest = np.maximum(all_buy, all_sell if self._may_sell else all_buy).max(axis=1)
        stored = np.where(sample.surplus_kwh > 0, all_sell, np.inf)
        cheapest = np.minimum(stored, all_buy if self._may_buy else stored).min(axis=1)
        fill_slots = battery.working_kwh / battery.finite_power_kw * 60 / sample.slot_minutes
        tails = sorted({min(max(ceil(fill_slots * part), 1), period.size) for part in (0.5, 1)})
        spans = [period, *(period[-tail:] for tail in tails if tail < period.size)]
        body = [period[: -tails[-1]]] * (tails[-1] < period.size)
        levels = [at for at in tenths if at / 10 >= battery.reserve_soc - 1e-9]
        rows = [0]
        if (buy < dearest - 1e-9).any():
            rows += [_HOLD]
        if (sell > cheapest + 1e-9).any() or (sell > buy * round_trip).any():
            rows += [_EXPORT_SURPLUS]
        yield from (_Move(span, row) for span in (*spans, *body) for row in rows)
        if self._may_buy and (buy < (dearest - battery.wear_per_kwh) * round_trip).any():
            yield from (_Move(span, _HOLD + at) for span in spans for at in levels if at)
        if self._may_sell and ((sell - battery.wear_per_kwh) * round_trip > cheapest).any():
            yield from (_Move(span, _SELL_ALL + at) for span in spans for at in levels if at < 10)

    def _climb(self, timer: Ints, seasons: list[Ints], tenths: range) -> tuple[Ints, Floats]:
        """Take the best move in each period until none gains. All seasons try a move in the same run, since
        one season's timer barely affects the next."""
        costs = self._costs(timer[None])[0]
        moves = [list(self._moves(period, tenths)) for period in self._periods]
        moves = [each for each in moves if any(move.row for move in each)]
        timer, unchanged = timer.copy(), 0
        for of_period in moves * _MOST_SWEEPS:
            if unchanged >= len(moves):
                break
            tried = np.repeat(timer[None], 1 + len(of_period), axis=0)
            for candidate, move in zip(tried[1:], of_period, strict=True):
                candidate[:, move.slots] = move.row
            table = self._costs(tried)
            unchanged += 1
            for months in seasons:
                totals = table[:, months].sum(axis=1)
                best = int(np.argmax(totals <= totals.min() + 1e-9 * np.abs(totals).max()))
                timer[months], costs[months] = tried[best, months], table[best, months]
                unchanged = 1 if best else unchanged
        return timer, costs

    def _in_seasons(self, by_month: Ints, least_gain: float) -> tuple[Ints, list[Ints]]:
        """Join the months into one season or two, each with the best of the months' timers."""
        days = np.unique(by_month[self._sample.months], axis=0)
        table, year = self._costs(np.repeat(days[:, None], 12, axis=1)), np.arange(12)
        splits = [np.split(np.roll(year, -first), [length]) for first in range(12) for length in range(2, 7)]

        def cost(seasons: list[Ints]) -> float:
            return float(sum(table[:, months].sum(axis=1).min() for months in seasons))

        seasons = min(splits, key=cost)
        if self._sample.months.size < _SEASONS_NEED_MONTHS or cost(seasons) >= cost([year]) - least_gain:
            seasons = [year]
        timer = np.empty_like(by_month)
        for months in seasons:
            timer[months] = days[table[:, months].sum(axis=1).argmin()]
        return timer, seasons

    def _simplified(self, timer: Ints, seasons: list[Ints], least_gain: float) -> Ints:
        """Drop the window that matters least, or merge it into a neighbour, for as long as that costs
        little."""
        for months in seasons:
            while windows := list(_runs(day := timer[months[0]])):
                tried = [timer]
                for slots in windows:
                    for row in {0, day[slots[0] - 1], day[(slots[-1] + 1) % day.size]} - {day[slots[0]]}:
                        tried.append(timer.copy())
                        tried[-1][np.ix_(months, slots)] = row
                totals = self._costs(np.array(tried)).sum(axis=1)
                best = 1 + int(totals[1:].argmin())
                if totals[best] - totals[0] > least_gain and len(windows) <= _MOST_WINDOWS_A_SEASON:
                    break
                timer = tried[best]
        return timer

    def _as_windows(self, timer: Ints, seasons: list[Ints]) -> Timer:
        """Write the timer as a request would give it. A window that both seasons have is given once."""
        sample, found = self._sample, dict[tuple[int, int, int], Bools]()
        for months in seasons:
            for slots in _runs(timer[months[0]]):
                key = int(slots[0]), slots.size, int(timer[months[0], slots[0]])
                found.setdefault(key, np.zeros(12, bool))[months] = True
        windows = []
        for (first, length, row), in_month in sorted(found.items()):
            start = sample.first_minute + first * sample.slot_minutes
            end = (start + length * sample.slot_minutes - 1) % DAY_MINUTES + 1
            (action, soc), numbers = _ACTIONS[row - 1], (np.flatnonzero(in_month) + 1).tolist()
            windows.append(
                TimerWindow(start=_clock(start), end=_clock(end), action=action, soc=soc, months=numbers)
            )
        return Timer(windows=windows)


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
