"""The sentences of the recommendation: the headline, and then what qualifies or explains it."""

import math
from collections.abc import Iterator
from datetime import date

from sizing.appraisal.designs import TODAY
from sizing.appraisal.periods import Period, main_period, periods_of
from sizing.appraisal.record_checks import NEARLY_A_YEAR_DAYS, days_text, recorded_days
from sizing.appraisal.results import InvestmentOption, Reason
from sizing.appraisal.valuation import CENT
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.wording import about, called, capitalised, on_date
from sizing.appraisal.years import Run
from sizing.core.messages import listed, money, sentence
from sizing.core.schema import Notice, Sentence

_CLOSE_CHANCES = (0.1, 0.9)
_NOTABLE_PEAK_CUT = 0.02
_DOUBTED_PRICES = {
    "unusual_prices",
    "unusual_energy_price",
    "unusual_adder",
    "unusual_fixed_charge",
    "unusual_demand_charge",
    "unusual_plan_price",
    "export_above_import",
}


def verdict_of(
    choice: Choice, shown: InvestmentOption, reasons: list[Reason], warnings: list[Notice]
) -> list[Sentence]:
    """`shown` is the best, or if that changes nothing, the nearest to paying."""
    codes = {each.code for each in reasons}
    codes |= {each.code for each in warnings if each.severity == "caution" or each.code == "generated_data"}
    if choice.best == TODAY:
        headline, further = _nothing_pays(choice, reasons), []
    else:
        headline, further = _best_choice(choice, codes), [*_other_terms(choice), *_change_of_plan(choice)]
        further += [*_peak_cut(shown), *_payments(choice, shown), *_short_life(choice, shown)]
    grounds = _weak_grounds(choice, codes)
    text = capitalised(f"going by {listed(grounds)}, {headline.text}" if grounds else headline.text)
    headline = Sentence(code=headline.code, text=text, params=headline.params | {"weak_grounds": grounds})
    why = [
        Sentence(code=each.code, text=each.text, params=each.params)
        for each in reasons
        if each.code != "not_tried"
    ]
    return [headline, *further, *_close_call(choice, shown.chance_of_paying), *why]


def _weak_grounds(choice: Choice, codes: set[str]) -> list[str]:
    question, days = choice.question, recorded_days(choice.valuation.homes.home(0))
    applies = {
        "a generated sample": "generated_data" in codes,
        "an estimated site": question.site.estimate is not None,
        f"only {days_text(days)} of the year": days < NEARLY_A_YEAR_DAYS,
        "assumed prices": bool(codes & {"default_tariff", "default_costs"}),
        "unusual prices": bool(codes & _DOUBTED_PRICES),
        "perfect foresight": question.dispatch == "optimal",
    }
    return [ground for ground, is_so in applies.items() if is_so]


def _within(choice: Choice, codes: set[str]) -> str:
    """The limits that may have kept out something better."""
    limits, designs = choice.limits, choice.shortlist.reported
    by_roof = codes & {"over_roof", "over_budget_and_roof"} or not all(map(limits.has_room_for, designs))
    named = ["the budget"] * (limits.budget < math.inf) + ["the room on the roof"] * bool(by_roof)
    return f" within {listed(named)}" if named else ""


def _nothing_pays(choice: Choice, reasons: list[Reason]) -> Sentence:
    codes = {each.code for each in reasons}
    tried = {each.part for each in reasons if each.code != "not_tried"}
    condition = _within(choice, codes)
    if "dispatch" in codes:
        made = "generation" if choice.question.site.generation_kwh else "solar"
        habits = {"self_consumption": f"only stores spare {made}", "timer": "follows this timer"}
        condition += f" while a battery {habits.get(choice.question.dispatch, 'never sells')}"
    if tried == {"battery"} and len(choice.question.tariffs) == 1:
        return sentence(
            "no_battery_pays", "no battery pays{condition}.", condition=condition.replace("a battery", "it")
        )
    return sentence(
        "nothing_pays", "nothing pays more than carrying on as today{condition}.", condition=condition
    )


def _bills(choice: Choice, period: Period) -> dict[str, object]:
    before, after = costs = [choice.valuation.years[run].cost for run in (period.today, period.chosen)]
    places = 0 if max(map(abs, costs)) >= 100 else 2
    old, new = (f"{'a credit of ' * (round(cost, places) < 0)}{abs(cost):,.{places}f}" for cost in costs)
    return {
        "yearly_cost_today": before,
        "yearly_cost": after,
        "change": f"leaves the yearly bill at {old}"
        if old == new
        else f"takes the yearly bill from {old} to {new}",
        "from_date": period.from_date,
    }


