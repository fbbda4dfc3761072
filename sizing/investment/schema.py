"""The request and result of the `investment` job."""

from datetime import date
from typing import Any

from pydantic import model_validator

from sizing.appraisal.results import AppraisalResult, InvestmentOption, InvestmentYear
from sizing.appraisal.schema import Question
from sizing.core.schema import Output
from sizing.simulation.outages.hours import OutageHours
from sizing.simulation.schema import TypicalDay
from sizing.simulation.timer.schema import SetupTimer
from sizing.tariffs.itemise import MonthlyBills
from sizing.timeseries.seasons import Hemisphere


class InvestmentRequest(Question):
    @model_validator(mode="before")
    @classmethod
    def _a_real_battery_by_default(cls, fields: Any) -> Any:
        if not (isinstance(fields, dict) and isinstance(given := fields.get("battery", {}), dict)):
            return fields
        costs = fields.get("costs")
        per_kw = costs.get("per_kw") if isinstance(costs, dict) else getattr(costs, "per_kw", 0)
        has_power = given.get("power_kw") or fields.get("powers_kw") or per_kw
        return fields | {"battery": {"model": "typical"} | ({} if has_power else {"c_rate": 0.5}) | given}

    @model_validator(mode="before")
    @classmethod
    def _no_prices_to_follow_off_the_grid(cls, fields: Any) -> Any:
        grid = fields.get("grid") if isinstance(fields, dict) else None
        connected = grid.get("connected") if isinstance(grid, dict) else getattr(grid, "connected", None)
        return {"dispatch": "self_consumption"} | fields if connected is False else fields


class InvestmentDetail(Output):
    """One option's year in full, with everything new, under the terms on which it saves for longest."""

    option_index: int
    from_date: date | None = None
    """When those terms start. Null for today's."""
    bills: list[MonthlyBills]
    """On today's terms: each month's bill with the option, and in place of that with no battery, today's."""
    bills_on_main_terms: list[MonthlyBills] | None = None
    """The same under later terms, if it saves for longest on those."""
    typical_days: list[TypicalDay]
    hemisphere: Hemisphere | None
    """Null if it is not known. The typical days are then named as in the north."""
    outage: OutageHours
    """With no grid, these are the hours that it would last without its generator."""
    setup: str | None
    """How to set the battery up to earn the saving."""
    setup_timer: SetupTimer | None = None
    """The best timer found, with the option's yearly saving under it. Null where a timer will not do."""


class InvestmentResult(AppraisalResult):
    pays: bool
    """Whether anything is worth more than carrying on as today."""
    today: InvestmentYear
    """With only what is owned, on the first tariff. It has any `added_loads`."""
    best: InvestmentOption
    """The highest net present value: the first option, which changes nothing, unless another pays. With a
    target, the highest of those that meet it, which may be below zero."""
    best_by_tariff: list[InvestmentOption]
    nearest_to_paying: InvestmentOption | None
    """If the best has no new battery: the option whose battery's price has the smallest share to fall. If
    no battery would earn anything, and the best has no new panels, the same for panels."""
    options: list[InvestmentOption]
    """By tariff, PV and capacity, with each tariff's quotes and then its joined quotes last. A search lists
    the best of each kind on each tariff, and a spread of sizes around the best of all."""
    detail: InvestmentDetail
    """Of the best, or if that changes nothing, of the nearest to paying or to meeting the target."""
