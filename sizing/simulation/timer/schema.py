"""A timer as a request gives it, and as a result recommends it."""

from itertools import combinations
from typing import Literal, Self

from pydantic import Field, model_validator

from sizing.battery.schema import Dispatch
from sizing.core.arrays import Bools
from sizing.core.messages import refusal
from sizing.core.schema import Model, Output, Share
from sizing.site.connection import GridConnection
from sizing.tariffs.schema import ClockTime, TimeWindow
from sizing.tariffs.windows import minutes_in
from sizing.timeseries.seasons import Months

Action = Literal["charge", "sell"]
ALL_MONTHS = tuple(range(1, 13))
_MOST_WINDOWS = 72  # six in each month


class TimerWindow(Model):
    start: ClockTime
    """On the site's local clock."""
    end: ClockTime
    """Not included. A window that does not end after it starts runs past midnight."""
    action: Action
    """`charge` charges at full power up to `soc`, still stores surplus, and does not discharge. `sell`
    discharges at full power down to `soc`, serves the load below that, and does not charge."""
    soc: Share
    """As a share of the usable capacity. Charging to 0 only holds the charge, and selling down to 1 only
    lets the surplus go to the grid."""
    months: Months | None = None
    """1 is January. Every month if absent. The hours after midnight belong to their own day."""

    @property
    def minutes(self) -> Bools:
        """For each minute of a day."""
        return minutes_in(TimeWindow.model_construct(start=self.start, end=self.end))

    @property
    def month_numbers(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.months or ALL_MONTHS)))


class Timer(Model):
    windows: list[TimerWindow] = Field(max_length=_MOST_WINDOWS)
    """No two at once. At other times the battery follows self-consumption."""

    @model_validator(mode="after")
    def _one_at_a_time(self) -> Self:
        spans = [(at, set(each.month_numbers), each.minutes) for at, each in enumerate(self.windows)]
        for (first, months, minutes), (second, other_months, other_minutes) in combinations(spans, 2):
            if months & other_months and (minutes & other_minutes).any():
                raise refusal(
                    f"windows.{second}",
                    "timer_windows_overlap",
                    "it overlaps windows.{other_index}; change its hours or its months",
                    text="Two of the timer's periods overlap, {hours} and {other_hours}. Change the hours or "
                    "the months of one.",
                    other_index=first,
                    hours=f"{self.windows[second].start}-{self.windows[second].end}",
                    other_hours=f"{self.windows[first].start}-{self.windows[first].end}",
                )
        return self


class SetupTimer(Output):
    windows: list[TimerWindow]
    """These can be sent back as a `timer`. An empty list means self-consumption at all hours."""
    saving: float
    """The saving with this timer, counted as the quoted one is: over the record in a simulation, and for the
    option's year in `economics` and `investment`."""


Strategy = Dispatch | Timer
"""How a battery is run: by the name of a dispatch, or by a timer."""


def strategy_of(dispatch: Dispatch, timer: Timer | None) -> Strategy:
    return timer if dispatch == "timer" and timer is not None else dispatch


def check_timer(dispatch: Dispatch, timer: Timer | None, grid: GridConnection) -> None:
    """Refuse a timer that does not fit the dispatch or the connection. For a request's validator."""
    if dispatch == "timer" and timer is None:
        raise refusal(
            "timer",
            "timer_needed",
            "dispatch is timer, so give the timer's windows, such as those of an earlier setup_timer",
            text="Enter the hours in which the timer charges or sells.",
        )
    if dispatch != "timer" and timer is not None:
        raise refusal(
            "dispatch",
            "timer_not_used",
            "a timer is given, so set this to timer, or leave the timer out",
            text="A timer was entered, but the battery is set to run another way. Choose one of the two.",
        )
    for index, window in enumerate(timer.windows if timer else []):
        buys = window.action == "charge" and window.soc > 0 and not grid.allow_grid_charging
        if buys or (window.action == "sell" and window.soc < 1 and not grid.allow_battery_export):
            raise refusal(
                f"timer.windows.{index}",
                "timer_not_allowed",
                "it would {doing}, which grid.{permission} forbids; remove the window, or allow that",
                text="The timer would {doing}, which the connection does not allow. Remove that period, or "
                "allow it.",
                doing="charge from the grid" if buys else "sell from the battery",
                permission="allow_grid_charging" if buys else "allow_battery_export",
            )
