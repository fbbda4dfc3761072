"""A home as the money jobs see it: the conditions that its battery runs under, and its bill."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.generator import Generator
from sizing.battery.price_signal import PriceSignal
from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import InputError, within
from sizing.core.schema import Notice
from sizing.simulation.schema import HomeRequest
from sizing.site import Site, SiteRecord, add_loads, resolve_site
from sizing.site.connection import GridConnection
from sizing.site.months import BillingMonths
from sizing.site.year_spread import scaled_record
from sizing.tariffs.bill import Bill, Biller
from sizing.tariffs.dynamic.formulas import price_year_warnings
from sizing.tariffs.marginal import depends_on_use, price_signal, rewards_battery_export
from sizing.tariffs.plausibility.levels import PriceLevel, price_levels
from sizing.tariffs.plausibility.warnings import plausibility_warnings
from sizing.tariffs.prepare import CONTROLLED_CHANNEL, prepare_tariff
from sizing.tariffs.schema import Tariff, TariffTerms
from sizing.tariffs.term_warnings import term_warnings
from sizing.tariffs.terms import TermsInForce, terms_over_time
from sizing.timeseries.clock import DAY_MINUTES
from sizing.timeseries.series import Series


@dataclass(frozen=True)
class Home(Conditions):
    """A site under one tariff and one grid connection. It may be a business.

    Its record leaves out any controlled load, which the bill has as a charge of its own.
    """

    biller: Biller
    in_force: TermsInForce
    price_warnings: list[Notice]
    import_level: PriceLevel
    controlled_kwh: Floats | float = 0.0
    later: tuple["Home", ...] = ()
    """The same home under each change of the tariff, from `in_force.from_year`."""
    generator: Generator | None = None
    """Only off the grid."""

    @property
    def tariff(self) -> TariffTerms:
        return self.biller.terms

    @cached_property
    def months(self) -> BillingMonths:
        return self.biller.months

    def bill(self, import_kwh: Floats, export_kwh: Floats, curtailed_kwh: Floats | float = 0.0) -> Bill:
        """Bill the flows of each step."""
        if self.tariff.metering == "buy_all_sell_all":
            sold_kwh = self.steps.pv_kwh - curtailed_kwh
            import_kwh, export_kwh = np.maximum(import_kwh - export_kwh + sold_kwh, 0), sold_kwh
        return self.biller.bill(self.by_interval(import_kwh), self.by_interval(export_kwh))

    def billed_kw(self, import_kwh: Floats) -> Floats:
        """For each of `prices.demand` and each month, the demand billed on this import of each step."""
        demand = self.biller.demand
        return demand.billed_kw(demand.peaks_kw(self.by_interval(import_kwh)))[demand.priced_rows]

    @property
    def eras(self) -> tuple["Home", ...]:
        """This home, and then the same under each change of its tariff."""
        return (self, *self.later)

    @property
    def terms_from_years(self) -> tuple[float, ...]:
        return tuple(era.in_force.from_year for era in self.eras)

    def scaled(self, load_factor: float, pv_factor: float) -> "Home":
        """Give the home in a year with more or less load and PV, on today's terms."""
        return replace(self, later=()).with_record(scaled_record(self.record, load_factor, pv_factor))

    def under_net_metering(self) -> "Home":
        """Give the home on today's prices with net metering. A price series has no periods to net by the
        month, so it is netted by the year."""
        has_periods = isinstance(self.tariff.import_per_kwh, int | float)
        terms = self.tariff.model_copy(
            update={"metering": "net_metering_kwh" if has_periods else "net_metering_yearly"}
        )
        biller = replace(self.biller, meter=replace(self.biller.meter, terms=terms))
        connection = _connection_under(biller, self.connection)
        return replace(
            self, biller=biller, connection=connection, prices=_prices(biller, self.record), later=()
        )

    def with_loads_added(self, record: SiteRecord) -> "Home":
        """Do as `with_record`, after putting in the site's added loads at this tariff's prices."""
        record = add_loads(record, self.prices.import_per_kwh)
        return self if record is self.record else self.with_record(record)

    def with_record(self, record: SiteRecord) -> "Home":
        """Give the home with other load and PV, which must have this record's grid and gaps."""
        if record.grid != self.record.grid or not np.array_equal(np.isnan(record.load_kwh), ~self.measured):
            raise ValueError("the record has another grid or other gaps; use home_on")

        def as_billed_by(era: Home) -> SiteRecord:
            load_kwh = np.maximum(record.load_kwh + self.controlled_kwh - era.controlled_kwh, 0)
            return (
                record
                if np.array_equal(load_kwh, record.load_kwh, True)
                else replace(record, load_kwh=load_kwh)
            )

        later = tuple(era.with_record(as_billed_by(era)) for era in self.later)
        prices = _prices(self.biller, record) if depends_on_use(self.biller) else self.prices
        return replace(self, record=record, prices=prices, later=later)


