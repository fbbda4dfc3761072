"""Draw synthetic years from a record's days, in one of three ways.

- `blocks` is a seasonal block bootstrap. A year has each of the period's dates once. Each block of dates is
  filled with a run of recorded days from near the same place in the calendar, with load and PV kept together.
  The period's ends wrap round, and a record of several years also draws which year each block comes from.
- `independent_days` pairs any day's load with any day's PV, as Betts and Kumarage (2018) do. It leaves out
  the days of 23 and 25 hours.
- `replay` is the record itself, in order.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints, ranges
from sizing.shortfall.schema import Sampling
from sizing.site.record import Days, SiteRecord
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, calendar_place

# Chosen by judgement. A week keeps most dull spells and the weekly routine whole; longer blocks would give
# fewer different years. A wider window would give more, but would mix the seasons. `benchmarks/ranges` tests
# the resulting sizes on other real years. The window counts recorded days only.
BLOCK_DAYS = 7
WINDOW_DAYS = 15


class DayPairs(NamedTuple):
    """Days to simulate: where the load and the PV of each start in the record, and its steps."""

    load_starts: Ints
    pv_starts: Ints
    lengths: Ints


@dataclass(frozen=True)
class Period:
    """The whole days of a record that a sizing draws on. A simulated year has each of their dates once."""

    record: SiteRecord
    days: Days

    @property
    def day_steps(self) -> int:
        return DAY_MINUTES // self.record.grid.interval_minutes

    @property
    def year_days(self) -> int:
        return self._calendar.counts.size

    @property
    def recorded_days(self) -> int:
        """The number of days that hold no reading modelled to complete the year."""
        if (modelled := self.record.modelled) is None:
            return len(self.days)
        before = np.append(0, np.cumsum(modelled))
        return int((before[self.days.starts + self.days.lengths] == before[self.days.starts]).sum())

    @property
    def year_steps(self) -> int:
        return self.year_days * self.day_steps

    @property
    def true_days(self) -> DayPairs:
        return DayPairs(self.days.starts, self.days.starts, self.days.lengths)

    @property
    def day_weights(self) -> Floats:
        """How often blocks draw each day in a year: the record's years share each date between them."""
        _, date, counts = np.unique(
            calendar_place(self.days.numbers), return_inverse=True, return_counts=True
        )
        weights: Floats = 1 / counts[date]
        return weights

    def net_kwh(self, days: DayPairs) -> Floats:
        """PV less load in every step."""
        pv = self.record.pv_kwh[ranges(days.pv_starts, days.lengths)]
        return pv - self.record.load_kwh[ranges(days.load_starts, days.lengths)]

    @property
    def pair_count(self) -> int:
        """How many ways there are to set one day's load against one day's PV."""
        return self._even_starts.size ** (2 if self.can_unpair else 1)

    def pairs(self, numbers: Ints) -> DayPairs:
        """Look up pairs by number. Of n days, pair k·n + d has the load of day d and the PV of day d + k."""
        starts = self._even_starts
        days_ahead, load_day = np.divmod(numbers, starts.size)
        pv_day = (load_day + days_ahead) % starts.size
        return DayPairs(starts[load_day], starts[pv_day], np.full(numbers.size, self.day_steps))

    def balanced_pairs(self, rounds: int) -> DayPairs:
        """Choose pairs that use every day's load and every day's PV equally often, at most `rounds` times."""
        days = self._even_starts.size
        rounds = min(rounds, self.pair_count // days)
        days_ahead = np.arange(rounds) * days // rounds
        return self.pairs((days_ahead[:, None] * days + np.arange(days)).ravel())

    def draw(self, sampling: Sampling, years: int, random: np.random.Generator) -> Ints:
        """Draw a row for each year: pair numbers for independent days, or else indices into `true_days`."""
        if sampling == "replay":
            return np.tile(np.arange(len(self.days)), (years, 1))
        if sampling == "blocks":
            return self._draw_blocks(years, random)
        return random.integers(self.pair_count, size=(years, self.year_days))

    @property
    def can_unpair(self) -> bool:
        """Whether load and PV may come from different days. Import and export may not: each mixes both."""
        return self.record.basis != "import_and_export"

    @cached_property
    def _even_starts(self) -> Ints:
        """The first steps of the 24-hour days. Only those days can be paired step by step."""
        return self.days.starts[self.days.lengths == self.day_steps]

    @cached_property
    def _calendar(self) -> "_Calendar":
        return _Calendar(self.days.numbers)

    def _draw_blocks(self, years: int, random: np.random.Generator) -> Ints:
        calendar = self._calendar
        shape = (years, int(calendar.block[-1]) + 1)
        shift = random.integers(2 * WINDOW_DAYS + 1, size=shape)
        weeks = calendar.weeks.take(shift * shape[1] + np.arange(shape[1]), axis=0)
        date = weeks.reshape(years, -1).take(calendar.place_in_weeks, axis=1)
        if len(self.days) > self.year_days:  # a block also picks one of the record's years
            which_year = random.random(shape)[:, calendar.block]
            date = calendar.first[date] + (which_year * calendar.counts[date]).astype(np.int64)
        return calendar.by_date.take(date)


class _Calendar:
    """The dates of the year that a record has, cut into stretches at every hole longer than the window.

    Dates are numbered from the end of the longest such hole. For date i, `by_date[first[i]:][:counts[i]]` are
    the record's days on it, and `block[i]` is its block. No block takes days from another stretch.
    """

    def __init__(self, day_numbers: Ints) -> None:
        places = calendar_place(day_numbers)
        present = np.unique(places)
        holes = np.diff(present, prepend=present[-1] - CALENDAR_DAYS) - 1
        origin = present[holes.argmax()] if holes.max() > WINDOW_DAYS else places[0]
        places = (places - origin) % CALENDAR_DAYS
        self.by_date = np.argsort(places, kind="stable")
        dates, self.first, self.counts = np.unique(
            places[self.by_date], return_index=True, return_counts=True
        )
        starts = np.flatnonzero(np.diff(dates, prepend=-CALENDAR_DAYS) - 1 > WINDOW_DAYS)
        lengths = np.diff(starts, append=dates.size)
        stretch_start, stretch_days = np.repeat(starts, lengths), np.repeat(lengths, lengths)
        within = np.arange(dates.size) - stretch_start
        self.block = np.cumsum(within % BLOCK_DAYS == 0) - 1
        # Wrapping at the ends of a stretch gives every date the same weight in the long run.
        shifts = np.arange(-WINDOW_DAYS, WINDOW_DAYS + 1)[:, None]
        self.place_in_weeks = self.block * BLOCK_DAYS + within % BLOCK_DAYS
        weeks = np.zeros((shifts.size, (self.block[-1] + 1) * BLOCK_DAYS), np.int64)
        weeks[:, self.place_in_weeks] = stretch_start + (within + shifts) % stretch_days
        self.weeks = weeks.reshape(-1, BLOCK_DAYS)
        """The dates of each block under each shift, padded where a stretch ends within a block."""
