"""The `investment` job: which PV, battery and tariff together are worth most, against no change."""

from collections.abc import Iterator
from typing import Any

from sizing.core.charts import Chart, Line
from sizing.core.context import Context, Progress
from sizing.core.job_kind import JobKind
from sizing.core.schema import Notice, echo_inputs
from sizing.economics.outage import Outages, check_outage
from sizing.economics.ranges import runs_for_ranges
from sizing.economics.record_checks import measured_days, record_warnings, require_a_day
from sizing.investment.choices import Choice, Choices
from sizing.investment.homes import Homes
from sizing.investment.options import describe_options, describe_year
from sizing.investment.schema import InvestmentDetail, InvestmentRequest, InvestmentResult
from sizing.investment.shortlist import expected_counts, shortlist
from sizing.investment.valuation import Valuation
from sizing.investment.verdict import Verdict
from sizing.simulation.battery_warnings import battery_warnings
from sizing.simulation.flows import Flows, without_battery
from sizing.simulation.operation import seconds_a_run
from sizing.simulation.setup_advice import setup_advice
from sizing.simulation.summary import rounded
from sizing.simulation.trajectory import TRAJECTORY, pack_trajectory
from sizing.simulation.typical_days import find_hemisphere, typical_days
from sizing.simulation.warnings import bill_warnings, change_warnings
from sizing.tariffs.itemise import monthly_bills

# Up to here progress follows the runs expected, and beyond it slows so as never to pass the end.
_STEADY_PROGRESS = 0.8


def choose_investment(request: InvestmentRequest, context: Context | None = None) -> InvestmentResult:
    context = context or Context()
    valuation = _prepare(request, context)
    valuation.on_run = _count_runs(sum(_expected_runs(valuation)), context.progress)
    choices = shortlist(valuation)
    verdict = Verdict(valuation, choices, describe_options(valuation, choices))
    shown = verdict.best_index or verdict.nearest_index or 0
    today, home_warnings = valuation.homes.home(0), list(_home_warnings(verdict))
    choice = choices[shown]
    flows = valuation.run(
        valuation.homes.home(choice.tariff_index, choice.added_pv_kw), valuation.battery_of(choice)
    )
    context.attach(TRAJECTORY, pack_trajectory(flows))
    warnings = [
        *home_warnings,
        *valuation.homes.warnings,
        *battery_warnings(request.battery, flows, request.dispatch, lambda _: valuation.on_run(0)),
        *verdict.warnings(),
        *_unused_inputs(request),
    ]
    return InvestmentResult(
        recommendation=verdict.sentence(any(each.code == "default_tariff" for each in home_warnings)),
        pays=verdict.best_index > 0,
        today=describe_year(valuation, Choice(0)),
        best=verdict.best,
        best_by_tariff=verdict.best_by_tariff,
        nearest_to_paying=verdict.nearest_to_paying,
        options=verdict.options,
        detail=_detail(valuation, choice, shown, flows),
        perfect_foresight=request.dispatch == "optimal",
        days_used=rounded(measured_days(today), 3),
        coverage=today.record.coverage(),
        warnings=warnings,
        inputs=_inputs(valuation),
    )


def _prepare(request: InvestmentRequest, context: Context) -> Valuation:
    homes = Homes(request, context)
    require_a_day(homes.home(0))
    check_outage(request.outage, homes.home(0))
    choices = Choices(request, homes)
    # So that what cannot be modelled is refused before the job is queued.
    if any([*choices.pv.sizes, *(choice.added_pv_kw for choice in choices.quoted(0))]):
        homes.new_pv_kwh(1.0)
    if choices.battery.sizes:
        choices.sized(0, 0.0, choices.battery.sizes[0])
    return Valuation(request, homes, choices)


