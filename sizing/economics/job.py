"""The `economics` job: which battery pays, and how soon."""

from collections.abc import Iterator
from typing import Any

from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.schema import Notice, echo_inputs
from sizing.economics.comparison import Comparison, count_runs
from sizing.economics.offers import Offer, costs_with_defaults, existing_battery, list_offers
from sizing.economics.outage import check_outage
from sizing.economics.record_checks import measured_days, record_warnings, require_a_day
from sizing.economics.schema import EconomicsRequest, EconomicsResult
from sizing.economics.verdict import Verdict
from sizing.simulation.battery_warnings import battery_warnings
from sizing.simulation.flows import without_battery
from sizing.simulation.home import Home, resolve_home
from sizing.simulation.operation import seconds_a_run
from sizing.simulation.setup_advice import setup_advice
from sizing.simulation.summary import rounded
from sizing.simulation.warnings import bill_warnings, change_warnings

_SECONDS_AN_OUTAGE_START = 6e-8


def appraise_batteries(request: EconomicsRequest, context: Context | None = None) -> EconomicsResult:
    context = context or Context()
    home, offers = _prepare(request, context)
    comparison = Comparison(request, home, offers, context.progress_between(0, 0.95))
    verdict = Verdict(comparison, comparison.options())
    featured = verdict.options.index(verdict.nearest_to_paying or verdict.best)
    # With nothing to feature, the smallest battery still shows what its model leaves out.
    flows = comparison.first_flows(featured or 1)
    return EconomicsResult(
        recommendation=verdict.sentence(),
        pays=verdict.best_index > 0,
        best=verdict.best,
        nearest_to_paying=verdict.nearest_to_paying,
        options=verdict.options,
        bills=comparison.bills(featured),
        setup=setup_advice(flows) if featured and request.dispatch != "optimal" else None,
        perfect_foresight=request.dispatch == "optimal",
        days_used=rounded(measured_days(home), 3),
        coverage=home.record.coverage(),
        warnings=[
            *bill_warnings(request.dispatch, without_battery(home), comparison.largest_gap),
            *change_warnings(home),
            *record_warnings(home, comparison.existing),
            *battery_warnings(request.battery, flows, request.dispatch, context.progress_between(0.95, 1)),
            *verdict.warnings(),
            *_unused_inputs(request, offers),
        ],
        inputs=_inputs(request, offers),
    )


def _prepare(request: EconomicsRequest, context: Context) -> tuple[Home, list[Offer]]:
    home = resolve_home(request, context, whole_year=True)
    require_a_day(home)
    existing_battery(request.existing_battery, request.battery)
    check_outage(request.outage, home)
    return home, list_offers(request, home)


def _inputs(request: EconomicsRequest, offers: list[Offer]) -> dict[str, Any]:
    inputs = echo_inputs(request)
    inputs["capacities_kwh"] = [
        offer.battery.capacity_kwh for offer in offers if not offer.is_product
    ] or None
    if inputs["capacities_kwh"]:
        inputs["costs"] = costs_with_defaults(request.costs).model_dump()
    if request.finance.export_price_growth is None:
        inputs["finance"]["export_price_growth"] = request.finance.price_growth
    return inputs


def _unused_inputs(request: EconomicsRequest, offers: list[Offer]) -> Iterator[Notice]:
    battery, costs = request.battery, request.costs
    only_products = all(offer.is_product for offer in offers)
    reasons = {
        "battery.initial_soc, since each battery starts the record as it ends it": battery.initial_soc != 0.5,
        "battery.capacity_kwh, since the sizes are listed": battery.capacity_kwh
        and (request.capacities_kwh or request.products),
        "the prices in costs, since each product has its own": only_products
        and (costs.per_kwh or costs.per_nameplate_kwh or costs.fixed),
    }
    for reason, applies in reasons.items():
        if applies:
            yield Notice(code="unused_input", message=f"The job ignores {reason}.")


def _estimate_seconds(request: EconomicsRequest, context: Context) -> float:
    home, offers = _prepare(request, context)
    runs_seconds = (count_runs(request, offers, home) + 3) * max(
        seconds_a_run(era, request.dispatch) for era in home.eras
    )
    return runs_seconds + len(offers) * _SECONDS_AN_OUTAGE_START * home.record.grid.count


def _chart(result: EconomicsResult) -> Chart:
    last_size = len(result.inputs["capacities_kwh"] or [])
    groups = [
        ("Sizes", result.options[: last_size + 1] if last_size else [], True),
        ("Products", result.options[last_size + 1 :], False),
        ("Best", [result.best], False),
    ]
    lines = [
        Line(
            label,
            [option.capacity_kwh for option in options],
            [option.net_present_value for option in options],
            "line" if joined else "points",
        )
        for label, options, joined in groups
        if options
    ]
    return Chart("Net present value by battery size", "Usable capacity (kWh)", "Net present value", lines)


ECONOMICS = JobKind(
    name="economics",
    summary="Find which battery pays, and how soon",
    request=EconomicsRequest,
    result=EconomicsResult,
    check=_estimate_seconds,
    run=appraise_batteries,
    chart=_chart,
    example={
        "site": {"dataset_id": "sample"},
        "tariff": {"import_per_kwh": 0.35, "export_per_kwh": 0.05},
        "battery": {"c_rate": 0.5},
        "costs": {"fixed": 1000, "per_kwh": 450},
    },
)
