"""Hold a tariff's prices against each other.

Every limit is a ratio to the usual price of a kWh, so yen and forints pass as dollars do. Each lies beyond
nearly all published plans (`benchmarks/published_plans.py` counts those that it flags), and short of what a
slip between cents and whole units, or between days and months, makes of a common price.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from sizing.core.messages import caution
from sizing.core.schema import Notice
from sizing.tariffs.demand import demand_charges_of
from sizing.tariffs.plausibility.levels import (
    TYPICAL_MONTHLY_KWH_PER_KW,
    PriceLevel,
    monthly_price_per_kw,
)
from sizing.tariffs.schema import SpotFormula, TariffTerms
from sizing.tariffs.term_warnings import uses_export_price
from sizing.tariffs.terms import TermsInForce, usage_factor
from sizing.timeseries.clock import MEAN_MONTH_DAYS, YEAR_DAYS

_MOST_PRICE_RATIO, _LEAST_PRICE_RATIO = 20, 1 / 150
"""The range of any other price of a kWh, over the usual one. The lower limit applies only to typed prices."""
_MOST_ADDER_RATIO, _LEAST_ADDER_RATIO = 25, 1 / 120
"""The range of an adder, over the mean size of the spot price. The lower limit applies only to import."""
_MOST_FIXED_KWH, _LEAST_FIXED_KWH = 60, 0.05
"""The range of a day's fixed charge, as the kWh that it would buy."""
_MOST_FIXED_OVER_ENERGY = 1.5
"""A large site may have a fixed charge that would buy this many times its load."""
_LEAST_DEMAND_SHARE = 0.003
"""The least share of demand in a typical site's demand and energy charges. The most depends on the plan's
format."""
_MOST_DEMAND_SHARE = {None: 0.85, "urdb": 0.85, "cdr": 0.6}
MOST_UNSTATED_MONTHLY_KWH_PER_KW = 500
"""A demand price with no `per` looks yearly if a month of one kW costs more than this many kWh. Chosen on the
URDB sample of `benchmarks/published_plans.py`, which counts the true monthly prices above it, and the yearly
ones below it."""
_USUAL_PRICES = {"urdb": (0.005, 1.5), "cdr": (0.05, 1.5)}
"""The range of a published plan's usual price. Its currency is known, so these are dollars a kWh."""


@dataclass(frozen=True)
class _Judged:
    in_force: TermsInForce
    bought: PriceLevel
    sold: PriceLevel

    @property
    def terms(self) -> TariffTerms:
        return self.in_force.terms

    def is_typed(self, path: str) -> bool:
        return path.partition(".")[0] not in self.in_force.from_plan

    def fields(self, *paths: str) -> list[str]:
        """Name the fields to correct. A plan's own prices are overridden a whole field at a time."""
        return [f"tariff.{path if self.is_typed(path) else path.partition('.')[0]}" for path in paths]


def plausibility_warnings(
    in_force: TermsInForce, bought: PriceLevel, sold: PriceLevel, daily_load_kwh: float | None = None
) -> Iterator[Notice]:
    """Caution about each price that looks like a slip. With `daily_load_kwh`, a large site may have large
    fixed charges."""
    judged = _Judged(in_force, bought, sold)
    if adders := [*_adders(judged, "import", bought), *_adders(judged, "export", sold)]:
        yield from adders  # the usual price is then no yardstick
    elif bought.usual > 0:
        yield from _plan_level(judged)
        yield from _energy(judged)
        yield from _fixed(judged, daily_load_kwh)
        yield from _demand(judged)


def _adders(judged: _Judged, direction: str, level: PriceLevel) -> Iterator[Notice]:
    formula = getattr(judged.terms, f"{direction}_per_kwh")
    if not (isinstance(formula, SpotFormula) and level.spot):
        return
    adders = {"adder_per_kwh": formula.adder_per_kwh}
    adders |= {
        f"adder_windows.{index}.per_kwh": each.per_kwh for index, each in enumerate(formula.adder_windows)
    }
    name, adder = max(adders.items(), key=lambda each: abs(each[1]))
    ratio = abs(adder) / level.spot
    if ratio > _MOST_ADDER_RATIO or (direction == "import" and 0 < ratio < _LEAST_ADDER_RATIO):
        yield caution(
            "unusual_adder",
            "Check your prices: {adder_per_kwh:g} a kWh is added to a spot price for {direction} of about "
            "{spot_per_kwh:.3g}. Both must be for one kWh and in one unit: 30 cents is 0.30.",
            fields=judged.fields(f"{direction}_per_kwh.{name}", f"{direction}_per_kwh.spot_per_kwh"),
            adder_per_kwh=adder,
            spot_per_kwh=level.spot,
            direction=direction,
        )


def _plan_level(judged: _Judged) -> Iterator[Notice]:
    plan, usual = judged.in_force.plan, judged.bought.usual
    if plan and not judged.is_typed("import_per_kwh"):
        lowest, highest = _USUAL_PRICES[plan.format]
        if not lowest <= usual <= highest:
            yield caution(
                "unusual_plan_price",
                "The plan was read as charging {per_kwh:g} dollars a kWh, where nearly all charge from "
                "{lowest:g} to {highest:g}. Check it against a bill.",
                fields=["tariff.import_per_kwh"],
                per_kwh=usual,
                lowest=lowest,
                highest=highest,
            )


