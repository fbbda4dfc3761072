"""Three ways to make years out of a record's days."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.arrays import Floats, Ints, ranges
from sizing.clock import CALENDAR_DAYS, DAY_MINUTES, calendar_place
from sizing.shortfall.schema import Sampling
from sizing.site.record import Days, SiteRecord

BLOCK_DAYS = 7
WINDOW_DAYS = 15


class Years(NamedTuple):
    """Where each day's load and PV start in the record, and its steps. One row a year."""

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
    def year_steps(self) -> int:
        return self.year_days * self.day_steps

    def net_kwh(self, pv_days_ahead: int = 0) -> Floats:
        """PV less load in every step, optionally with each day's load set against a later day's PV."""
        starts, lengths = (self._even_starts, self._even_lengths) if pv_days_ahead else self._true_days
        pv = self.record.pv_kwh[ranges(np.roll(starts, -pv_days_ahead), lengths)]
        return pv - self.record.load_kwh[ranges(starts, lengths)]

    def draw(self, sampling: Sampling, years: int, random: np.random.Generator) -> Years:
        if sampling == "replay":
            starts, lengths = (np.tile(each, (years, 1)) for each in self._true_days)
            return Years(starts, starts, lengths)
        if sampling == "blocks":
            chosen = self._draw_blocks(years, random)
            starts = self.days.starts[chosen]
            return Years(starts, starts, self.days.lengths[chosen])
        shape = (years, self.year_days)
        load_starts, pv_starts = random.choice(self._even_starts, (2, *shape))
        return Years(
            load_starts, pv_starts if self.can_unpair else load_starts, np.full(shape, self.day_steps)
        )

    @property
    def can_unpair(self) -> bool:
        """Import and export are each a mix of load and PV, so they stay with their own day."""
        return self.record.basis != "import_and_export"

    @property
    def _true_days(self) -> tuple[Ints, Ints]:
        return self.days.starts, self.days.lengths

    @cached_property
    def _even_starts(self) -> Ints:
        """Days of 24 hours: only those can be set against each other step by step."""
        return self.days.starts[self.days.lengths == self.day_steps]

    @property
    def _even_lengths(self) -> Ints:
        return np.full(self._even_starts.size, self.day_steps)

    @cached_property
    def _calendar(self) -> "_Calendar":
        return _Calendar(self.days.numbers)

    def _draw_blocks(self, years: int, random: np.random.Generator) -> Ints:
        calendar = self._calendar
        shape = (years, int(calendar.block[-1]) + 1)
        shift = random.integers(-WINDOW_DAYS, WINDOW_DAYS + 1, shape)[:, calendar.block]
        which_year = random.random(shape)[:, calendar.block]
        # Wrapping at the ends of a stretch gives every date the same weight in the long run.
        within = (np.arange(self.year_days) - calendar.stretch_start + shift) % calendar.stretch_days
        date = calendar.stretch_start + within
        chosen: Ints = calendar.by_date[
            calendar.first[date] + (which_year * calendar.counts[date]).astype(int)
        ]
        return chosen


class _Calendar:
    """The dates of the year that a record has, in stretches with no hole longer than the window."""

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
        self.stretch_start, self.stretch_days = np.repeat(starts, lengths), np.repeat(lengths, lengths)
        self.block = np.cumsum((np.arange(dates.size) - self.stretch_start) % BLOCK_DAYS == 0) - 1
