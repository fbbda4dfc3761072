"""What net metering would make of a saving, for a published rate that names no rule for export."""

from collections.abc import Callable
from typing import NamedTuple

from sizing.core.context import Progress
from sizing.core.messages import caution, money
from sizing.core.schema import Notice
from sizing.simulation.flows import Flows, bill_of
from sizing.simulation.operation import operate
from sizing.simulation.timer.schema import Strategy
from sizing.simulation.warnings import for_plans

_CODE = "export_rule_unknown"
_TELLING_SHARE_OF_SAVING = 0.1
"""The unknown rule is a caution if netting would move the saving by more than this share. Chosen by
judgement."""
_NOTABLE_KWH = 1e-4


class Costs(NamedTuple):
    """A cost or a saving, as billed and as it would be under net metering."""

    as_billed: float
    netted: float
    exports: bool

    def less(self, other: "Costs") -> "Costs":
        return Costs(
            self.as_billed - other.as_billed, self.netted - other.netted, self.exports or other.exports
        )


def costs_both_ways(flows: Flows, dispatch: Strategy, is_yearly: bool, progress: Progress) -> Costs:
    """Bill a run under both rules. The battery is run again, since a controller would act on the netted
    prices."""
    netted = flows
    if flows.home.in_force.export_rule_is_unknown:
        level_kwh = None if is_yearly else flows.plan.initial_level_kwh
        netted = operate(flows.home.under_net_metering(), flows.battery, dispatch, level_kwh, progress)
    costs = [
        bill.yearly_cost if is_yearly else float(bill.cost.sum()) for bill in map(bill_of, (flows, netted))
    ]
    return Costs(costs[0], costs[1], bool(flows.export_kwh.sum() > _NOTABLE_KWH))


def with_netted_saving(
    warnings: list[Notice], savings: Callable[[], list[Costs]], subject: str, span: str
) -> list[Notice]:
    """Add the saving under net metering to the warning that the rule for export is unknown.

    `savings` gives that of `subject`, and then the battery's part if there are other parts. If it gives none,
    the warnings are unchanged.
    """
    unknown = [each for each in warnings if each.code == _CODE]
    if not unknown or not (found := savings()):
        return warnings
    whole, *parts = found
    changes = [
        abs(each.netted - each.as_billed) > _TELLING_SHARE_OF_SAVING * abs(each.as_billed) for each in found
    ]
    warning = caution(
        "export_rule_unknown",
        "The rate names no rule for export, so import and export were priced separately. With net metering, "
        "{subject} would save {saving_if_netted:money} {span} rather than {saving:money}.{battery_part}",
        message="Give `metering`.",
        text="Ask your utility which applies, and choose it.",
        fields=dict.fromkeys(field for each in unknown for field in each.fields),
        unless=not (whole.exports and any(changes)),
        subject=subject,
        span=span,
        saving=round(whole.as_billed, 2) + 0.0,
        saving_if_netted=round(whole.netted, 2) + 0.0,
        battery_part="".join(map(_battery_part, parts)),
    )
    labels = {
        index: label
        for each in unknown
        for index, label in zip(
            each.params.get("tariff_indexes", ()), each.params.get("tariff_labels", ()), strict=True
        )
    }
    if labels:
        warning = for_plans(warning, dict(sorted(labels.items())))
    return [
        warning if each is unknown[0] else each
        for each in warnings
        if each is unknown[0] or each.code != _CODE
    ]


def _battery_part(saving: Costs) -> str:
    netted, as_billed = (money(round(each, 2) + 0.0) for each in (saving.netted, saving.as_billed))
    return f" The battery's part would be {netted} rather than {as_billed}."
