"""The `economics` job: which battery pays, and how soon. The appraisal on one tariff, with no new PV."""

from typing import Any, ClassVar

from sizing.appraisal.appraise import Appraisal, prepare
from sizing.appraisal.designs import TODAY, Design
from sizing.appraisal.money.schema import AnyPart, BatteryCosts, InvestmentCosts, InvestmentFinance
from sizing.appraisal.schema import Question, SystemQuote
from sizing.appraisal.search.work import estimate_seconds
from sizing.appraisal.verdict.chart import value_chart
from sizing.appraisal.years import Run, first_run
from sizing.battery.schema import LARGEST_CAPACITY_KWH
from sizing.core.charts import Chart
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.messages import refusal
from sizing.economics.schema import BatteryOption, EconomicsRequest, EconomicsResult, QuotedProduct
from sizing.simulation.flows import Flows, share_kept
from sizing.simulation.outages.hours import OutageHours
from sizing.simulation.setup_advice import Setup
from sizing.simulation.summary import rounded

_SECONDS_AN_OUTAGE_START = 3e-8


class _BatteryQuestion(Question):
    parts: ClassVar[tuple[AnyPart, ...]] = ("battery",)
    quotes_field: ClassVar[str] = "products"
    lists_default_sizes: ClassVar[bool] = True

    def tariff_field(self, index: int) -> str:
        return "tariff"


def _question(request: EconomicsRequest) -> Question:
    request.grid.require_grid()
    battery, capacities_kwh = request.battery, request.capacities_kwh
    if battery.capacity_kwh and not (capacities_kwh or request.products):
        if not 0.001 <= battery.capacity_kwh <= LARGEST_CAPACITY_KWH:
            raise refusal(
                "battery.capacity_kwh",
                "size_out_of_range",
                "give a size from 0.001 to {most_kwh:,.0f} kWh",
                most_kwh=LARGEST_CAPACITY_KWH,
            )
        capacities_kwh, battery = [battery.capacity_kwh], battery.model_copy(update={"capacity_kwh": None})
    if capacities_kwh and not (any(capacities_kwh) or request.products):
        raise refusal("capacities_kwh", "no_size", "give a size above zero, or leave it out for a range")
    own: dict[str, Any] = {
        "battery": battery,
        "capacities_kwh": capacities_kwh,
        "tariffs": [request.tariff],
        "owns_site_pv": True,
        "added_pv_kw": [],
        "quotes": [_quote(each, at, request) for at, each in enumerate(request.products or [])] or None,
        "costs": InvestmentCosts.model_construct(request.costs.model_fields_set, **dict(request.costs)),
        "finance": InvestmentFinance.model_construct(
            request.finance.model_fields_set, **dict(request.finance)
        ),
    }
    return _BatteryQuestion.model_construct(**dict(request) | own)


def _quote(product: QuotedProduct, index: int, request: EconomicsRequest) -> SystemQuote:
    depth = product.depth_of_discharge or request.battery.depth_of_discharge
    capacity_kwh = product.capacity_kwh or (product.nameplate_kwh or 0) * (depth or 0)
    if not capacity_kwh:
        raise refusal(
            f"products.{index}.depth_of_discharge",
            "usable_share_unknown",
            "only part of a nameplate capacity is usable; give this, or the usable capacity_kwh",
            text="Only part of a nameplate size is usable. Give the usable size, or the depth of discharge.",
        )
    fields: dict[str, Any] = dict(product) | {"capacity_kwh": capacity_kwh}
    return SystemQuote.model_construct(**fields)


def appraise_batteries(request: EconomicsRequest, context: Context | None = None) -> EconomicsResult:
    context = context or Context()
    shortlist = prepare(_question(request), context)
    homes = shortlist.valuation.homes
    outages, outage_hours = homes.outages(homes.home(0)), dict[Run, OutageHours]()

    def note_outages(run: Run, flows: Flows) -> None:
        if run == Run(new_battery=run.new_battery):
            outage_hours[run] = outages.summary(flows)

    shortlist.valuation.years.on_flows = note_outages
    appraisal = Appraisal(shortlist, context)
    options = {
        each: _option(each, appraisal, request, outage_hours[first_run(each)]) for each in appraisal.designs
    }
    choice, shared = appraisal.choice, appraisal.shared_result(request)
    sizes = sorted(
        {each.capacity_kwh for each in appraisal.designs if each.battery and not each.quote_indexes}
    )
    shared["inputs"]["capacities_kwh"] = sizes or None
    if sizes:
        shared["inputs"]["costs"] = appraisal.valuation.offers.costs.model_dump(
            include={*BatteryCosts.model_fields}
        )
    setup = Setup() if appraisal.shown == TODAY else appraisal.setup()
    return EconomicsResult(
        **shared,
        best=options[choice.best],
        nearest_to_paying=options[choice.nearest] if choice.nearest else None,
        options=list(options.values()),
        **appraisal.bills(),
        setup=setup.text,
        setup_timer=setup.timer,
    )


def _option(
    design: Design, appraisal: Appraisal, request: EconomicsRequest, outage: OutageHours
) -> BatteryOption:
    years, home = appraisal.valuation.years, appraisal.valuation.homes.home(0)
    option, year = appraisal.options[design], years[first_run(design)]
    later = (years[Run(0, at)].cost - years[first_run(design, at)].cost for at in range(1, len(home.eras)))
    fields = dict(option) | {
        "yearly_saving_after_changes": [rounded(saving, 2) for saving in later],
        "yearly_cycles": rounded(year.cycles, 2),
        "self_consumption": share_kept(year.spare_kwh, home.yearly(home.steps.pv_kwh)),
        "price": rounded(design.price, 2),
        "subsidy": rounded(design.price - design.capital_cost, 2),
        "outage": outage,
    }
    if (part := option.battery) is None:
        unknown = dict.fromkeys(
            ["chance_of_paying", "lifetime_years", "break_even_price", "break_even_per_kwh"]
        )
        return BatteryOption.model_validate(fields | unknown | {"nameplate_kwh": 0.0, "power_kw": 0.0})
    product = (request.products or [])[design.quote_indexes[0]] if design.quote_indexes else None
    depth = (product and product.depth_of_discharge) or request.battery.depth_of_discharge
    nameplate_kwh = (product and product.nameplate_kwh) or (depth and design.capacity_kwh / depth)
    return BatteryOption(
        **fields,
        nameplate_kwh=nameplate_kwh and rounded(nameplate_kwh),
        lifetime_years=part.lifetime_years,
        break_even_price=part.break_even_price,
        break_even_per_kwh=part.break_even_price and rounded(part.break_even_price / design.capacity_kwh, 2),
    )


def _estimate_seconds(request: EconomicsRequest, context: Context) -> float:
    shortlist = prepare(_question(request), context)
    batteries = len(shortlist.axes["battery"].sizes) + len(request.products or [])
    starts = shortlist.valuation.homes.recorded.grid.count
    return estimate_seconds(shortlist) + batteries * starts * _SECONDS_AN_OUTAGE_START


def _chart(result: EconomicsResult) -> Chart:
    first_product = len(result.options) - len(result.inputs["products"] or [])
    sizes = {"Sizes": result.options[:first_product] if first_product > 1 else []}
    return value_chart(
        sizes, {"Products": result.options[first_product:], "Best": [result.best]}, result.value_by_size
    )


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
