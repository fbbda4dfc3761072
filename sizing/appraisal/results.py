"""The parts of a result that `economics` and `investment` share."""

from datetime import date

from sizing.appraisal.money.schema import AnyPart
from sizing.appraisal.targets.schema import OffGridFigures, OutageReserve
from sizing.core.schema import Output, Result, Sentence
from sizing.site import Coverage


class Reason(Sentence):
    """Why a part is not in the best choice."""

    part: AnyPart


class PriceYear(Output):
    """The shown option's first year, at the spot prices of one calendar year."""

    year: int
    from_date: date | None
    """Of the terms that these figures are on. Null for today's."""
    yearly_cost_today: float
    yearly_cost: float
    yearly_saving: float


class SizeValue(Output):
    capacity_kwh: float
    power_kw: float
    net_present_value: float


class AppraisalResult(Result):
    recommendation: str
    """The sentences of `verdict`, joined."""
    verdict: list[Sentence] = []
    """The headline, and then what qualifies or explains it."""
    reasons: list[Reason] = []
    meets_target: bool | None = None
    """Whether any option within the limits meets the target for power cuts or unserved load. If none does,
    the best is to buy nothing, and `verdict` says what it would take. Null with no target."""
    price_years: list[PriceYear] = []
    """For the best option, or else the nearest to paying: each of the last ten whole years of a spot series.
    Empty unless it has one besides the year used."""
    value_by_size: list[SizeValue] = []
    """Where power is a choice: every pair of sizes valued, on the best's plan and with its panels."""
    perfect_foresight: bool
    days_used: float
    coverage: Coverage


class MainTerms(Output):
    """A year under the later terms on which an option saves for longest, in today's money, with all new."""

    from_date: date
    yearly_cost_today: float
    """The bill from that date, carrying on as today."""
    yearly_cost: float
    yearly_saving: float
    yearly_saving_low: float
    yearly_saving_high: float


class ValueAtLife(Output):
    lifetime_years: float
    """The battery's."""
    net_present_value: float
    """Of the whole option."""


class PeakFigures(Output):
    """The year's highest import in the hours that a demand charge counts, or in any under an import limit."""

    before_kw: float
    """On the same plan, with nothing new."""
    after_kw: float
    import_target_kw: float | None
    """The import that the battery held in the median month, or over the year if peaks look back. Null with
    no new battery."""
    heavy_year_kw: float
    """In a year whose load is at its 95th percentile."""
    if_missed_kw: float
    """In that year, if the new battery misses the one worst interval."""


class LifetimeFigures(Output):
    peaks: PeakFigures | None = None
    """Null with neither a demand charge nor an import limit."""
    outage_reserve: OutageReserve | None = None
    """Null unless `outage.hours` sets a target."""
    net_present_value_low: float | None = None
    """The 5th percentile over habits, sun and the battery's life, at these prices."""
    net_present_value_high: float | None = None
    short_life: ValueAtLife | None = None
    """With the battery's life at the short end of `finance.life_spread`. Null with no new battery."""
    long_life: ValueAtLife | None = None
    cash_flow_lines: dict[str, list[float]] = {}
    """Today and at each year's end, not discounted, with money coming in positive. Those of `capital`,
    `subsidy`, `tax_credit`, `loan`, `saving`, `upkeep`, `replacement` and, with no grid, `residual` that are
    not all zero."""
    monthly_loan_payment: float | None = None
    """A twelfth of the yearly one. Null with no loan."""
    monthly_saving: float | None = None
    """A twelfth of the first year's saving less its upkeep."""
    yearly_co2_avoided_kg: float | None = None
    """In the first year, with export taken to displace the grid's own. Null with no intensity given."""


class InvestmentPart(Output):
    """What one part adds to those before it: the change of plan or the generator, then the panels, then the
    battery."""

    price: float
    capital_cost: float
    """The price less any subsidy."""
    yearly_saving: float
    """In the first year, before upkeep."""
    net_present_value: float
    lifetime_years: float
    """For a change of plan, until it is left or no longer counted. With no grid, until it is first replaced
    or the project ends."""
    payback_years: float | None
    """With no discounting. Null if not within its life."""
    break_even_price: float | None
    """The installed price, before subsidy, below which it pays. Null if it would not pay even if free, and
    with no grid."""
    chance_of_paying: float


class InvestmentYear(Output):
    """The first year, with everything new."""

    yearly_cost: float
    """The bill, or with no grid the cost of fuel."""
    yearly_import_kwh: float
    yearly_export_kwh: float
    self_sufficiency: float | None
    """For a record of import and export, the share of that import which is avoided."""


class InvestmentOption(LifetimeFigures, InvestmentYear):
    """Against carrying on as today."""

    name: str | None
    """A quote's."""
    is_quote: bool
    quote_indexes: list[int] = []
    """Its place in `quotes`, or two places if it joins a quote for panels with one for a battery."""
    tariff_index: int
    added_pv_kw: float
    capacity_kwh: float
    """Usable, and on top of any existing battery."""
    power_kw: float | None
    generator_kw: float = 0.0
    """The power of a new generator."""
    off_grid: OffGridFigures | None = None
    """Null on the grid."""
    within_limits: bool
    """False for a quote that passes the budget or the roof limit, and for an option that misses a target. It
    is never the best."""
    capital_cost: float
    yearly_saving: float
    yearly_saving_low: float
    """The 5th percentile over another real year, at these prices."""
    yearly_saving_high: float
    main_terms: MainTerms | None = None
    """Null if it saves for longest on today's terms."""
    net_present_value: float
    chance_of_paying: float
    """Over habits, sun and the battery's life. Prices are taken as given."""
    payback_years: float | None
    """With every line of the cash flow but a loan, and no discounting. Null if never."""
    discounted_payback_years: float | None
    internal_rate_of_return: float | None
    cash_flow: list[float]
    """The sum of `cash_flow_lines`: today's outlay, as a negative sum, and then each year's cash."""
    plan: InvestmentPart | None
    """Null on today's tariff. The parts add up to the whole."""
    generator: InvestmentPart | None = None
    pv: InvestmentPart | None
    battery: InvestmentPart | None
