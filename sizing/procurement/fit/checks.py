"""Check that a market history is long and complete enough to fit, and warn of its weaknesses."""

import numpy as np

from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.procurement.fit.history import History, HydroRecord
from sizing.procurement.fit.hydro import Weeks
from sizing.procurement.fit.prices import covers_seasons, usable_days
from sizing.procurement.fit.regression import last_known
from sizing.procurement.fit.schema import MarketHistory
from sizing.procurement.market import WEEK_DAYS
from sizing.timeseries.clock import date_of, day_number

LEAST_PRICE_DAYS = 60
LEAST_HYDRO_WEEKS = 100
LEAST_DEMAND_DAYS = 330
MOST_DEMAND_GAP_DAYS = 90
MOST_STALE_DAYS = 21
_SHORT_HISTORY_DAYS = 3 * 365


def first_price_day(request: MarketHistory, history: History) -> int:
    return int(history.days[0]) if request.first_day is None else day_number(request.first_day)


def known_on(history: History, today: int, field: str, with_forecast: bool = False) -> History:
    """The history before a day, which must come soon after a whole day of prices."""
    earlier = history.price_days[history.price_days < today]
    if not earlier.size or today - earlier[-1] > MOST_STALE_DAYS:
        whole = history.price_days
        raise InputError(
            field, f"the prices run from {date_of(whole[0])} to {date_of(whole[-1])}; give a day among them"
        )
    return history.before(today, with_forecast)


def require_price_days(history: History) -> None:
    if history.price_days.size < LEAST_PRICE_DAYS:
        raise InputError(
            "price_per_mwh",
            f"it has {history.price_days.size} whole days, counting only those with any reserve price that "
            f"was given; give at least {LEAST_PRICE_DAYS}, and years if you have them",
        )


def check_history(history: History, request: MarketHistory) -> list[Notice]:
    """Refuses a history that cannot be fitted, and returns the warnings on one that can."""
    warnings = []
    if history.hydro is not None:
        warnings += check_hydro(history.hydro, history.today)
    if history.demand_mw is not None:
        warnings += _check_demand(history, request)
    elif request.peaks.charge_per_mwh:
        raise InputError("demand_mw", "a peak charge needs the region's demand; give it, or drop the charge")
    return warnings + _check_prices(history, request)


def _check_prices(history: History, request: MarketHistory) -> list[Notice]:
    first_day, needed = first_price_day(request, history), history.net_price_per_mwh
    if history.demand_mw is not None and request.peaks.charge_per_mwh:
        needed = needed + history.demand_mw
    days = history.days[usable_days(history, needed, first_day)[0]]
    if days.size < LEAST_PRICE_DAYS:
        raise InputError(
            "price_per_mwh",
            f"only {days.size} whole days in the chosen dates have prices and every other series; "
            f"give at least {LEAST_PRICE_DAYS}",
        )
    warnings = _freshness("price_per_mwh", int(days[-1]), history.today)
    first_priced = history.price_days[history.price_days >= first_day][0]
    if days[0] - first_priced < WEEK_DAYS:  # the hydrology's first, partial week is no gap
        first_priced = days[0]
    if left_out := int(days[-1] - first_priced) + 1 - days.size:
        message = f"{left_out} days were left out of the price fit for a gap in one of the series."
        warnings.append(Notice(code="days_left_out", message=message))
    if not covers_seasons(days):
        message = "The prices do not cover every month, so the curves have no seasons. Plan only weeks ahead."
        warnings.append(Notice(code="no_seasons", message=message))
    elif days.size < _SHORT_HISTORY_DAYS:
        message = f"With {days.size} days of prices, one unusual spell may be mistaken for a season."
        warnings.append(Notice(code="short_history", message=message))
    return warnings


def check_hydro(record: HydroRecord, today: int) -> list[Notice]:
    weeks = Weeks.of(record)
    balanced = int((~np.isnan(weeks.release_gwh)).sum())
    if balanced < LEAST_HYDRO_WEEKS:
        raise InputError(
            "hydro",
            f"it has {balanced} whole weeks of storage and inflow before {date_of(today)}; "
            f"give at least {LEAST_HYDRO_WEEKS}, or leave hydro out",
        )
    low, high = np.nanquantile(weeks.storage_gwh, [0.05, 0.95])
    if high - low <= 1e-6 * max(high, 1):
        raise InputError("hydro.storage_gwh", "it hardly varies; check the data, or leave hydro out")
    if np.nanmedian(weeks.inflow_gwh) < 1e-6:
        raise InputError("hydro.inflow_gwh", "most weeks have none; check the data, or leave hydro out")
    warnings = [
        *_freshness("hydro.storage_gwh", record.first_day + last_known(record.storage_gwh), today),
        *_freshness("hydro.inflow_gwh", record.first_day + last_known(record.inflow_gwh), today),
    ]
    if WEEK_DAYS * balanced < _SHORT_HISTORY_DAYS:
        message = f"{balanced} weeks of hydrology give too few inflow scenarios to show a dry year's risk."
        warnings.append(Notice(code="short_hydro_history", message=message))
    if np.mean(weeks.release_gwh[~np.isnan(weeks.release_gwh)] < 0) > 0.1:
        message = "Storage often rises by more than the inflow. Check that inflow is GWh for each interval."
        warnings.append(Notice(code="water_does_not_balance", message=message))
    return warnings


def _check_demand(history: History, request: MarketHistory) -> list[Notice]:
    assert history.demand_mw is not None
    days = history.days[history.is_whole(history.demand_mw)]
    if (np.diff(days) == 1).sum() < LEAST_DEMAND_DAYS or not covers_seasons(days):
        raise InputError(
            "demand_mw",
            f"it has {days.size} whole days before {date_of(history.today)}; the peak model needs a year "
            "with few gaps, so give more or leave it out",
        )
    warnings = _freshness("demand_mw", int(days[-1]), history.today)
    if missing := 365 - int((days > days[-1] - 365).sum()):
        gaps = f"{missing} of the last 365 days have gaps in demand"
        if missing > MOST_DEMAND_GAP_DAYS:
            raise InputError("demand_mw", f"{gaps}, so the peaks so far are unknown; fill them")
        warnings.append(Notice(code="demand_gaps", message=f"{gaps}. A peak in a gap is not counted."))
    if days.size < _SHORT_HISTORY_DAYS:
        message = f"With {days.size} days of demand, the peak interval is probably too narrow."
        warnings.append(Notice(code="short_demand_history", message=message))
    if not request.peaks.charge_per_mwh:
        message = "peaks.charge_per_mwh is 0, so peaks are forecast but add nothing to the price."
        warnings.append(Notice(code="no_peak_charge", message=message))
    return warnings


def _freshness(field: str, last_day: int, today: int) -> list[Notice]:
    ends = f"ends on {date_of(last_day)}, and the plan starts on {date_of(today)}"
    if today - last_day > MOST_STALE_DAYS:
        raise InputError(field, f"its usable data {ends}; bring it up to date, or fit to an earlier day")
    if today - last_day > 1:
        return [Notice(code="stale_series", message=f"The usable data of {field} {ends}.")]
    return []
