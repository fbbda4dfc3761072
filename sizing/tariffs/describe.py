"""Read a tariff or a published plan, and say what a bill would make of it."""

from itertools import pairwise
from typing import Any

from pydantic import model_validator

from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.job_kind import InlineMethod
from sizing.core.schema import Notice, Result, echo_inputs
from sizing.tariffs.dynamic.formulas import price_traces, price_year_warnings
from sizing.tariffs.plans.read import looks_like_a_plan
from sizing.tariffs.plans.reading import PlanFormat, UnappliedCharge
from sizing.tariffs.plausibility.levels import price_levels
from sizing.tariffs.plausibility.warnings import plausibility_warnings
from sizing.tariffs.schema import Tariff
from sizing.tariffs.summary import summarise
from sizing.tariffs.term_warnings import check_terms, term_warnings
from sizing.tariffs.terms import TermsInForce, every_terms, with_export_prices
from sizing.tariffs.typical_weeks import TariffSeason, typical_weeks
from sizing.timeseries.clock import TimeZone
from sizing.timeseries.public_holidays import check_region


class ReadTariffRequest(Tariff):
    """A tariff as the jobs take it. A published plan may also be sent alone, as the whole body."""

    timezone: TimeZone | None = None
    """The clock on which a price series is drawn. Its own if absent."""

    @model_validator(mode="before")
    @classmethod
    def _wrap_a_bare_plan(cls, body: Any) -> Any:
        return (
            {"plan": body}
            if isinstance(body, dict) and "plan" not in body and looks_like_a_plan(body)
            else body
        )


class ReadTariffResult(Result):
    format: PlanFormat | None
    """Null if there is no plan."""
    name: str | None
    supplier: str | None
    tariff: dict[str, Any]
    """The same terms in our own fields, with no plan. As a job's `tariff` it gives the same bill, but without
    the plan's warnings."""
    summary: list[str]
    """The terms in plain sentences."""
    not_applied: list[UnappliedCharge]
    """Every charge, discount and credit of the plan that a bill leaves out."""
    assumptions: list[str]
    """How the plan was read where it leaves room for doubt."""
    seasons: list[TariffSeason]
    """A week of prices in each season, before any of `changes`."""


def read_tariff(request: ReadTariffRequest, context: Context | None = None) -> ReadTariffResult:
    found = every_terms(request)
    first = found[0]
    warnings, summaries, context = (
        list[Notice](),
        [summarise(each.terms) for each in found],
        context or Context(),
    )
    for each in found:
        with within(each.path):
            check_terms(each.terms)
            if (holidays := each.terms.holidays) and holidays.country:
                check_region(holidays.country, holidays.subdivision)
            levels = price_levels(each.terms, request.timezone, context)
        said = {warning.message for warning in warnings}
        warnings += [
            new.with_fields_moved("tariff", each.path)
            for new in (
                *term_warnings(each),
                *price_year_warnings(each, request.timezone, context),
                *plausibility_warnings(each, *levels),
            )
            if new.message not in said
        ]
    summary = list(summaries[0])
    for after, (old, new) in zip(found[1:], pairwise(summaries), strict=True):
        summary += [f"From {after.from_date}: {line}" for line in new if line not in old]
    seasons, series_warnings = typical_weeks(with_export_prices(first.terms), request.timezone, context)
    for change, each in zip(request.changes, found[1:], strict=True):
        with within(each.path):
            traces = price_traces(change, request.timezone, context).values()
        series_warnings += [new for trace in traces for new in trace.warnings_within(each.path, "timezone")]
    plan = first.plan
    return ReadTariffResult(
        format=plan.format if plan else None,
        name=plan.name if plan else None,
        supplier=plan.supplier if plan else None,
        tariff=_own_fields(request, found),
        summary=summary,
        not_applied=plan.not_applied if plan else [],
        assumptions=[*first.assumptions, *(doubt.sentence for doubt in plan.doubts)] if plan else [],
        seasons=seasons,
        warnings=[*warnings, *series_warnings],
        inputs=echo_inputs(request),
    )


def _own_fields(request: Tariff, found: list[TermsInForce]) -> dict[str, Any]:
    fields = found[0].terms.model_dump(mode="json", exclude_unset=True)
    changes = []
    for before, after in pairwise(found):
        newly_given = after.terms.model_fields_set - before.terms.model_fields_set
        names = newly_given | {name for name, value in after.terms if value != getattr(before.terms, name)}
        changes.append(
            {"from_date": str(after.from_date)} | after.terms.model_dump(mode="json", include=names)
        )
    start = request.model_dump(mode="json", include={"start_date"}, exclude_none=True)
    return fields | ({"changes": changes} if changes else {}) | start


READ_TARIFF = InlineMethod(ReadTariffRequest, read_tariff)
READ_TARIFF_EXAMPLE = {
    "import_per_kwh": 0.28,
    "import_tiers": {"steps": [{"above_kwh": 300, "per_kwh": 0.34}]},
    "import_windows": [
        {"name": "Summer peak", "start": "16:00", "end": "21:00", "months": [6, 7, 8], "per_kwh": 0.5}
    ],
    "standing_per_day": 0.4,
    "metering": "net_metering_kwh",
    "true_up_per_kwh": 0.03,
}
