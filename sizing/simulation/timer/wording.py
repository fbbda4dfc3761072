"""A timer in words, for the person who will set it."""

from calendar import month_name
from itertools import groupby

from sizing.core.messages import listed
from sizing.simulation.timer.schema import ALL_MONTHS, Timer, TimerWindow


def instruction(timer: Timer, made: str = "solar") -> str:
    """Tell a person how to set this timer. `made` is the word for what the site generates."""
    if not timer.windows:
        return (
            f"Leave the battery in self-consumption mode: it stores spare {made} and supplies what you use."
        )
    ordered = sorted(timer.windows, key=lambda each: (each.month_numbers != ALL_MONTHS, each.month_numbers))
    seasons = [
        (_in_months(months), listed([_doing(window, made) for window in windows]))
        for months, windows in groupby(ordered, lambda each: each.month_numbers)
    ]
    if len(seasons) == 1:
        months, doing = seasons[0]
        settings = f"Set the battery's timer to {doing}{f', {months}' * (months != 'all year')}."
    else:
        settings = f"Set the battery's timer as follows: {'; '.join(', '.join(each) for each in seasons)}."
    return f"{settings} At other times leave it in self-consumption mode."


def _doing(window: TimerWindow, made: str) -> str:
    hours, level = f"{window.start}-{window.end}", f"{100 * window.soc:.4g}%"
    if window.action == "charge":
        return f"charge from the grid {hours} up to {level}" if window.soc else f"hold its charge {hours}"
    if window.soc == 1:
        return f"export spare {made} {hours} rather than store it"
    return f"sell {hours} down to {level}"


def _in_months(months: tuple[int, ...]) -> str:
    if months == ALL_MONTHS:
        return "all year"
    runs = []
    for first in (month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(" to ".join(month_name[month] for month in dict.fromkeys((first, last))))
    return f"in {listed(runs)}"
