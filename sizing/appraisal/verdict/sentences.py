"""The sentences of the recommendation: the headline, and then what qualifies or explains it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from sizing.appraisal.designs import TODAY
from sizing.appraisal.periods import Period, main_period, periods_of
from sizing.appraisal.record_checks import on_grounds, site_grounds
from sizing.appraisal.results import InvestmentOption, Reason
from sizing.appraisal.valuation import CENT
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.out_of_reach import out_of_reach
from sizing.appraisal.verdict.reserve import of_reserve
from sizing.appraisal.verdict.supply import of_supply
from sizing.appraisal.verdict.targets import target_clause
from sizing.appraisal.verdict.wording import about, battery_noun, called, on_date, span
from sizing.appraisal.years import Run
from sizing.core.messages import listed, money, sentence
from sizing.core.schema import Notice, Sentence

# Between these the verdict states the chance of paying. This and the next are chosen by judgement.
_CLOSE_CHANCES = (0.1, 0.9)
_NOTABLE_PEAK_CUT = 0.02
# An installer takes about this long anyway.
_SHORTEST_WAIT_YEARS = 0.25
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
    choice: Choice,
    shown: InvestmentOption,
    best: InvestmentOption,
    reasons: list[Reason],
    warnings: list[Notice],
) -> list[Sentence]:
    """`shown` is the best, or if that changes nothing, the nearest to paying or to the target."""
    codes = {each.code for each in reasons}
    codes |= {each.code for each in warnings if each.severity == "caution" or each.code == "generated_data"}
    within = _within(choice, codes)
    if choice.shortlist.closest:
        headline, *further = out_of_reach(choice, shown, within)
    elif shown.off_grid:
        headline, *further = of_supply(choice, shown, within)
        further += _payments(choice, shown) if choice.limits.meets_target(TODAY) else []
    elif choice.best == TODAY:
        headline, further = _nothing_pays(choice, reasons), []
    else:
        headline, further = _best_choice(choice, codes), [*_other_terms(choice), *_change_of_plan(choice)]
        further += [*_battery_can_wait(choice), *_peak_cut(shown), *_payments(choice, shown)]
        further += _short_life(choice, shown)
    further[:0] = of_reserve(choice, best)
    headline = on_grounds(headline, _weak_grounds(choice, codes))
    # A reason that both parts share is said once.
    why = {
        each.text: Sentence(code=each.code, text=each.text, params=each.params)
        for each in reasons
        if each.code != "not_tried"
    }
    return [headline, *further, *_close_call(choice, shown), *why.values()]


def _weak_grounds(choice: Choice, codes: set[str]) -> list[str]:
    question = choice.question
    applies = {
        "assumed prices": bool(codes & {"default_tariff", "default_costs", "default_generator_costs"}),
        "lost load that costs nothing": "unserved_load" in codes,
        "unusual prices": bool(codes & _DOUBTED_PRICES),
        "two unlike batteries run as one": "unlike_batteries" in codes,
        "perfect foresight": question.dispatch == "optimal",
    }
    of_site = site_grounds(question.site, choice.valuation.homes.home(0), codes)
    return of_site + [ground for ground, is_so in applies.items() if is_so]


def _within(choice: Choice, codes: set[str]) -> str:
    """The limits that may have kept out something better."""
    limits, designs = choice.limits, choice.shortlist.reported
    by_roof = codes & {"over_roof", "over_budget_and_roof"} or not all(map(limits.has_room_for, designs))
    fills_roof = (choice.shortlist.closest or choice.best).added_pv_kw > max(limits.room_kw - 1e-6, 0)
    named = ["the budget"] * (limits.budget < math.inf) + ["the room on the roof"] * bool(
        by_roof or fills_roof
    )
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
            "no_battery_pays",
            "no {battery} pays{condition}.",
            battery=battery_noun(choice.valuation.offers),
            condition=condition.replace("a battery", "it"),
        )
    return sentence(
        "nothing_pays", "nothing pays more than carrying on as today{condition}.", condition=condition
    )


def _bills(choice: Choice, period: Period) -> dict[str, object]:
    before, after = (choice.valuation.years[run].cost for run in (period.today, period.chosen))
    # To the cent first, so that two equal bills are never rounded apart.
    costs = [round(before, 2), round(after, 2)]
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
    if whole.net_present_value < 0:
        outcome = f"leaves you {money(-whole.net_present_value)} worse off over {span(whole.life_years)}"
    elif payback_years is None or not best.capital_cost:
        outcome = f"is worth {money(whole.net_present_value)} over {span(whole.life_years)}"
    else:
        outcome = f"pays for itself in {max(round(payback_years, 2), 0.1):.1f} years"
    subsidised = " after subsidy" * (best.price - best.capital_cost > CENT)
    params = (
        about(best, choice.valuation.offers)
        | _bills(choice, main)
        | {
            "cost": f"costs {money(best.capital_cost)}{subsidised}, " if best.assets else "",
            "when": f" on the terms from {on_date(main.from_date)}," if main.from_date else "",
            "outcome": outcome,
            "payback_years": payback_years,
            "net_present_value": whole.net_present_value,
        }
    )
    if choice.question.has_target:
        return sentence(
            "best_for_target",
            "{choice} is the best choice{within} that {meets}: it {cost}{change}{when} and {outcome}.",
            **params | target_clause(choice),
            within=_within(choice, codes),
        )
    return sentence(
        "best_choice",
        "{choice} pays{rank}: it {cost}{change}{when} and {outcome}.",
        **params,
        rank=" best" * (len(choice.shortlist.reported) > 2) + _within(choice, codes),
    )


def _other_terms(choice: Choice) -> Iterator[Sentence]:
    """Today's terms and the longest of the later ones, but for those that the headline is on."""
    first, *later = periods_of(choice.best, choice.valuation)
    if not later:
        return
    main, longest = main_period(choice.best, choice.valuation), max(later, key=lambda period: period.years)
    if main != first:
        yield sentence(
            "bill_before_change",
            "On today's terms, until {until}, it {change}.",
            **_bills(choice, first),
            until=on_date(later[0].from_date or date.max),
        )
    if main != longest:
        yield sentence(
            "bill_after_change",
            "On the terms from {since}, it {change}.",
            **_bills(choice, longest),
            since=on_date(longest.from_date or date.max),
        )


