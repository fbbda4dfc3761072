"""Warnings about a simulated bill."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sizing.battery.schema import Dispatch
from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.simulation.flows import Flows, bill_of, without_battery
from sizing.simulation.home import Home
from sizing.tariffs.schema import NETTED
from sizing.tariffs.term_warnings import uses_export_price

_NOTABLE_KWH = 1e-4
_USUAL_DEMAND_MINUTES = (15, 30)
"""The demand intervals that most meters use."""
_TELLING_SHARE_OF_LOAD = 0.01
"""Unserved load is a caution from this share of the whole load. Chosen by judgement."""
_TELLING_PRICE_SPREAD = 0.1
"""Prices count as flat if they vary by less than this share of the top import price. A battery's round trip
loses about as much, so a smaller spread earns nothing."""
_PRICED = {
    "import_per_kwh": "energy bought",
    "export_per_kwh": "energy sold",
    "true_up_per_kwh": "a yearly surplus",
}


def bill_warnings(dispatch: Dispatch, baseline: Flows, gap: float) -> Iterator[Notice]:
    """Warn about the site, the tariff and the dispatch. `gap` is the plan's, and `baseline` has no
    battery."""
    home = baseline.home
    yield from home.record.warnings
    if not home.connection.connected:
        return
    yield from (warning for warning in home.price_warnings if warning not in home.record.warnings)
    yield from default_price_warnings(baseline)
    yield from _dispatch_warnings(dispatch, home)
    if dispatch == "optimal" and not home.prices.is_exact:
        yield note(
            "not_proved_optimal",
            "",
            message="Under tiers, netting or a minimum the plan follows a forecast of the marginal prices, "
            "so it is not a proved bound: another plan could save more. Its saving is from the true bill.",
            text="With tiers, net metering or a minimum charge, another schedule for the battery could save "
            "more than this one. The saving shown is from the true bill.",
        )
    elif gap > 0:
        by = f"by at most {gap:,.2f}" if math.isfinite(gap) else "by an amount that is not known"
        yield note(
            "not_proved_optimal",
            "With these prices and losses the",
            message="plan is not proved the cheapest. Another could beat it {by}.",
            text="battery's schedule is not proved the cheapest. Another could beat it {by}.",
            by=by,
            gap=gap,
        )
    step, metered = home.record.grid.interval_minutes, home.tariff.demand_interval_minutes
    if home.prices.demand and step > (metered or max(_USUAL_DEMAND_MINUTES)):
        yield caution(
            "demand_interval",
            "Peaks are measured over the record's steps of {step_minutes:count minute}. "
            "The meter's shorter intervals will show higher ones.",
            text="Use finer readings if you have them.",
            step_minutes=step,
        )
    elif home.prices.demand and not metered and step not in _USUAL_DEMAND_MINUTES:
        yield note(
            "demand_interval",
            "Peaks are measured over the record's steps of {step_minutes:count minute}. "
            "Most meters use 15 or 30;",
            message="give tariff.demand_interval_minutes.",
            text="enter the length that your bill names.",
            fields=[_tariff_field(home, "demand_interval_minutes")],
            step_minutes=step,
        )
    if (unserved_kwh := baseline.unserved_kwh.sum()) > _NOTABLE_KWH:
        has_no_import = home.connection.import_limit_kw == 0
        yield caution(
            "unserved_load",
            "With no battery the import limit leaves {unserved_kwh:,.1f} kWh of load unserved. "
            "That is not billed, so a battery that serves it is worth more than its saving shows.{no_grid}",
            unless=unserved_kwh < _TELLING_SHARE_OF_LOAD * np.nansum(home.record.load_kwh),
            fields=["grid.import_limit_kw"] + ["grid.connected"] * has_no_import,
            no_grid=" If the site has no grid, say that it is not connected." * has_no_import,
            unserved_kwh=unserved_kwh,
        )


def default_price_warnings(baseline: Flows) -> Iterator[Notice]:
    if assumed := assumed_tariff(baseline):
        yield caution(
            "default_tariff",
            "The bill rests on default prices:",
            message="{by_field}. Give your own in `tariff`.",
            text="{in_words}. Enter your own.",
            unless=assumed.keys() == {"true_up_per_kwh"},
            **_default_prices(baseline.home, assumed),
        )


def change_warnings(home: Home) -> Iterator[Notice]:
    """Warn about each change of the tariff, for a job that looks over the battery's life."""
    said = {warning.message for warning in home.price_warnings}
    for era in home.later:
        day = era.in_force.from_date
        yield note(
            "tariff_changes",
            "The tariff changes on {from_date}. Net present value and payback take in the change.",
            message="That is {years:.1f} years into the battery's life. An option's yearly figures are on "
            "today's terms, but for those in `main_terms`.",
            from_date=day,
            years=era.in_force.from_year,
        )
        for warning in era.price_warnings:
            if warning.message not in said:
                yield warning.opening_with(f"From {day}: ", from_date=str(day))
        if not uses_export_price(home.tariff) and (assumed := assumed_tariff(without_battery(era))):
            yield caution(
                "default_tariff",
                "From {from_date} the bill rests on default prices:",
                message="{by_field}. Give your own.",
                text="{in_words}. Enter your own.",
                from_date=day,
                unless=assumed.keys() == {"true_up_per_kwh"},
                **_default_prices(era, assumed),
            )


