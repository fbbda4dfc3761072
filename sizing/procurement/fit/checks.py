"""Check that a market history is long and complete enough to fit, and warn of its weaknesses."""

import numpy as np

from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.procurement.fit.history import SERIES_NAMES, History, HydroRecord
from sizing.procurement.fit.hydro import Weeks
from sizing.procurement.fit.prices import covers_seasons, usable_days
from sizing.procurement.fit.regression import last_known
from sizing.procurement.fit.schema import MarketHistory
from sizing.procurement.market import WEEK_DAYS
from sizing.timeseries.clock import YEAR_DAYS, date_of, day_number

# Chosen by judgement. Looser limits would take more histories, and fit seasons that they do not show.
LEAST_PRICE_DAYS = 60
LEAST_HYDRO_WEEKS = 100
LEAST_DEMAND_DAYS = 330
MOST_DEMAND_GAP_DAYS = 90
MOST_STALE_DAYS = 21
_SHORT_HISTORY_DAYS = 3 * YEAR_DAYS


def first_price_day(request: MarketHistory, history: History) -> int:
    return int(history.days[0]) if request.first_day is None else day_number(request.first_day)


def known_on(history: History, today: int, field: str, with_forecast: bool = False) -> History:
    """The history before a day, which must come soon after a whole day of prices."""
    earlier = history.price_days[history.price_days < today]
    if not earlier.size or today - earlier[-1] > MOST_STALE_DAYS:
        whole = history.price_days
        raise refusal(
            field,
            "day_outside_prices",
            "the prices run from {first_day} to {last_day}; give a day among them",
            first_day=date_of(whole[0]),
            last_day=date_of(whole[-1]),
        )
    return history.before(today, with_forecast)


def require_price_days(history: History) -> None:
    if history.price_days.size < LEAST_PRICE_DAYS:
        raise refusal(
            "price_per_mwh",
            "too_few_price_days",
            "it has {days:count whole day}, counting only those with any reserve price that was given; give "
            "at least {least_days}, and years if you have them",
            text="The prices cover {days:count whole day}, counting only those with any reserve price that "
            "was given. Give at least {least_days}, and years if you have them.",
            days=history.price_days.size,
            least_days=LEAST_PRICE_DAYS,
        )


def check_history(history: History, request: MarketHistory) -> list[Notice]:
    """Refuses a history that cannot be fitted, and returns the warnings on one that can."""
    warnings = []
    if history.hydro is not None:
        warnings += check_hydro(history.hydro, history.today)
    if history.demand_mw is not None:
        warnings += _check_demand(history, request)
    elif request.peaks.charge_per_mwh:
        raise refusal(
            "demand_mw",
            "peak_charge_needs_demand",
            "a peak charge needs the region's demand; give it, or drop the charge",
            text="A peak charge needs the region's demand. Give that, or drop the charge.",
        )
    return warnings + _check_prices(history, request)


def _check_prices(history: History, request: MarketHistory) -> list[Notice]:
    first_day, needed = first_price_day(request, history), history.net_price_per_mwh
    if history.demand_mw is not None and request.peaks.charge_per_mwh:
        needed = needed + history.demand_mw
    days = history.days[usable_days(history, needed, first_day)[0]]
    if days.size < LEAST_PRICE_DAYS:
        raise refusal(
            "price_per_mwh",
            "too_few_price_days",
            "only {days:count whole day in the chosen dates has/whole days in the chosen dates have} prices "
            "and every other series; give at least {least_days}",
            days=days.size,
            least_days=LEAST_PRICE_DAYS,
        )
    warnings = _freshness("price_per_mwh", int(days[-1]), history.today)
    first_priced = history.price_days[history.price_days >= first_day][0]
    if days[0] - first_priced < WEEK_DAYS:  # the hydrology's first, partial week is no gap
        first_priced = days[0]
    if left_out := int(days[-1] - first_priced) + 1 - days.size:
        warnings.append(
            note(
                "days_left_out",
                "{days:count day was/days were} left out of the price fit for a gap in one of the series.",
                fields=["price_per_mwh"],
                days=left_out,
            )
        )
    if not covers_seasons(days):
        warnings.append(
            caution(
                "no_seasons",
                "The prices do not cover every month, so the curves have no seasons. Plan only weeks ahead.",
                fields=["price_per_mwh"],
            )
        )
    elif days.size < _SHORT_HISTORY_DAYS:
        warnings.append(
            note(
                "short_history",
                "With {days} days of prices, one unusual spell may be mistaken for a season.",
                fields=["price_per_mwh"],
                days=days.size,
            )
        )
    return warnings


