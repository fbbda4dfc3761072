"""The hours of outage that a battery would ride through."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from sizing.core.arrays import Floats, Ints
from sizing.core.messages import refusal
from sizing.core.schema import Model, Output
from sizing.simulation.flows import Flows
from sizing.simulation.home import Home
from sizing.simulation.outage_kernel import ride_through
from sizing.simulation.summary import rounded


class OutageSettings(Model):
    load_share: Annotated[float, Field(ge=0.001, le=1, strict=True)] = 1.0
    """The share of the load kept on."""
    pv_runs: bool = True
    """Whether PV goes on working, and charging the battery, while the grid is down."""
    longest_hours: int = Field(default=168, ge=1, le=720)
    """No outage is followed for longer."""


class OutageHours(Output):
    """How long the load is carried, over outages that start at every step of the record."""

    mean_hours: float
    median_hours: float
    low_hours: float
    """Nine in ten outages are carried at least this long."""
    least_hours: float
    share_lasting_4_hours: float | None
    """Null if `longest_hours` is shorter."""
    share_lasting_24_hours: float | None


def check_outage(settings: OutageSettings, home: Home) -> None:
    if home.record.basis == "import_and_export" and (settings.load_share != 1 or not settings.pv_runs):
        raise refusal(
            "outage.pv_runs" if settings.load_share == 1 else "outage.load_share",
            "outage_needs_load",
            "import and export do not show the load apart from PV; give load and PV, or leave this out",
            text="Import and export do not show the home's use apart from its solar, so a power cut can only "
            "be worked out for the whole home with the solar running.",
        )


class Outages:
    """One starts at every measured interval. Gaps are skipped, and the record repeats after its end."""

    def __init__(self, home: Home, settings: OutageSettings) -> None:
        steps, grid = home.steps, home.record.grid
        self._longest_hours = settings.longest_hours
        self._measured = np.flatnonzero(steps.share > 0)
        self._starts = np.flatnonzero(np.diff(steps.interval[self._measured], prepend=-1))
        # An interval is at most two steps.
        count = self._measured.size + 2 * math.ceil(settings.longest_hours / grid.interval_hours)
        deficit_kwh = steps.load_kwh * settings.load_share - steps.pv_kwh * settings.pv_runs
        self._deficit_kwh = np.resize(deficit_kwh[self._measured], count)
        self._hours = (
            np.append(0, np.resize(steps.share[self._measured], count).cumsum()) * grid.interval_hours
        )
        self._stack = np.empty((count + 1, 4))

    def hours_from_each_start(self, flows: Flows) -> Floats:
        """The battery starts as dispatch left it, and may use its reserve."""
        battery = flows.battery
        if battery.capacity_kwh == 0:  # PV alone shuts down with the grid
            return np.zeros(self._starts.size)
        stored_kwh = np.append(flows.plan.initial_level_kwh, flows.plan.level_kwh[:-1])
        stored_kwh = _at(stored_kwh, self._measured)
        lasts_hours = np.empty(stored_kwh.size)
        ride_through(
            self._deficit_kwh,
            self._hours,
            stored_kwh + battery.reserve_kwh,
            battery.capacity_kwh,
            battery.terms,
            self._stack,
            lasts_hours,
        )
        return np.minimum(_at(lasts_hours, self._starts), self._longest_hours)

    def summary(self, flows: Flows) -> OutageHours:
        hours = np.sort(self.hours_from_each_start(flows).astype(np.float32))

        def share_lasting(length: int) -> float | None:
            share = 1 - hours.searchsorted(np.float32(length - 1e-4)) / hours.size
            return rounded(share, 4) if length <= self._longest_hours else None

        return OutageHours(
            mean_hours=rounded(hours.mean(), 2),
            median_hours=rounded(hours[hours.size // 2], 2),
            low_hours=rounded(hours[hours.size // 10], 2),
            least_hours=rounded(hours[0], 2),
            share_lasting_4_hours=share_lasting(4),
            share_lasting_24_hours=share_lasting(24),
        )


def _at(values: Floats, places: Ints) -> Floats:
    """Most records have no gaps and no split intervals, and then need no copy."""
    return values if places.size == values.size else values[places]
