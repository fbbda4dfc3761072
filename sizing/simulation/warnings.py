"""Warnings about a simulated bill."""

import math
from collections.abc import Iterator

import numpy as np

from sizing.battery.dispatch import Dispatch
from sizing.core.schema import Notice
from sizing.simulation.billing import bill_of
from sizing.simulation.flows import Flows, without_battery
from sizing.simulation.home import Home
from sizing.tariffs.schema import NETTED
from sizing.tariffs.term_warnings import uses_export_price

_NOTABLE_KWH = 1e-4
_USUAL_DEMAND_MINUTES = (15, 30)


def bill_warnings(dispatch: Dispatch, baseline: Flows, gap: float) -> Iterator[Notice]:
    home = baseline.home
    yield from home.record.warnings
    yield from (warning for warning in home.price_warnings if warning not in home.record.warnings)
    if assumed := assumed_tariff(baseline):
        message = f"The bill rests on default prices: {' and '.join(assumed)}. Give your own in `tariff`."
        yield Notice(code="default_tariff", message=message)
    yield from _dispatch_warnings(dispatch, home)
    if dispatch == "optimal" and not home.prices.is_exact:
        message = (
            "Under tiers, netting or a minimum the plan follows a forecast of the marginal prices, so it "
            "is not a proved bound: another plan could save more. Its saving is from the true bill."
        )
        yield Notice(code="not_proved_optimal", message=message)
    elif gap > 0:
        by = f"by at most {gap:,.2f}" if math.isfinite(gap) else "by an amount that is not known"
        message = (
            f"With these prices and losses the plan is not proved the cheapest. Another could beat it {by}."
        )
        yield Notice(code="not_proved_optimal", message=message)
    step, metered = home.record.grid.interval_minutes, home.tariff.demand_interval_minutes
    if home.prices.demand and (step > metered if metered else step not in _USUAL_DEMAND_MINUTES):
        message = f"Peaks are measured over the record's steps of {step} minutes. " + (
            "The meter's shorter intervals will show higher ones."
            if step > (metered or 30)
            else "Most meters use 15 or 30; give tariff.demand_interval_minutes."
        )
        yield Notice(code="demand_interval", message=message)
    if (unserved_kwh := baseline.unserved_kwh.sum()) > _NOTABLE_KWH:
        message = (
            f"With no battery the import limit leaves {unserved_kwh:,.1f} kWh of load unserved. That is not "
            "billed, so a battery that serves it is worth more than its saving shows."
        )
        yield Notice(code="unserved_load", message=message)


def change_warnings(home: Home) -> Iterator[Notice]:
    """For a job that looks over the battery's life."""
    for era in home.later:
        day, years = era.in_force.from_date, era.in_force.from_year
        message = (
            f"The tariff changes on {day}, {years:.1f} years into the battery's life. Yearly figures are on "
            "today's terms; net present value and payback take in the change."
        )
        yield Notice(code="tariff_changes", message=message)
        for warning in era.price_warnings:
            if warning not in home.price_warnings:
                yield Notice(code=warning.code, message=f"From {day}: {warning.message}")
        if assumed := [
            each for each in assumed_tariff(without_battery(era)) if not uses_export_price(home.tariff)
        ]:
            message = f"From {day} the bill rests on default prices: {' and '.join(assumed)}. Give your own."
            yield Notice(code="default_tariff", message=message)


def assumed_tariff(baseline: Flows) -> list[str]:
    """The default prices that some energy is billed at."""
    home = baseline.home
    tariff, pieces = home.tariff, home.biller.meter.prices.pieces
    sold_kwh = home.steps.pv_kwh if tariff.metering == "buy_all_sell_all" else baseline.export_kwh
    outside_import, outside_export = pieces.windows == 0
    in_use = {
        "import_per_kwh": outside_import.any(),
        "export_per_kwh": uses_export_price(tariff)
        and home.by_interval(sold_kwh)[pieces.interval[outside_export]].any(),
        "true_up_per_kwh": not uses_export_price(tariff)
        and bill_of(baseline).energy.banked[home.biller.meter.years.true_ups].any(),
    }
    return [
        f"{name} {getattr(tariff, name):g}"
        for name, used in in_use.items()
        if used and name not in tariff.model_fields_set
    ]


def _dispatch_warnings(dispatch: Dispatch, home: Home) -> Iterator[Notice]:
    if dispatch == "optimal":
        message = (
            "Optimal dispatch knows all future load, PV and prices, so a real battery saves less. "
            "`predictive` shows what a controller without foresight saves."
        )
        yield Notice(code="perfect_foresight", message=message)
        return
    if dispatch != "self_consumption":
        return
    if home.prices.demand:
        message = "Self-consumption does not aim at the monthly peak. `predictive` does."
        yield Notice(code="peaks_not_shaved", message=message)
    if home.tariff.metering in (*NETTED, "buy_all_sell_all"):
        message = (
            f"Under {home.tariff.metering} stored PV is mostly worth no more than exported PV, so "
            "self-consumption can raise the bill by the battery's losses. `predictive` cycles only for a "
            "gain."
        )
        yield Notice(code="prices_ignored", message=message)
    elif np.ptp(home.biller.meter.prices.bought.piece_price):
        message = "The import price varies, which self-consumption ignores. `predictive` may save more."
        yield Notice(code="prices_ignored", message=message)