def _energy(judged: _Judged) -> Iterator[Notice]:
    terms, usual = judged.terms, judged.bought.usual
    is_sold = uses_export_price(terms) and not terms.export_at_import_price
    others = {"true_up_per_kwh": terms.true_up_per_kwh, "export_fee_per_kwh": terms.export_fee_per_kwh}
    if terms.controlled_load:
        others["controlled_load.per_kwh"] = terms.controlled_load.per_kwh
    prices = judged.bought.listed | (judged.sold.listed if is_sold else {}) | others
    # Plans do pay next to nothing for export, and give hours away.
    odd = {
        path: price
        for path, price in prices.items()
        if abs(price) > _MOST_PRICE_RATIO * usual
        or (0 < price < _LEAST_PRICE_RATIO * usual and judged.is_typed(path))
    }
    dearest = judged.bought.highest * max(usage_factor(terms), 1)
    if odd:
        path = next(iter(odd))
        yield caution(
            "unusual_energy_price",
            "Check your prices: {per_kwh:g} a kWh is unusual beside electricity that mostly costs "
            "{usual_per_kwh:.4g}. All must be in one unit: 30 cents is 0.30.",
            fields=judged.fields(*dict.fromkeys([path, "import_per_kwh"])),
            per_kwh=odd[path],
            usual_per_kwh=usual,
        )
    elif is_sold and terms.metering != "buy_all_sell_all" and min(judged.sold.listed.values()) > dearest:
        yield caution(
            "export_above_import",
            "Check your prices: export at {export_per_kwh:.4g} a kWh earns more than electricity at "
            "{import_per_kwh:.4g} costs, so solar power is worth more sold than stored for your own use.",
            fields=["tariff.export_per_kwh", "tariff.import_per_kwh"],
            export_per_kwh=min(judged.sold.listed.values()),
            import_per_kwh=dearest,
        )


def _fixed(judged: _Judged, daily_load_kwh: float | None) -> Iterator[Notice]:
    terms, usual, plan = judged.terms, judged.bought.usual, judged.in_force.plan
    days = {"day": 1, "month": MEAN_MONTH_DAYS, "year": YEAR_DAYS}
    charges = [("standing_per_day", terms.standing_per_day, "day")]
    charges += [
        (f"fixed_charges.{at}.amount", each.amount, each.per) for at, each in enumerate(terms.fixed_charges)
    ]
    charges += [(f"minimum_per_{per}", getattr(terms, f"minimum_per_{per}"), per) for per in days]
    path, amount, per = max(charges, key=lambda each: each[1] / days[each[2]])
    kwh = amount / days[per] / usual
    if daily_load_kwh is None and plan and plan.format == "urdb" and not judged.is_typed(path):
        return  # its customer may be a steel works
    is_large = kwh > max(_MOST_FIXED_KWH, _MOST_FIXED_OVER_ENERGY * (daily_load_kwh or 0))
    if is_large or (0 < kwh < _LEAST_FIXED_KWH and judged.is_typed(path)):
        yield caution(
            "unusual_fixed_charge",
            "Check your prices: a {kind} charge of {amount:g} a {per} would buy {daily_kwh:size} kWh a day "
            "at {usual_per_kwh:.4g}. {advice}",
            fields=judged.fields(path, "import_per_kwh"),
            kind="minimum" if path.startswith("minimum") else "fixed",
            amount=amount,
            per=per,
            daily_kwh=round(kwh) if kwh > 1 else kwh,
            usual_per_kwh=usual,
            advice=f"It must be for one {per}, and both must be in one unit: 30 cents is 0.30."
            if judged.is_typed(path)
            else "The plan may be meant for a larger site.",
        )


def _demand(judged: _Judged) -> Iterator[Notice]:
    if not (charges := demand_charges_of(judged.terms)):
        return
    dearest = max(charges, key=monthly_price_per_kw)
    price, path = (
        monthly_price_per_kw(dearest),
        "demand_charges" if dearest in judged.terms.demand_charges else "demand_per_kw_month",
    )
    share, plan = price / (price + TYPICAL_MONTHLY_KWH_PER_KW * judged.bought.usual), judged.in_force.plan
    most = _MOST_DEMAND_SHARE[plan.format if plan and not judged.is_typed(path) else None]
    if price and not _LEAST_DEMAND_SHARE <= share <= most:
        yield caution(
            "unusual_demand_charge",
            "Check your prices: at {per_kw_month:.4g} a kW a month, demand would be {share:.1%} of what a "
            "typical site pays for demand and for energy at {usual_per_kwh:.4g} a kWh. See whether its price "
            "is for a day, a month or a year, and in the same unit.",
            fields=judged.fields(path, "import_per_kwh"),
            per_kw_month=price,
            share=share,
            usual_per_kwh=judged.bought.usual,
        )
    else:
        yield from _yearly_looking_demand(judged)


def _yearly_looking_demand(judged: _Judged) -> Iterator[Notice]:
    """Doubt the default of a month for a price that would be dear for one. Giving `per` settles it."""
    usual = judged.bought.usual
    for index, charge in enumerate(judged.terms.demand_charges if judged.is_typed("demand_charges") else ()):
        price = monthly_price_per_kw(charge)
        if "per" not in charge.model_fields_set and price > MOST_UNSTATED_MONTHLY_KWH_PER_KW * usual:
            yield caution(
                "unusual_demand_charge",
                "Check your prices: {per_kw_month:.4g} a kW was billed every month, but beside energy at "
                "{usual_per_kwh:.4g} a kWh it looks more like a price for a year.",
                message="Give its `per` as year, or as month if that is right.",
                text="Say whether it is for a month or a year.",
                fields=[f"tariff.demand_charges.{index}.per"],
                per_kw_month=price,
                usual_per_kwh=usual,
            )