def _battery_can_wait(choice: Choice) -> Iterator[Sentence]:
    """If until the terms change it saves less than the interest on its cost, and afterwards always more."""
    best, valuation, finance = choice.best, choice.valuation, choice.question.finance
    periods = periods_of(best, valuation)
    if best.battery is None or len(periods) == 1 or valuation.value(best).leaves_plan_years:
        return
    if not choice.limits.meets_target(replace(best, battery=None)):
        return
    savings = [
        valuation.years[each.chosen._replace(new_battery=None)].cost - valuation.years[each.chosen].cost
        for each in periods
    ]
    growth = 1 + max(finance.price_growth, finance.export_price_growth or 0, 0)
    interest = max(finance.discount_rate * valuation.present_cost(best.battery), 0)
    ages = list(itertools.accumulate(each.years for each in periods))
    idle = [saving * growth**age <= interest for saving, age in zip(savings, ages, strict=True)]
    start = idle.count(True)
    if not 0 < start < len(periods) or any(idle[start:]) or ages[start - 1] < _SHORTEST_WAIT_YEARS:
        return
    saving, day = max(savings[:start]), periods[start].from_date or date.max
    yield sentence(
        "battery_can_wait",
        "Until {until} the battery {effect}. If you can add it then at the same price and subsidy, it is "
        "better to wait.",
        until=on_date(day),
        from_date=day,
        yearly_saving=saving,
        effect=f"adds {money(-saving)} a year to the bill"
        if saving < -CENT
        else f"saves only {money(saving)} a year"
        if saving > CENT
        else "saves nothing",
    )