def _best_choice(choice: Choice, codes: set[str]) -> Sentence:
    best, whole = choice.best, choice.valuation.value(choice.best).whole
    main = main_period(best, choice.valuation)
    payback_years = whole.payback_years()
    if payback_years is None or not best.capital_cost:
        outcome = f"is worth {money(whole.net_present_value)} over {whole.life_years:.0f} years"
    else:
        outcome = f"pays for itself in {max(round(payback_years, 2), 0.1):.1f} years"
    subsidised = " after subsidy" * (best.price - best.capital_cost > CENT)
    return sentence(
        "best_choice",
        "{choice} pays{rank}: it {cost}{change}{when} and {outcome}.",
        **about(best, choice.valuation.offers),
        **_bills(choice, main),
        rank=" best" * (len(choice.shortlist.reported) > 2) + _within(choice, codes),
        cost=f"costs {money(best.capital_cost)}{subsidised}, " if best.assets else "",
        when=f" on the terms from {on_date(main.from_date)}," if main.from_date else "",
        outcome=outcome,
        payback_years=payback_years,
        net_present_value=whole.net_present_value,
    )


def _other_terms(choice: Choice) -> Iterator[Sentence]:
    """Today's terms if the headline is on later ones, and otherwise the longest of the later ones."""
    first, *later = periods_of(choice.best, choice.valuation)
    if not later:
        return
    longest = max(later, key=lambda period: period.years)
    if longest.years > first.years:
        yield sentence(
            "bill_before_change",
            "On today's terms, until {until}, it {change}.",
            **_bills(choice, first),
            until=on_date(later[0].from_date or date.max),
        )
    else:
        yield sentence(
            "bill_after_change",
            "On the terms from {since}, it {change}.",
            **_bills(choice, longest),
            since=on_date(longest.from_date or date.max),
        )


def _change_of_plan(choice: Choice) -> Iterator[Sentence]:
    best, valuation = choice.best, choice.valuation
    value, plan = valuation.value(best), best.tariff_index + 1
    rise = valuation.years[Run(best.tariff_index)].cost - valuation.years[Run()].cost
    if best.assets and rise > CENT:
        yield sentence(
            "plan_needs_purchase",
            "Do not change plan before it is installed: by itself, plan {plan} would add {rise:money} a "
            "year.",
            plan=plan,
            rise=rise,
        )
    if (age := value.leaves_plan_years) is None:
        return
    terms = (each for at in (0, best.tariff_index) for each in valuation.homes.terms(at))
    day = next((each.from_date for each in terms if each.from_year == age), None)
    ends = "battery's" if best.battery and value.parts["battery"].life_years == age else "panels'"
    yield sentence(
        "leave_plan",
        "Go back to today's plan {when}: plan {plan} stops paying then.",
        when=f"on {on_date(day)}, when the terms change"
        if day
        else f"when the {ends} life ends, after about {age:.0f} years",
        plan=plan,
        years=age,
        from_date=day,
    )


def _peak_cut(best: InvestmentOption) -> Iterator[Sentence]:
    if not (
        best.battery and (peaks := best.peaks) and peaks.after_kw < (1 - _NOTABLE_PEAK_CUT) * peaks.before_kw
    ):
        return
    yield sentence(
        "peak_cut",
        "It cuts the year's peak from {before_kw:,.{places}f} to {after_kw:,.{places}f} kW. In a heavy year "
        "that may be {heavy_year_kw:,.{places}f} kW, or {if_missed_kw:,.{places}f} if the battery misses one "
        "peak.",
        **dict(peaks),
        places=int(peaks.before_kw < 100),
    )


def _payments(choice: Choice, best: InvestmentOption) -> Iterator[Sentence]:
    credit, loan = choice.question.costs.tax_credit, choice.question.finance.loan
    if credit and (returned := sum(best.cash_flow_lines.get("tax_credit", []))):
        yield sentence(
            "tax_credit",
            "A tax credit gives back {amount:money} over {years:count year}, and is counted.",
            amount=returned,
            years=credit.years,
        )
    if loan and best.monthly_loan_payment:
        yield sentence(
            "loan_payments",
            "The loan costs {monthly_loan_payment:money} a month for {years:count year}, beside a saving of "
            "{monthly_saving:money} a month at first.{interest}",
            monthly_loan_payment=best.monthly_loan_payment,
            monthly_saving=best.monthly_saving,
            years=loan.years,
            interest=" The payback leaves out its interest." * bool(loan.rate and best.payback_years),
        )


def _short_life(choice: Choice, best: InvestmentOption) -> Iterator[Sentence]:
    if not (best.battery and best.short_life):
        return
    without = choice.shortlist.best_of([each for each in choice.shortlist.reported if not each.battery])
    if (loss := choice.valuation.worth(without) - best.short_life.net_present_value) > CENT:
        yield sentence(
            "short_life",
            "If the battery lasts {short_years:.0f} years rather than {years:.0f}, you would be {loss:money} "
            "better off without one.",
            short_years=best.short_life.lifetime_years,
            years=best.battery.lifetime_years,
            loss=loss,
        )


def _close_call(choice: Choice, chance_of_paying: float) -> Iterator[Sentence]:
    design = choice.nearest if choice.best == TODAY else choice.best
    if design and _CLOSE_CHANCES[0] < chance_of_paying < _CLOSE_CHANCES[1]:
        yield sentence(
            "close_call",
            "It could go either way: the chance that {which} pays is about {chance_of_paying:.0%}.",
            which="it" if design == choice.best else called(design, choice.valuation.offers),
            chance_of_paying=round(chance_of_paying, 1),
        )