def check_hydro(record: HydroRecord, today: int) -> list[Notice]:
    weeks = Weeks.of(record)
    balanced = int((~np.isnan(weeks.release_gwh)).sum())
    if balanced < LEAST_HYDRO_WEEKS:
        raise refusal(
            "hydro",
            "too_few_hydro_weeks",
            "it has {weeks:count whole week} of storage and inflow before {day}; give at least "
            "{least_weeks}, or leave hydro out",
            text="The reservoir records have {weeks:count whole week} of storage and inflow before {day}. "
            "Give at least {least_weeks}, or leave the reservoirs out.",
            weeks=balanced,
            day=date_of(today),
            least_weeks=LEAST_HYDRO_WEEKS,
        )
    low, high = np.nanquantile(weeks.storage_gwh, [0.05, 0.95])
    if high - low <= 1e-6 * max(high, 1):
        raise refusal(
            "hydro.storage_gwh",
            "storage_constant",
            "it hardly varies; check the data, or leave hydro out",
            text="The reservoir storage hardly varies. Check the data, or leave the reservoirs out.",
        )
    if np.nanmedian(weeks.inflow_gwh) < 1e-6:
        raise refusal(
            "hydro.inflow_gwh",
            "inflow_mostly_zero",
            "most weeks have none; check the data, or leave hydro out",
            text="Most weeks have no inflow to the reservoirs. Check the data, or leave the reservoirs out.",
        )
    warnings = [
        *_freshness("hydro.storage_gwh", record.first_day + last_known(record.storage_gwh), today),
        *_freshness("hydro.inflow_gwh", record.first_day + last_known(record.inflow_gwh), today),
    ]
    if WEEK_DAYS * balanced < _SHORT_HISTORY_DAYS:
        warnings.append(
            note(
                "short_hydro_history",
                "{weeks} weeks of hydrology give too few inflow scenarios to show a dry year's risk.",
                fields=["hydro"],
                weeks=balanced,
            )
        )
    if np.mean(weeks.release_gwh[~np.isnan(weeks.release_gwh)] < 0) > 0.1:
        warnings.append(
            caution(
                "water_does_not_balance",
                "Storage often rises by more than the inflow. Check that inflow is GWh for each interval.",
                fields=["hydro.inflow_gwh"],
            )
        )
    return warnings


def _check_demand(history: History, request: MarketHistory) -> list[Notice]:
    assert history.demand_mw is not None
    days = history.days[history.is_whole(history.demand_mw)]
    if (np.diff(days) == 1).sum() < LEAST_DEMAND_DAYS or not covers_seasons(days):
        raise refusal(
            "demand_mw",
            "too_few_demand_days",
            "it has {days:count whole day} before {day}; the peak model needs a year with few gaps, so give "
            "more or leave it out",
            text="The region's demand has {days:count whole day} before {day}, and forecasting peaks needs "
            "a year with few gaps. Give more, or leave demand out.",
            days=days.size,
            day=date_of(history.today),
        )
    warnings = _freshness("demand_mw", int(days[-1]), history.today)
    if missing := YEAR_DAYS - int((days > days[-1] - YEAR_DAYS).sum()):
        if missing > MOST_DEMAND_GAP_DAYS:
            raise refusal(
                "demand_mw",
                "too_many_demand_gaps",
                "{days} of the last 365 days have gaps in demand, so the peaks so far are unknown; fill them",
                days=missing,
            )
        warnings.append(
            note(
                "demand_gaps",
                "{days} of the last 365 days {verb} gaps in demand. A peak in a gap is not counted.",
                fields=["demand_mw"],
                days=missing,
                verb="has" if missing == 1 else "have",
            )
        )
    if days.size < _SHORT_HISTORY_DAYS:
        warnings.append(
            note(
                "short_demand_history",
                "With {days} days of demand, the peak interval is probably too narrow.",
                fields=["demand_mw"],
                days=days.size,
            )
        )
    if not request.peaks.charge_per_mwh:
        warnings.append(
            note(
                "no_peak_charge",
                "",
                message="peaks.charge_per_mwh is 0, so peaks are forecast but add nothing to the price.",
                text="No peak charge was entered, so peaks are forecast but add nothing to the price.",
                fields=["peaks.charge_per_mwh"],
            )
        )
    return warnings


def _freshness(field: str, last_day: int, today: int) -> list[Notice]:
    if today - last_day > MOST_STALE_DAYS:
        raise refusal(
            field,
            "series_out_of_date",
            "its usable data ends on {last_day}, and the plan starts on {plan_day}; bring it up to date, or "
            "fit to an earlier day",
            text="The usable record of {series} ends on {last_day}, and the plan starts on {plan_day}. "
            "Bring it up to date, or start the plan earlier.",
            last_day=date_of(last_day),
            plan_day=date_of(today),
            series=SERIES_NAMES[field],
        )
    if today - last_day > 1:
        return [
            caution(
                "stale_series",
                "",
                message="The usable data of {field} ends on {last_day}, and the plan starts on {plan_day}.",
                text="The usable record of {series} ends on {last_day}, and the plan starts on {plan_day}.",
                fields=[field],
                unless=today - last_day <= WEEK_DAYS,
                last_day=date_of(last_day),
                plan_day=date_of(today),
                series=SERIES_NAMES[field],
                field=field,
            )
        ]
    return []
