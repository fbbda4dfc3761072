"""How a record's months fall into billing years, each of which ends in a true-up.

A record of a year or more is taken to repeat. If it starts inside a billing year, the months before its start
are borrowed from a year later to fill the bank, and what is in the bank at its end stays there. A shorter
record starts with an empty bank and has a last true-up when it ends.
"""

import calendar
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.site.months import BillingMonths
from sizing.timeseries.clock import NEARLY_A_YEAR_DAYS, YEAR_DAYS

NEARLY_A_MONTH = 0.75
"""A month at the record's edge counts as whole from this share. Chosen by judgement."""


@dataclass(frozen=True)
class BillingYears:
    months: BillingMonths
    true_up_month: int
    repeats: bool
    order: Ints
    """The months in the order in which credit is carried: any borrowed ones, and then the record's."""
    closes: Bools
    """Whether each of those ends in a true-up."""

    @cached_property
    def true_ups(self) -> Ints:
        return self.order[self.closes]

    @cached_property
    def is_true_up(self) -> Floats:
        return self.at_true_ups(np.ones(self.true_ups.size))

    @cached_property
    def members(self) -> Floats:
        """A row for each true-up, with a one for each month that it settles."""
        year: Ints = np.cumsum(self.closes) - self.closes
        members = np.zeros((self.true_ups.size + 1, self.months.days.size))
        members[year, self.order] = 1
        return members[:-1]

    @cached_property
    def true_up_weight(self) -> float:
        """The factor that turns the sum of the true-ups into one year's."""
        return YEAR_DAYS / max(float((self.members @ self.months.days).sum()), 1e-9)

    @property
    def settles_each_month_once(self) -> bool:
        return bool((self.members.sum(axis=0) == 1).all())

    def at_true_ups(self, by_year: Floats) -> Floats:
        by_month = np.zeros(self.months.days.size)
        by_month[self.true_ups] = by_year
        return by_month

    def warning(self) -> Notice | None:
        name, names = calendar.month_name[self.true_up_month], self.months.names
        borrowed = self.order[: self.order.size - len(names)]
        if not self.repeats:
            return caution(
                "true_up",
                "The record is shorter than a billing year. It starts with no credit, and is settled when it "
                "ends as well as in any {month}. Over a whole year one season's surplus would offset "
                "another's use, so the bill and the saving may be far off.",
                text="Use a whole year of readings if you can.",
                month=name,
            )
        if not borrowed.size and self.closes[-1]:
            return None
        effects = "" if self.closes[-1] else " Credit left when it ends is not paid out."
        if borrowed.size:
            span = f"{names[borrowed[0]]} to {names[borrowed[-1]]}"
            effects = f" Its first true-up takes {span} in place of the months before it began.{effects}"
        return note(
            "true_up",
            "The record is not a whole number of billing years ending in {month}.{effects}",
            message="Give true_up_month if your billing year ends in another month.",
            text="If your billing year ends in another month, say which.",
            fields=["tariff.true_up_month"],
            month=name,
            effects=effects,
        )


def month_numbers(months: BillingMonths) -> Ints:
    """Give each month's number in the year, where 1 is January."""
    return np.array([int(name[-2:]) for name in months.names])


def billing_years(months: BillingMonths, record_days: int, true_up_month: int) -> BillingYears:
    numbers, count = month_numbers(months), len(months.names)
    closes, repeats = numbers == true_up_month, record_days >= NEARLY_A_YEAR_DAYS
    if not repeats:
        closes[-1] = True
        return BillingYears(months, true_up_month, repeats, np.arange(count), closes)
    # A year that starts in the middle of a month has the first part of that month at its end.
    is_split = count == 13 and months.covered[0] + months.covered[12] < 2 - NEARLY_A_MONTH
    borrowed = np.arange(12 - (numbers[0] - true_up_month - 1) % 12, 12 + is_split)
    if is_split or (count > 12 and months.covered[-1] < NEARLY_A_MONTH):
        closes[-1] = False
    order = np.append(borrowed, np.arange(count))
    return BillingYears(
        months, true_up_month, repeats, order, np.append(np.zeros(borrowed.size, bool), closes)
    )