def for_plans(warning: Notice, labels: dict[int, str]) -> Notice:
    """Open a warning with the tariffs that it holds for, by index, where it does not hold for all."""
    named = list(labels.values())
    return warning.opening_with(
        f"Plan {' and '.join(named)}: ", tariff_indexes=list(labels), tariff_labels=named
    )


def _tariff_field(home: Home, name: str) -> str:
    return ".".join(filter(None, ("tariff", home.in_force.path, name)))


def _default_prices(home: Home, assumed: dict[str, float]) -> dict[str, Any]:
    return assumed | {
        "by_field": " and ".join(f"{name} {price:g}" for name, price in assumed.items()),
        "in_words": " and ".join(
            f"{f'{price:.2f} a kWh' if price else 'nothing'} for {_PRICED[name]}"
            for name, price in assumed.items()
        ),
        "fields": [_tariff_field(home, name) for name in assumed],
    }


def assumed_tariff(baseline: Flows) -> dict[str, float]:
    """Give the default prices at which some energy is billed, by field."""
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
    return {
        name: getattr(tariff, name)
        for name, used in in_use.items()
        if used and name not in tariff.model_fields_set
    }


def _dispatch_warnings(dispatch: Dispatch, home: Home) -> Iterator[Notice]:
    prices = home.biller.meter.prices
    bought, sold = prices.bought.piece_price, prices.sold.piece_price
    is_flat = max(np.ptp(bought), np.ptp(sold)) <= _TELLING_PRICE_SPREAD * np.abs(bought).max()
    if dispatch == "optimal":
        yield caution(
            "perfect_foresight",
            "",
            message="Optimal dispatch knows all future load, output and prices, so a real battery saves "
            "less. `predictive` shows what a controller without foresight saves.",
            text="These figures are for a battery that knows all future use, output and prices, so a real "
            "one saves less.",
            fields=["dispatch"],
            unless=is_flat and not home.prices.demand,
        )
    if dispatch != "self_consumption":
        return
    if home.prices.demand:
        yield caution(
            "peaks_not_shaved",
            "",
            message="Self-consumption does not aim at the monthly peak. `predictive` does.",
            text="The battery here only stores spare {made}, and does not aim at the peak that you are "
            "charged for. One that plans ahead does, and may save more.",
            made=home.record.generation_in_words,
            fields=["dispatch"],
        )
    if home.tariff.metering in (*NETTED, "buy_all_sell_all"):
        yield caution(
            "prices_ignored",
            "",
            message="Under {metering} {made} is mostly worth no more stored than exported, so "
            "self-consumption can raise the bill by the battery's losses. "
            "`predictive` cycles only for a gain.",
            text="On this tariff, {made} is mostly worth no more stored than exported, so storing it "
            "all can raise the bill by the battery's losses. A battery that plans ahead runs only when it "
            "gains.",
            fields=["dispatch"],
            unless=is_flat and not home.prices.demand,
            metering=home.tariff.metering,
            made=home.record.generation_in_words,
        )
    elif np.ptp(bought) or np.ptp(sold):
        yield caution(
            "prices_ignored",
            "The {direction} price varies,",
            message="which self-consumption ignores. `predictive` may save more.",
            text="but the battery here only stores spare {made}. One that plans around prices may save more.",
            fields=["dispatch"],
            unless=is_flat,
            made=home.record.generation_in_words,
            direction="import" if np.ptp(bought) else "export",
        )