def _expected_runs(valuation: Valuation) -> tuple[int, int]:
    """Those with no new battery, and those with one."""
    request, choices = valuation.request, valuation.choices
    sizes, valued, reported = expected_counts(valuation)
    levels = valuation.battery_ageing(choices.sized(0, 1.0, 1.0))[1].size
    terms = max(len(valuation.homes.terms_from_years(at)) for at in range(len(request.tariffs)))
    ranges = runs_for_ranges(request.year_spread)
    return sizes * ((levels + 1) * terms + ranges // 2), valued * levels * terms + reported * ranges


def _count_runs(expected: int, progress: Progress) -> Progress:
    done = 0

    def on_run(share: float) -> None:
        nonlocal done
        done += share == 0
        ahead = (done + share) / expected - _STEADY_PROGRESS
        progress(_STEADY_PROGRESS + (ahead if ahead < 0 else ahead / (1 + ahead / (1 - _STEADY_PROGRESS))))

    return on_run


def _estimate_seconds(request: InvestmentRequest, context: Context) -> float:
    valuation = _prepare(request, context)
    eras = [era for at in range(len(request.tariffs)) for era in valuation.homes.home(at).eras]
    with_battery = sum(seconds_a_run(era, request.dispatch) for era in eras) / len(eras)
    without = with_battery if valuation.existing.capacity_kwh else seconds_a_run(eras[0], "self_consumption")
    bare_runs, battery_runs = _expected_runs(valuation)
    return bare_runs * without + battery_runs * with_battery


def _detail(valuation: Valuation, choice: Choice, index: int, flows: Flows) -> InvestmentDetail:
    home = flows.home
    hemisphere = find_hemisphere(valuation.request.site, home.record)
    return InvestmentDetail(
        option_index=index,
        bills=monthly_bills(valuation.first_year(choice).bill, valuation.first_year(Choice(0)).bill),
        typical_days=typical_days(flows, hemisphere or "north"),
        hemisphere=hemisphere,
        outage=Outages(home, valuation.request.outage).summary(flows),
        setup=None if valuation.request.dispatch == "optimal" else setup_advice(flows),
    )


def _home_warnings(verdict: Verdict) -> Iterator[Notice]:
    """Each once. One that holds for only some of several tariffs names them."""
    valuation, tariffs_of = verdict.valuation, dict[tuple[str, str], list[int]]()
    most_kw = max(choice.added_pv_kw for choice in verdict.choices)
    count = len(valuation.request.tariffs)
    for index in range(count):
        # With the most PV, so that an export price that only new panels would meet is checked too.
        home = valuation.homes.home(index, most_kw)
        dispatch, gap = valuation.request.dispatch, valuation.largest_gap
        for each in (*bill_warnings(dispatch, without_battery(home), gap), *change_warnings(home)):
            tariffs_of.setdefault((each.code, each.message), []).append(index + 1)
    for (code, message), plans in tariffs_of.items():
        which = "" if len(plans) >= count else f"Plan {' and '.join(map(str, plans))}: "
        yield Notice(code=code, message=which + message)
    yield from record_warnings(valuation.homes.home(0), valuation.existing)


def _unused_inputs(request: InvestmentRequest) -> Iterator[Notice]:
    for name in sorted({"capacity_kwh", "initial_soc"} & request.battery.model_fields_set):
        yield Notice(code="unused_input", message=f"The job ignores battery.{name}.")


def _inputs(valuation: Valuation) -> dict[str, Any]:
    request = valuation.request
    inputs = echo_inputs(request) | {"costs": valuation.choices.costs.model_dump()}
    if request.finance.export_price_growth is None:
        inputs["finance"]["export_price_growth"] = request.finance.price_growth
    return inputs


def _chart(result: InvestmentResult) -> Chart:
    best = result.best
    beside = [each for each in result.options if each.tariff_index == best.tariff_index]
    groups = {
        f"With {best.added_pv_kw:g} kWp added": [
            each for each in beside if each.added_pv_kw == best.added_pv_kw and not each.is_quote
        ],
        "Quotes": [each for each in beside if each.is_quote],
        "Best": [best],
    }
    lines = [
        Line(
            label,
            [option.capacity_kwh for option in options],
            [option.net_present_value for option in options],
            "line" if at == 0 and len(options) > 1 else "points",
        )
        for at, (label, options) in enumerate(groups.items())
        if options
    ]
    return Chart(
        "Net present value by battery size", "Usable capacity added (kWh)", "Net present value", lines
    )


INVESTMENT = JobKind(
    name="investment",
    summary="Find the PV, battery and tariff that together are worth most",
    request=InvestmentRequest,
    result=InvestmentResult,
    check=_estimate_seconds,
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