def _change_of_plan(choice: Choice) -> Iterator[Sentence]:
    best, valuation = choice.best, choice.valuation
    value, plan = valuation.value(best), best.tariff_index + 1
    label = valuation.offers.plan_labels[best.tariff_index]
    rise = valuation.years[Run(best.tariff_index)].cost - valuation.years[Run()].cost
    if best.assets and rise > CENT:
        yield sentence(
            "plan_needs_purchase",
            "Do not change plan before it is installed: by itself, plan {label} would add {rise:money} a "
            "year.",
            plan=plan,
            label=label,
            rise=rise,
        )
    if (age := value.leaves_plan_years) is None:
        return
    terms = (each for at in (0, best.tariff_index) for each in valuation.homes.terms(at))
    day = next((each.from_date for each in terms if each.from_year == age), None)
    ends = "battery's" if best.battery and value.parts["battery"].life_years == age else "panels'"
    yield sentence(
        "leave_plan",
        "Go back to today's plan {when}: plan {label} stops paying then.",
        when=f"on {on_date(day)}, when the terms change"
        if day
        else f"when the {ends} life ends, after about {span(age)}",
        plan=plan,
        label=label,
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
        saving, life_years = best.monthly_saving or 0.0, choice.valuation.value(choice.best).whole.life_years
        yield sentence(
            "loan_payments",
            "The loan costs {monthly_loan_payment:money} a month for {years:count year}, {beside} a month at "
            "first{upkeep}.{outlasts}{interest}",
            beside=f"{'on top of a loss' if saving < 0 else 'beside a saving'} of {money(abs(saving))}",
            upkeep=", after upkeep" * ("upkeep" in best.cash_flow_lines),
            outlasts=f" You would still be paying it when the purchase's life ends, after {span(life_years)}."
            * (best.plan is None and loan.years > round(life_years, 1)),
            monthly_loan_payment=best.monthly_loan_payment,
            monthly_saving=best.monthly_saving,
            years=loan.years,
            interest=" The payback leaves out its interest." * bool(loan.rate and best.payback_years),
        )


def _short_life(choice: Choice, best: InvestmentOption) -> Iterator[Sentence]:
    if not (best.battery and best.short_life and (without := choice.best_without("battery"))):
        return
    if (loss := choice.valuation.worth(without) - best.short_life.net_present_value) > CENT:
        yield sentence(
            "short_life",
            "If the {battery} lasts {short_life} rather than {years:size}, you would be {loss:money} better "
            "off without it.",
            battery=battery_noun(choice.valuation.offers),
            short_life=span(best.short_life.lifetime_years),
            short_years=best.short_life.lifetime_years,
            years=round(best.battery.lifetime_years, 1),
            loss=loss,
        )


def _close_call(choice: Choice, shown: InvestmentOption) -> Iterator[Sentence]:
    """Of the whole, or else of a battery whose doubt is hidden by the sure gain of panels or a plan."""
    design, offers = choice.nearest if choice.best == TODAY else choice.best, choice.valuation.offers
    # What a target needs is bought whether or not it pays.
    if design is None or not choice.limits.meets_target(TODAY) or (shown.off_grid and choice.best == TODAY):
        return
    chances = {"it" if design == choice.best else called(design, offers): shown.chance_of_paying}
    is_bundle = design.pv and len(design.quote_indexes) == 1
    if design == choice.best and shown.battery and not is_bundle:
        chances[f"the {battery_noun(offers)} itself"] = shown.battery.chance_of_paying
    for which, chance in chances.items():
        if _CLOSE_CHANCES[0] < chance < _CLOSE_CHANCES[1]:
            yield sentence(
                "close_call",
                "{doubt}: the chance that {which} pays is about {chance_of_paying:.0%}.",
                doubt="It is not certain" if round(chance, 1) in _CLOSE_CHANCES else "It could go either way",
                which=which,
                chance_of_paying=round(chance, 1),
            )
            return