def resolve_home(request: HomeRequest, context: Context, whole_year: bool = False) -> Home:
    record = resolve_site(request.site, context, whole_year=whole_year, with_added_loads=False)
    home = home_on(request.tariff, request.site, record, request.grid, context)
    return home.with_loads_added(home.record)


def home_on(
    tariff: Tariff,
    site: Site,
    record: SiteRecord,
    connection: GridConnection,
    context: Context,
    field: str = "tariff",
) -> Home:
    """Put the site's record under one tariff. Errors name `field`, except that of a missing time zone."""
    controlled = _controlled_channel(site, context)
    try:
        with within(field):
            first, *later = (
                _under(each, record, connection, context, controlled) for each in terms_over_time(tariff)
            )
    except InputError as error:
        raise error.at("site.timezone" if error.code == "time_zone_needed" else error.field) from None
    return replace(first, later=tuple(later))


def _controlled_channel(site: Site, context: Context) -> Series | None:
    if site.dataset_id and CONTROLLED_CHANNEL in context.dataset(site.dataset_id).channels:
        return Series(dataset_id=site.dataset_id, channel=CONTROLLED_CHANNEL)
    return None


def _under(
    in_force: TermsInForce,
    record: SiteRecord,
    connection: GridConnection,
    context: Context,
    controlled: Series | None,
) -> Home:
    with within(in_force.path):
        biller, billed, warnings = prepare_tariff(in_force.terms, record, context, controlled)
        bought, sold = price_levels(in_force.terms, record.grid.clock.timezone, context)
    daily_load_kwh = float(np.nanmean(record.load_kwh)) * 24 / record.grid.interval_hours
    warnings = [
        *term_warnings(in_force),
        *price_year_warnings(in_force, record.grid.clock.timezone, context),
        *plausibility_warnings(in_force, bought, sold, daily_load_kwh),
        *warnings,
    ]
    connection = _connection_under(biller, connection)
    controlled_kwh = 0.0 if billed is record else np.nan_to_num(record.load_kwh - billed.load_kwh)
    path = f"tariff.{in_force.path}".rstrip(".")
    warnings = [each.with_fields_moved("tariff", path) for each in warnings]
    return Home(
        record=billed,
        connection=connection,
        prices=_prices(biller, billed),
        biller=biller,
        in_force=in_force,
        price_warnings=warnings,
        import_level=bought,
        controlled_kwh=controlled_kwh,
    )


def _connection_under(biller: Biller, connection: GridConnection) -> GridConnection:
    """Forbid selling from the battery where the metering rule would not pay for it."""
    if rewards_battery_export(biller):
        return connection
    return connection.model_copy(update={"allow_battery_export": False})


def _prices(biller: Biller, record: SiteRecord) -> PriceSignal:
    if biller.terms.metering == "buy_all_sell_all":
        bought_kwh, sold_kwh = np.nan_to_num(record.load_kwh), np.nan_to_num(record.pv_kwh)
    else:
        bought_kwh, sold_kwh = record.grid_flows_kwh()
    return price_signal(biller, bought_kwh, sold_kwh, DAY_MINUTES // record.grid.interval_minutes)
