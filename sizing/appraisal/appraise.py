"""The appraisal from end to end, which `economics` and `investment` each put in their own terms.

A design d is a tariff with any new panels, battery and generator. The appraisal solves

    maximise   NPV(d) = Σ_y cash_y(d) / (1 + r)^y
    such that  d is within the budget and the roof, and meets any target

where cash_y(d) is the cash of year y against carrying on as today, with y = 0 for the purchase, and r is the
discount rate. A target is for power cuts, or with no grid for unserved load.

    question ──► designs ──► years ──► cash flows ──► verdict
    schema       search/     years     valuation      verdict/

`search/` chooses the designs to value. `years` runs each over the record, new and aged, on the sites that
`homes` lays out. `valuation` turns those years into cash flows, or `targets/off_grid` does so with no grid.
`options` adds the ranges, and `verdict/` writes the sentences.
"""

import math
from functools import cached_property
from typing import Any

from sizing.appraisal.designs import TODAY, Design, Limits
from sizing.appraisal.homes import Homes
from sizing.appraisal.options import describe_options
from sizing.appraisal.periods import Period, main_period
from sizing.appraisal.price_years import PriceYears
from sizing.appraisal.record_checks import measured_days, require_a_day
from sizing.appraisal.results import InvestmentOption, SizeValue
from sizing.appraisal.schema import Question
from sizing.appraisal.search.shortlist import Shortlist
from sizing.appraisal.search.work import count_runs, expected_runs
from sizing.appraisal.targets.off_grid import OffGridValuation
from sizing.appraisal.valuation import Valuation
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.price_checks import battery_price_warnings, with_design_netted
from sizing.appraisal.verdict.reasons import reasons_for
from sizing.appraisal.verdict.sentences import verdict_of
from sizing.appraisal.verdict.target_warnings import target_warnings
from sizing.appraisal.verdict.warnings import choice_warnings, site_warnings
from sizing.appraisal.verdict.wording import on_date
from sizing.appraisal.years import first_run
from sizing.core.context import Context
from sizing.core.messages import refusal
from sizing.core.schema import Model, echo_inputs
from sizing.simulation.battery_warnings import battery_warnings
from sizing.simulation.flows import Flows, bill_of, without_battery
from sizing.simulation.setup_advice import Setup, setup_advice
from sizing.simulation.summary import rounded
from sizing.tariffs.itemise import monthly_bills


def prepare(question: Question, context: Context) -> Shortlist:
    """Raises every input error, and runs nothing."""
    homes = Homes(question, context)
    require_a_day(homes.home(0))
    if any(0 < size < 0.001 for size in question.capacities_kwh or []):
        raise refusal("capacities_kwh", "size_too_small", "give sizes of at least 0.001 kWh")
    if question.outage.age_years >= question.finance.years:
        raise refusal(
            "outage.age_years",
            "age_beyond_life",
            "the battery is gone by then; give less than finance.years, {years}",
            text="The battery is taken to last {years:count year}, so it cannot meet a target after that.",
            years=question.finance.years,
        )
    valuation = (Valuation if question.grid.connected else OffGridValuation)(question, homes)
    budget = math.inf if question.budget is None else question.budget
    shortlist = Shortlist(valuation, Limits(budget, homes.room_kw(), valuation.shortfall))
    smallest = shortlist.cheapest(
        TODAY, *(min(shortlist.axes[part].sizes, default=0.0) for part in ("pv", "battery"))
    )
    designs = [smallest, *valuation.offers.quoted]
    if any(design.pv for design in designs):
        homes.new_pv_kwh(1.0)
    for at, each in enumerate(question.costs.replacements):
        if (
            each.part == "battery"
            and each.per_kw
            and any(d.battery and not d.battery.model.power_kw for d in designs)
        ):
            raise refusal(
                f"costs.replacements.{at}.per_kw",
                "power_unknown",
                "the battery has no power to price; give battery.c_rate or a power_kw, or use price",
                text="A replacement priced by the kW needs the battery's power. Enter that, or a whole "
                "price.",
            )
    return shortlist


