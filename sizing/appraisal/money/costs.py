"""The lines of an asset's cash flow other than its saving. A new kind of money is one more line.

    capital      −price, today
    subsidy      today
    tax_credit   share × price, in equal parts; no more in all than the capital cost
    loan         +share × capital cost today, and −that × r / (1 − (1 + r)^−n) in each of n years
    upkeep       for the share of each year that the asset works
    replacement  at the end of its year, if the asset works on after it

The capital cost is the price less the subsidy. A loan and a tax credit may outlive the asset.
"""

from dataclasses import replace

from sizing.appraisal.designs import Asset, NewBattery, NewPanels
from sizing.appraisal.money.cash_flows import CashFlows, today, yearly
from sizing.appraisal.money.earnings import between, grown
from sizing.appraisal.money.schema import InvestmentCosts, InvestmentFinance, Loan
from sizing.core.arrays import Floats


def yearly_payment(loan: Loan, capital_cost: float) -> float:
    return (
        loan.share
        * capital_cost
        / float(grown(1 / (1 + loan.rate) - 1)[: loan.years].sum())
        * (1 + loan.rate)
    )


def _tax_credit(asset: Asset, costs: InvestmentCosts) -> float:
    credit = costs.tax_credit
    return (
        min(credit.share * asset.price, asset.capital_cost) if credit and asset.part in credit.parts else 0.0
    )


def purchase_lines(asset: Asset, costs: InvestmentCosts, finance: InvestmentFinance) -> dict[str, Floats]:
    """The lines that follow from the price."""
    lines = {"capital": today(-asset.price), "subsidy": today(asset.subsidy)}
    if credit := costs.tax_credit:
        lines["tax_credit"] = yearly(_tax_credit(asset, costs) / credit.years * between(0, credit.years))
    if loan := finance.loan:
        repaid = yearly(yearly_payment(loan, asset.capital_cost) * between(0, loan.years))
        lines["loan"] = today(loan.share * asset.capital_cost) - repaid
    return lines


def running_lines(
    asset: Asset, life_years: float, costs: InvestmentCosts, finance: InvestmentFinance
) -> dict[str, Floats]:
    upkeep: Floats | float = costs.upkeep_per_year
    if isinstance(asset, NewPanels):
        by_size = asset.upkeep_per_kw_year * asset.rating_kw
        upkeep = costs.pv_upkeep_per_year + by_size * grown(finance.price_growth)
    lines = {"upkeep": yearly(-upkeep * between(0, life_years))}
    for each in costs.replacements:
        if each.part == asset.part and each.year < life_years:
            paid = yearly((each.price + each.per_kw * _power_kw(asset)) * between(each.year - 1, each.year))
            lines["replacement"] = lines.get("replacement", 0) - paid
    return lines


def _power_kw(asset: Asset) -> float:
    if isinstance(asset, NewBattery):
        return asset.model.power_kw or 0.0
    assert isinstance(asset, NewPanels)
    return asset.rating_kw


def present_cost(asset: Asset, costs: InvestmentCosts, finance: InvestmentFinance) -> float:
    """The present cost of buying it: the capital cost, with any tax credit and loan."""
    if not (costs.tax_credit or finance.loan):
        return asset.capital_cost
    return -CashFlows(purchase_lines(asset, costs, finance), 0, finance.discount_rate).net_present_value


def price_at(wanted_cost: float, asset: Asset, costs: InvestmentCosts, finance: InvestmentFinance) -> float:
    """The price at which buying it would have this present cost, which must be above zero."""
    if not (costs.tax_credit or finance.loan):
        return asset.terms.price_leaving(wanted_cost)

    def is_under(price: float) -> bool:
        repriced = replace(asset, price=price, subsidy=asset.terms.on(price))
        return present_cost(repriced, costs, finance) < wanted_cost

    low, high = 0.0, asset.terms.price_leaving(wanted_cost)
    for _ in range(20):  # a credit and a cheap loan may leave almost nothing to pay
        low, high = (high, 2 * high) if is_under(high) else (low, high)
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (middle, high) if is_under(middle) else (low, middle)
    return low
