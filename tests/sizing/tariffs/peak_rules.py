"""Peak charges in plain loops over dates, for sites that start on the first of a month."""

from collections import defaultdict
from datetime import datetime, timedelta


def counted(stamp, charge, any_season=False):
    """Windows here have whole hours, and perhaps months."""
    return any(
        int(window.get("start", "00")[:2]) <= stamp.hour < int(window.get("end", "24")[:2])
        and (any_season or stamp.month in window.get("months", [stamp.month]))
        for window in charge.get("windows", [{}])
    )


def in_season(month, charge):
    return any(month % 12 + 1 in window.get("months", range(13)) for window in charge.get("windows", [{}]))


def steps_by_day(start, minutes, count, charge):
    """For each month since the year 0 and each day, the steps that can set its peak."""
    flagged, months = charge.get("ratchet", {}).get("peak_months", ()), {}
    for step in range(count):
        stamp = datetime.fromisoformat(start) + timedelta(minutes=step * minutes)
        days = months.setdefault(stamp.year * 12 + stamp.month - 1, defaultdict(list))
        if counted(stamp, charge, any_season=stamp.month in flagged):
            days[stamp.day].append(step)
    return months


def floors(month, months, charge, true_up_month=12):
    """The (share, month) pairs that a month is billed on at least, its own among them."""

    def stand_in(other):
        twins = [each for each in months if each % 12 == other % 12]
        return min(twins, key=lambda each: abs(each - other), default=None)

    found = [(1, month)]
    if charge.get("per") == "year":
        end = month
        while end % 12 + 1 != true_up_month:
            end += 1
        found += [(1, stand_in(other)) for other in range(end - 11, end + 1)]
    if ratchet := charge.get("ratchet"):
        for other in range(month - ratchet["months"], month):
            if other % 12 + 1 in ratchet.get("peak_months", range(13)):
                found.append((ratchet["share"], stand_in(other) if len(months) >= 12 else other))
    return [(share, other) for share, other in found if other in months]


def month_price(month, charge):
    return (
        charge["per_kw"] / 12 if charge.get("per") == "year" else charge["per_kw"] * in_season(month, charge)
    )


def monthly_costs(import_kwh, start, minutes, charge, true_up_month=12):
    months, peaks = steps_by_day(start, minutes, len(import_kwh), charge), {}
    for month, days in months.items():
        daily = sorted(max(import_kwh[step] for step in steps) * 60 / minutes for steps in days.values())
        top = daily[-charge.get("mean_of_days", 1) :]
        peaks[month] = sum(top) / max(len(top), 1)
    return [
        month_price(month, charge)
        * max(share * peaks[other] for share, other in floors(month, months, charge, true_up_month))
        for month in months
    ]
