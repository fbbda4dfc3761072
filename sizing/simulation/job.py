"""The `simulation` job: run one battery over a site's record, and give its energy flows and its bill.

In each step a dispatch chooses the battery's AC flow u, charging positive, and the meter takes the rest:

    import = min( (L − P + u)⁺, import limit )      unserved  = (L − P + u)⁺ − import
    export = min( (L − P + u)⁻, export limit )      curtailed = (L − P + u)⁻ − export
    saving = bill with u = 0, less the bill with u

L is the load, P is the PV, y⁺ is max(y, 0) and y⁻ is max(−y, 0). The money jobs use the same path:

    home.py        the request's site and tariff, as a `Home`
    operation.py   u, from a rule, a timer, the predictive controller or the solver
    flows.py       the meter's flows, the losses and the bill
    summary.py     totals over the record and by month
"""

from collections.abc import Iterator
from dataclasses import replace

from sizing.battery.model import battery_model
from sizing.battery.schema import SimulatedBattery
from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice, echo_inputs
from sizing.simulation.battery_warnings import battery_warnings
from sizing.simulation.cost import seconds_of
from sizing.simulation.flows import Flows, without_battery
from sizing.simulation.home import resolve_home
from sizing.simulation.netting import Costs, costs_both_ways, with_netted_saving
from sizing.simulation.operation import operate
from sizing.simulation.schema import SimulationRequest, SimulationResult
from sizing.simulation.setup_advice import setup_advice
from sizing.simulation.summary import Summary, rounded
from sizing.simulation.trajectory import TRAJECTORY, pack_trajectory
from sizing.simulation.typical_days import find_hemisphere, typical_days
from sizing.simulation.warnings import bill_warnings
from sizing.tariffs.itemise import monthly_bills

_TELLING_SHARE_OF_DISCHARGE = 0.2
"""If more than this share of the discharge came from the starting charge, the note is a caution. This and the
next were chosen by judgement."""
_NOTABLE_SHARE_OF_DISCHARGE = 0.02
"""Below this share, the starting charge is not mentioned."""


def simulate_battery(request: SimulationRequest, context: Context | None = None) -> SimulationResult:
    context = context or Context()
    requested, initial_soc = request.battery, _initial_soc(request.battery)
    home = replace(resolve_home(request, context), generator=request.generator)
    battery = battery_model(requested, requested.capacity_kwh, requested.power_kw)
    level_kwh = min(requested.capacity_kwh * (initial_soc - requested.reserve_soc), battery.working_kwh)
    flows = operate(home, battery, request.strategy, level_kwh, context.progress_between(0, 0.6))
    baseline, summary = without_battery(home), Summary(flows)
    unaided = Summary(baseline)
    if context.keeps_trajectory:
        context.attach(TRAJECTORY, pack_trajectory(flows))
    hemisphere = request.hemisphere or find_hemisphere(request.site, home.record)
    days = typical_days(flows, hemisphere or "north")
    warnings = [
        *bill_warnings(request.dispatch, baseline, flows.plan.gap),
        *battery_warnings(requested, flows, request.strategy, context.progress_between(0.6, 0.9)),
        *_free_energy_warning(flows),
    ]
    warnings = with_netted_saving(
        warnings, lambda: _savings_both_ways(flows, request, context), "the battery", "over these readings"
    )
    if home.later:
        warnings.append(
            note(
                "unused_input",
                "",
                message="The job ignores tariff.changes that are still to come, since it bills one record on "
                "today's terms.",
                text="The readings are billed on today's terms, so changes to the tariff that are still to "
                "come are left out.",
                fields=["tariff.changes"],
            )
        )
    if days and hemisphere is None:
        warnings.append(
            note(
                "hemisphere_assumed",
                "The typical days are named as in the northern hemisphere.",
                message="Give `hemisphere` to change that.",
                text="South of the equator, summer and winter change places.",
                fields=["hemisphere"],
            )
        )
    inputs = echo_inputs(request)
    inputs["hemisphere"], inputs["battery"]["initial_soc"] = hemisphere or "north", initial_soc
    setup = setup_advice(flows, request.strategy)
    return SimulationResult(
        **dict(summary.over()),
        perfect_foresight=request.dispatch == "optimal",
        saving=rounded(unaided.cost.sum() - summary.cost.sum()),
        setup=setup.text,
        setup_timer=setup.timer,
        without_battery=unaided.over(),
        initial_stored_kwh=rounded(level_kwh + battery.reserve_kwh),
        final_stored_kwh=rounded(flows.stored_kwh[-1]),
        months=summary.months(unaided),
        bills=monthly_bills(summary.bill, unaided.bill) if request.grid.connected else [],
        typical_days=days,
        coverage=home.record.coverage(),
        warnings=warnings,
        inputs=inputs,
    )


