"""The `investment` job: which PV, battery and tariff together are worth most, against no change."""

from sizing.appraisal.appraise import Appraisal, prepare
from sizing.appraisal.designs import TODAY
from sizing.appraisal.options import describe_year
from sizing.appraisal.search.work import estimate_seconds
from sizing.appraisal.verdict.chart import value_chart
from sizing.core.charts import Chart
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.investment.schema import InvestmentDetail, InvestmentRequest, InvestmentResult
from sizing.simulation.trajectory import TRAJECTORY, pack_trajectory
from sizing.simulation.typical_days import find_hemisphere, typical_days


def choose_investment(request: InvestmentRequest, context: Context | None = None) -> InvestmentResult:
    context = context or Context()
    appraisal = Appraisal(prepare(request, context), context)
    choice, options, shared = appraisal.choice, appraisal.options, appraisal.shared_result(request)
    shared["inputs"]["costs"] = appraisal.valuation.offers.costs.model_dump()
    if context.keeps_trajectory:
        context.attach(TRAJECTORY, pack_trajectory(appraisal.shown_flows))
    return InvestmentResult(
        **shared,
        today=describe_year(appraisal.valuation, TODAY),
        best=options[choice.best],
        best_by_tariff=[options[choice.best_on(at)] for at in range(len(request.tariffs))],
        nearest_to_paying=options[choice.nearest] if choice.nearest else None,
        options=list(options.values()),
        detail=_detail(appraisal),
    )


def _detail(appraisal: Appraisal) -> InvestmentDetail:
    flows, request = appraisal.shown_flows, appraisal.question
    hemisphere = find_hemisphere(request.site, flows.home.record)
    setup = appraisal.setup()
    return InvestmentDetail(
        option_index=appraisal.designs.index(appraisal.shown),
        from_date=appraisal.shown_period.from_date,
        **appraisal.bills(),
        typical_days=typical_days(flows, hemisphere or "north"),
        hemisphere=hemisphere,
        outage=appraisal.valuation.homes.outages(flows.home).summary(flows),
        setup=setup.text,
        setup_timer=setup.timer,
    )


def _chart(result: InvestmentResult) -> Chart:
    best = result.best
    beside = [
        each
        for each in result.options
        if (each.tariff_index, each.generator_kw) == (best.tariff_index, best.generator_kw)
    ]
    sizes = [each for each in beside if each.added_pv_kw == best.added_pv_kw and not each.is_quote]
    points = {"Quotes": [each for each in beside if each.is_quote], "Best": [best]}
    return value_chart({f"With {best.added_pv_kw:g} kWp added": sizes}, points, result.value_by_size)


INVESTMENT = JobKind(
    name="investment",
    summary="Find the PV, battery and tariff that together are worth most",
    request=InvestmentRequest,
    result=InvestmentResult,
    check=lambda request, context: estimate_seconds(prepare(request, context)),
    run=choose_investment,
    chart=_chart,
    example={
        "site": {"dataset_id": "sample"},
        "site_pv_kw": 6.5,
        "owned_pv_kw": 0,
        "max_pv_kw": 10,
        "tariffs": [{"import_per_kwh": 0.35, "export_per_kwh": 0.05}],
        "dispatch": "self_consumption",
        "costs": {"pv_per_kw": 1100, "pv_fixed": 1500, "per_kwh": 400, "fixed": 800},
    },
)
