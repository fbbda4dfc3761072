"""About how many CPU seconds each piece of work on a home takes, from its sizes alone.

The constants are those of the machine in docs/performance.md. `benchmarks/job_cost` holds them against whole
jobs.
"""

from typing import NamedTuple

from sizing.battery.controllers.predictive import controller_seconds
from sizing.battery.schema import Dispatch
from sizing.simulation.home import Home
from sizing.tariffs.marginal import depends_on_use

_A_RUN, _A_STEP_OF_A_RUN = 3e-4, 1.3e-8
"""Each constant named `_A_…` or `_AN_…` is the CPU seconds for one of that thing."""
_A_PIECE_BILLED, _A_TIER_FILLED, _A_CELL_BILLED = 5e-9, 4e-9, 3e-9
_BILLS_FOR_A_FORECAST_OF_PRICES, _A_PIECE_FORECAST = 4, 9e-8
_A_DAY_OF_OUTLOOK, _A_VALUE_OF_OUTLOOK = 6e-6, 8e-9
_VALUES_A_STEP = 10
_A_PIECE_LAID, _A_WINDOW_LAID, _AN_INTERVAL_OF_A_CHARGE_LAID = 8e-8, 1.5e-4, 2e-8
_A_BILL_LINE, _AN_INTERVAL_REPORTED, _A_REPORT = 2e-5, 6e-7, 0.015
_A_TIMER, _A_STEP_OF_A_TIMER = 3e-4, 5e-8
_A_TIMER_SEARCH, _RUNS_FOR_A_SETUP = 0.015, 6


class Seconds(NamedTuple):
    """CPU seconds for each kind of work."""

    laying: float
    """To lay the tariff's terms on the record."""
    repricing: float
    """To forecast the marginal prices again, for each other load and PV."""
    outlook: float
    """To prepare the controller's outlook, for each load and PV on which a battery is run."""
    bare_run: float
    """For a run with no battery. This and the next two include the bill."""
    run: float
    controlled_run: float
    """The same under `predictive`, whatever the dispatch asked for."""
    report: float
    """To itemise the bills of one run, find its set-up and store its trajectory."""


def seconds_of(home: Home, dispatch: Dispatch, is_linear: bool) -> Seconds:
    """Estimate the work, for a battery whose losses are linear or not. Raises LimitError if the record is too
    long for the dispatch."""
    biller, grid, steps = home.biller, home.record.grid, home.step_count
    prices, charges = biller.meter.prices, len(biller.demand.names)
    pieces, runs = prices.pieces.share.size, prices.bought.cells.shape[1]
    tiers = [each.periods.above_kwh for each in (prices.bought, prices.sold)]
    cells = biller.months.days.size * sum(each.size for each in tiers)
    filled = runs * sum(each.shape[1] for each in tiers)
    lines = sum(each.most_bill_lines for each in (prices.bought, prices.sold))
    bill = _A_PIECE_BILLED * pieces + _A_TIER_FILLED * filled + _A_CELL_BILLED * cells
    repricing = depends_on_use(biller) * (_BILLS_FOR_A_FORECAST_OF_PRICES * bill + _A_PIECE_FORECAST * pieces)
    laying = _A_PIECE_LAID * pieces + _A_WINDOW_LAID * len(biller.terms.every_window())
    laying += _AN_INTERVAL_OF_A_CHARGE_LAID * charges * grid.count + repricing
    bare_run = _A_RUN + _A_STEP_OF_A_RUN * steps + bill
    outlook = _A_DAY_OF_OUTLOOK * grid.count * grid.interval_hours / 24
    outlook += _A_VALUE_OF_OUTLOOK * steps * (_VALUES_A_STEP + charges)
    seeks_timer = bool(biller.terms.every_window() or charges)
    setup = _A_TIMER_SEARCH * seeks_timer + _RUNS_FOR_A_SETUP * bare_run
    return Seconds(
        laying=laying,
        repricing=repricing,
        outlook=0.0 if dispatch in ("self_consumption", "timer") else outlook,
        bare_run=bare_run,
        run=bare_run + _dispatch_seconds(home, dispatch, is_linear, bare_run),
        controlled_run=bare_run + controller_seconds(home),
        report=_A_REPORT + setup + _A_BILL_LINE * lines + _AN_INTERVAL_REPORTED * grid.count,
    )


def _dispatch_seconds(home: Home, dispatch: Dispatch, is_linear: bool, bare_run: float) -> float:
    if dispatch == "self_consumption":
        return 0.0
    if dispatch == "timer":
        return _A_TIMER + _A_STEP_OF_A_TIMER * home.step_count
    if dispatch != "optimal":
        return controller_seconds(home)
    from sizing.simulation.optimal import RIVALS, optimal_seconds  # SciPy's solvers are slow to import

    if is_linear and home.prices.is_exact:
        return optimal_seconds(home)
    return optimal_seconds(home) + controller_seconds(home) + RIVALS * bare_run