def _savings_both_ways(flows: Flows, request: SimulationRequest, context: Context) -> list[Costs]:
    """Give the battery's saving as billed and under net metering."""
    if not flows.battery.capacity_kwh:
        return []
    before, after = (
        costs_both_ways(each, request.strategy, False, context.progress_between(0.9, 1))
        for each in (without_battery(flows.home), flows)
    )
    return [before.less(after)]


def _initial_soc(requested: SimulatedBattery) -> float:
    if "initial_soc" in requested.model_fields_set and requested.initial_soc < requested.reserve_soc:
        raise refusal(
            "battery.initial_soc",
            "starts_below_reserve",
            "it is below reserve_soc; raise it or leave it out",
            text="The battery's starting charge is below its reserve. Raise it, or leave it out.",
        )
    return max(requested.initial_soc, requested.reserve_soc)


def _free_energy_warning(flows: Flows) -> Iterator[Notice]:
    spent_kwh = flows.plan.initial_level_kwh - flows.plan.level_kwh[-1]
    if spent_kwh > _NOTABLE_SHARE_OF_DISCHARGE * flows.discharge_kwh.sum() + 1e-6:
        yield caution(
            "store_depleted",
            "The battery ends {spent_kwh:,.1f} kWh emptier than it began. "
            "That energy was not paid for, so the saving is overstated.",
            unless=spent_kwh < _TELLING_SHARE_OF_DISCHARGE * flows.discharge_kwh.sum(),
            fields=["battery.initial_soc"],
            spent_kwh=spent_kwh,
        )


def _estimate_seconds(request: SimulationRequest, context: Context) -> float:
    _initial_soc(request.battery)
    battery = battery_model(request.battery, request.battery.capacity_kwh, request.battery.power_kw)
    home = resolve_home(request, context)
    seconds = seconds_of(home, request.dispatch, battery.is_linear)
    # The warning about a `simple` battery runs a typical one, under a controller in place of the solver.
    again = 2 * seconds.controlled_run if request.dispatch == "optimal" else seconds.run
    runs = seconds.run + again * (request.battery.model == "simple")
    runs += (seconds.run + seconds.outlook) * home.in_force.export_rule_is_unknown
    return seconds.laying * len(home.eras) + seconds.outlook + runs + seconds.report


def _chart(result: SimulationResult) -> Chart:
    lines = []
    for day in result.typical_days:
        season = day.season.title()
        unaided = [load - pv for load, pv in zip(day.load_kw, day.pv_kw, strict=True)]
        net = [bought - sold for bought, sold in zip(day.import_kw, day.export_kw, strict=True)]
        lines += [Line(season, day.hours, net), Line(f"{season}, no battery", day.hours, unaided, "dashed")]
    if lines:
        return Chart("Grid power on a typical day", "Hour of the day", "Import less export (kW)", lines)
    order = range(1, len(result.months) + 1)
    lines = [
        Line("With the battery", order, [month.cost for month in result.months], "points"),
        Line("No battery", order, [month.cost_without_battery for month in result.months], "points"),
    ]
    return Chart("The bill by month", "Month of the record", "Cost", lines)


SIMULATION = JobKind(
    name="simulation",
    summary="Run one battery over a site's record, and give its flows and bill",
    request=SimulationRequest,
    result=SimulationResult,
    check=_estimate_seconds,
    run=simulate_battery,
    chart=_chart,
    example={
        "site": {"dataset_id": "sample"},
        "battery": {"capacity_kwh": 10, "power_kw": 5},
        "tariff": {
            "import_per_kwh": 0.32,
            "export_per_kwh": 0.05,
            "import_windows": [{"start": "00:00", "end": "06:00", "per_kwh": 0.12}],
        },
        "dispatch": "time_of_use",
    },
)