class Appraisal:
    def __init__(self, shortlist: Shortlist, context: Context) -> None:
        self.valuation, self.question = shortlist.valuation, shortlist.valuation.question
        self.valuation.years.on_run = count_runs(sum(expected_runs(shortlist)), context.progress)
        self.choice, self.designs = Choice(shortlist), shortlist.reported
        described = describe_options(self.valuation, self.designs, shortlist.limits)
        self.options: dict[Design, InvestmentOption] = dict(zip(self.designs, described, strict=True))
        self.shown = (
            shortlist.closest or (self.choice.best == TODAY and self.choice.nearest) or self.choice.best
        )
        """The design whose year is given in full."""

    @cached_property
    def shown_period(self) -> Period:
        return main_period(self.shown, self.valuation)

    @cached_property
    def shown_flows(self) -> Flows:
        return self.valuation.years.flows(self.shown_period.chosen)

    def bills(self) -> dict[str, Any]:
        """The fields for those on today's terms, and for those on its main terms if they are later."""
        if not self.question.grid.connected:
            return {"bills": []}
        years, main = self.valuation.years, self.shown_period
        on_main_terms = monthly_bills(bill_of(self.shown_flows), bill_of(years.flows(main.today)))
        if main.from_date is None:
            return {"bills": on_main_terms}
        now = (bill_of(years.flows(first_run(each))) for each in (self.shown, TODAY))
        return {"bills": monthly_bills(*now), "bills_on_main_terms": on_main_terms}

    def setup(self) -> Setup:
        """Its savings are counted as the option's is, or against no battery where nothing is bought."""
        flows, period = self.shown_flows, self.shown_period
        before = self.valuation.years[period.today].cost
        if self.shown == TODAY:
            before = bill_of(without_battery(flows.home)).yearly_cost
        text, timer = setup_advice(flows, self.question.strategy, before)
        if text and period.from_date:
            text = f"On the terms from {on_date(period.from_date)}, {text[0].lower()}{text[1:]}"
        return Setup(text, timer)

    def shared_result(self, request: Model) -> dict[str, Any]:
        """The fields that both jobs' results have."""
        question, choice, homes = self.question, self.choice, self.valuation.homes
        by_size = self._value_by_size()
        reasons, of_site = reasons_for(choice), list(site_warnings(choice))
        on_run = self.valuation.years.on_run
        with_battery = self._flows_with_a_battery()
        as_run = question.battery.model_copy(update={"reserve_soc": with_battery.battery.reserve_soc})
        of_battery = battery_warnings(
            as_run if question.outage.hours else question.battery,
            with_battery,
            question.strategy,
            lambda _: on_run(0),
        )
        price_years = PriceYears(self.shown, self.valuation)
        of_site = [
            *with_design_netted(of_site, self.shown, self.valuation),
            *battery_price_warnings(self.valuation),
        ]
        warnings = [
            *of_site,
            *of_battery,
            *choice_warnings(choice),
            *target_warnings(choice),
            *price_years.warnings(),
        ]
        verdict = verdict_of(choice, self.options[self.shown], self.options[choice.best], reasons, warnings)
        inputs = echo_inputs(request)
        if question.finance.export_price_growth is None:
            inputs["finance"]["export_price_growth"] = question.finance.price_growth
        if isinstance(self.valuation, OffGridValuation):
            inputs["max_unserved_share"] = self.valuation.most_unserved_share
        return {
            "recommendation": " ".join(each.text for each in verdict),
            "verdict": verdict,
            "reasons": reasons,
            "price_years": price_years.compared,
            "value_by_size": by_size,
            "pays": self.valuation.worth(choice.best) > 0,
            "meets_target": choice.shortlist.closest is None if question.has_target else None,
            "perfect_foresight": question.dispatch == "optimal",
            "days_used": rounded(measured_days(homes.home(0)), 3),
            "coverage": homes.home(0).record.coverage(),
            "warnings": warnings,
            "inputs": inputs,
        }

    def _value_by_size(self) -> list[SizeValue]:
        valuation, beside = (
            self.valuation,
            (self.choice.best.tariff_index, self.choice.best.generator, self.choice.best.pv, ()),
        )
        return [
            SizeValue(
                capacity_kwh=each.capacity_kwh,
                power_kw=each.power_kw,
                net_present_value=valuation.worth(each),
            )
            for each in valuation.valued
            if valuation.offers.chooses_power
            and each.power_kw
            and (each.tariff_index, each.generator, each.pv, each.quote_indexes) == beside
            and self.choice.limits.meets_target(each)
        ]

    def _flows_with_a_battery(self) -> Flows:
        """With none shown, the first that was tried still shows what its model leaves out."""
        tried = next((design for design in self.designs if design.battery), None)
        if tried is None or self.shown_flows.battery.capacity_kwh:
            return self.shown_flows
        return self.valuation.years.flows(main_period(self.choice.nearest or tried, self.valuation).chosen)
