"""Warnings about a simulated bill."""

import math
from collections.abc import Iterator

import numpy as np

from sizing.core.schema import Notice
from sizing.simulation.flows import Flows
from sizing.simulation.home import Home
from sizing.simulation.schema import HomeRequest
from sizing.tariffs.schema import Tariff

_NOTABLE_KWH = 1e-4
_USUAL_DEMAND_MINUTES = (15, 30)


def bill_warnings(request: HomeRequest, baseline: Flows, gap: float) -> Iterator[Notice]:
    home = baseline.home
    yield from home.record.warnings
    yield from (warning for warning in home.price_warnings if warning not in home.record.warnings)
    if assumed := assumed_tariff(request, baseline):
        message = f"The bill rests on default prices: {' and '.join(assumed)}. Give your own in `tariff`."
        yield Notice(code="default_tariff", message=message)
    yield from _dispatch_warnings(request, home)
    if gap > 0:
        by = f"by at most {gap:,.2f}" if math.isfinite(gap) else "by an amount that is not known"
        message = f"With these prices the plan is not proved the cheapest. Another could beat it {by}."
        yield Notice(code="not_proved_optimal", message=message)
    step, metered = home.record.grid.interval_minutes, request.tariff.demand_interval_minutes
    if request.tariff.demand_per_kw_month and (
        step > metered if metered else step not in _USUAL_DEMAND_MINUTES
    ):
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


def assumed_tariff(request: HomeRequest, baseline: Flows) -> list[str]:
    """The default prices that some energy is billed at."""
    tariff, home = request.tariff, baseline.home
    in_use = {
        "import_per_kwh": np.any(home.import_per_kwh == Tariff().import_per_kwh),
        "export_per_kwh": np.any((home.export_per_kwh == 0) & (baseline.export_kwh > 0)),
    }
    return [
        f"{name} {getattr(tariff, name):g}"
        for name, used in in_use.items()
        if used and name not in tariff.model_fields_set
    ]


def _dispatch_warnings(request: HomeRequest, home: Home) -> Iterator[Notice]:
    if request.dispatch == "optimal":
        message = (
            "Optimal dispatch knows all future load, PV and prices, so a real battery saves less. "
            "`time_of_use` shows what a rule without foresight saves."
        )
        yield Notice(code="perfect_foresight", message=message)
        return
    if request.tariff.demand_per_kw_month:
        message = "This rule does not aim at the monthly peak. `optimal` shows the most that doing so saves."
        yield Notice(code="peaks_not_shaved", message=message)
    if request.dispatch == "self_consumption" and np.ptp(home.prices.import_per_kwh[home.measured]):
        message = "The import price varies, which self-consumption ignores. `time_of_use` may save more."
        yield Notice(code="prices_ignored", message=message)
