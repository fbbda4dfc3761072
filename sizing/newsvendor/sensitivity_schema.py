"""The request and result of `POST /v1/newsvendor/sensitivity`."""

from typing import Annotated, Literal

from pydantic import Field

from sizing.core.schema import Number, Output, Result
from sizing.newsvendor.schema import NewsvendorDecision, NewsvendorProblem

Parameter = Literal[
    "demand_mean_factor",
    "production_mean_factor",
    "demand_variance_factor",
    "production_variance_factor",
    "storage_cost_per_kwh",
    "charge_efficiency",
    "discharge_efficiency",
    "self_discharge_per_hour",
    "import_per_kwh",
    "export_per_kwh",
    "pv_cost_per_kwh",
    "capacity_cost_per_kwh_day",
    "nominal_capacity_kwh",
    "depth_of_discharge",
    "cycles_done",
]
Trend = Literal["flat", "rises", "falls", "peaks", "dips", "mixed"]


class NewsvendorSensitivityRequest(NewsvendorProblem):
    parameter: Parameter | None = None
    """The input to sweep. If absent, each of the ten in the paper's figures 3 to 6 is swept in turn.
    A mean factor multiplies the mean and keeps the variance; a variance factor does the reverse."""
    values: Annotated[list[Number], Field(min_length=1, max_length=101, fail_fast=True)] | None = None
    """What the parameter is set to. By default, up to 11 values over a range that suits it."""
    period: Literal["both", "charge", "discharge"] = "both"
    """Whose demand or production a factor changes."""


class NewsvendorSweepPoint(NewsvendorDecision):
    value: float


class NewsvendorSweep(Output):
    parameter: Parameter
    figure: str | None
    """The paper's figure that shows this sweep, such as `3a`."""
    base_value: float | None
    """The parameter's value in the request."""
    points: list[NewsvendorSweepPoint]
    """In the order of `values`."""
    charge_trend: Trend
    """As the parameter rises. Level stretches do not count against `rises` or `falls`."""
    cost_trend: Trend


class NewsvendorSensitivityResult(Result):
    sweeps: list[NewsvendorSweep]
