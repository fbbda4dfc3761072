"""A site's load and PV as arrays, with the days that they cover."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.schema import Notice, Output
from sizing.site.two_way import TwoWayFlow
from sizing.timeseries.clock import DAY_MINUTES, Grid, date_of, month_of
from sizing.timeseries.gaps import Gap

Basis = Literal["load_and_pv", "import_and_export", "load_only", "load_and_generation", "generation_only"]


class Coverage(Output):
    basis: Basis
    interval_minutes: int
    first_day: date
    last_day: date
    whole_days: int
    incomplete_days: int
    """Days cut short by the record's start or end, or holding a gap too long to fill."""
    filled_intervals: int
    missing_intervals: int
    """The intervals that are still missing once short gaps are filled."""
    gaps: list[Gap]
    """The 100 longest of each channel."""
    modelled_months: list[int] = []
    """Months (1 to 12) with days modelled to complete a short record. The other fields count what was
    recorded."""


@dataclass(frozen=True)
class CompletionSpread:
    """How far a completed year may lie from the true one, as standard deviations of the logarithm.

    They add in quadrature to the spread between years, and ±1.645 of them hold nine times in ten.
    """

    load: float = 0.0
    pv: float = 0.0
    saving: float = 0.0
    """Of a battery's yearly saving. It includes the effect of the other two."""


@dataclass(frozen=True)
class Completion:
    """What was added to a short record to make it a year."""

    modelled: Bools
    source_interval: Ints
    recorded: Coverage


@dataclass(frozen=True)
class Days:
    """Local days, each a stretch of the grid. One that changes the clock is an hour shorter or longer."""

    numbers: Ints
    starts: Ints
    lengths: Ints

    def __len__(self) -> int:
        return self.numbers.size

    def where(self, keep: Bools) -> "Days":
        return Days(self.numbers[keep], self.starts[keep], self.lengths[keep])


class PendingLoad(Protocol):
    """An added load whose timing may depend on the site's PV and prices."""

    @property
    def follows_surplus(self) -> bool: ...

    def energy_kwh(self, surplus_kwh: Floats, import_price: Floats | None) -> Floats:
        """Give its energy in each interval, from the PV that is left over and the import price."""

    def warnings(self, import_price: Floats | None) -> list[Notice]: ...


@dataclass(frozen=True)
class SiteRecord:
    """A site's energy in each interval of one grid."""

    grid: Grid
    load_kwh: Floats
    """The load, or grid import if the basis is import and export. NaN in a long gap of either channel."""
    pv_kwh: Floats
    """The PV, or grid export or other generation if the basis says so. NaN wherever the load is."""
    basis: Basis
    filled_intervals: int
    gaps: list[Gap]
    warnings: list[Notice]
    completion: Completion | None = None
    completion_spread: CompletionSpread = CompletionSpread()
    pending_loads: tuple[PendingLoad, ...] = ()
    """Added loads that `add_loads` has yet to put in."""
    two_way: TwoWayFlow | None = None
    """What a meter's import and export showed beside the load and PV, if they were used."""

    @property
    def has_other_generation(self) -> bool:
        """Whether `pv_kwh` holds generation that is not known to be solar."""
        return self.basis in ("load_and_generation", "generation_only")

    @property
    def generation_in_words(self) -> str:
        return "generation" if self.has_other_generation else "solar"

    @cached_property
    def two_way_kwh(self) -> Floats | None:
        """For each interval, what is both imported and exported with no battery. None if nothing shows it."""
        if self.basis == "import_and_export":
            return np.nan_to_num(np.minimum(self.load_kwh, self.pv_kwh))
        return self.two_way.at(self.load_kwh, self.pv_kwh) if self.two_way else None

    def grid_flows_kwh(self) -> tuple[Floats, Floats]:
        """Import and export with no battery and no limits. Zero in a gap."""
        load_kwh, pv_kwh = (np.where(np.isnan(kwh), 0.0, kwh) for kwh in (self.load_kwh, self.pv_kwh))
        if self.basis == "import_and_export":
            return load_kwh, pv_kwh
        both_kwh = 0.0 if self.two_way_kwh is None else self.two_way_kwh
        return np.maximum(load_kwh - pv_kwh, 0) + both_kwh, np.maximum(pv_kwh - load_kwh, 0) + both_kwh

    @property
    def modelled(self) -> Bools | None:
        """The intervals that were modelled to complete the year, if any were."""
        return self.completion.modelled if self.completion else None

    @property
    def source_interval(self) -> Ints | None:
        """For each interval of a completed year, the recorded one that it borrowed from, or itself."""
        return self.completion.source_interval if self.completion else None

    @cached_property
    def days(self) -> Days:
        numbers = np.maximum.accumulate(self.grid.local_minutes() // DAY_MINUTES)
        return Days(*np.unique(numbers, return_index=True, return_counts=True))

    @cached_property
    def whole_days(self) -> Days:
        days, grid = self.days, self.grid
        whole = ~np.logical_or.reduceat(np.isnan(self.load_kwh), days.starts)
        outside = np.array([grid.start_minute - grid.interval_minutes, grid.end_minute])
        day_before, day_after = grid.clock.local(outside) // DAY_MINUTES
        return days.where(whole & (days.numbers != day_before) & (days.numbers != day_after))

    def coverage(self) -> Coverage:
        if self.completion:
            days = self.days.numbers[np.logical_or.reduceat(self.completion.modelled, self.days.starts)]
            months = np.unique(month_of(days)).tolist()
            return self.completion.recorded.model_copy(update={"modelled_months": months})
        return Coverage(
            basis=self.basis,
            interval_minutes=self.grid.interval_minutes,
            first_day=date_of(self.days.numbers[0]),
            last_day=date_of(self.days.numbers[-1]),
            whole_days=len(self.whole_days),
            incomplete_days=len(self.days) - len(self.whole_days),
            filled_intervals=self.filled_intervals,
            missing_intervals=int(np.isnan(self.load_kwh).sum()),
            gaps=self.gaps,
        )
